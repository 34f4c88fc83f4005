"""How far results/ is from a plan."""

from collections.abc import Collection, Container
from functools import cache
from itertools import chain

from d2dpipe.pipeline.jobs.manifests import Task, with_contents
from d2dpipe.pipeline.planning.plan import Plan
from d2dpipe.pipeline.storage.stamps import content_digest
from d2dpipe.pipeline.storage.store import Entry, Key, Store


class State:
    """A snapshot, so make a new one after jobs have run. The steps of a `forced` rule count as not done."""

    def __init__(self, plan: Plan, forced: Container[str] = ()) -> None:
        self.plan, self.store, self._forced = plan, Store(plan.store.folder), forced
        self._records: dict[bytes, list[tuple[Key, Entry]]] = {key[0]: [] for key in plan.tasks}
        """All that the store holds under each identity, with older copies and shards of other lengths."""
        for key, entry in self.store.scan(self.store.packs(), self._records):
            self._records[key[0]].append((key, entry))
        self.latest = dict(chain(*self._records.values()))
        self.todo: dict[Key, Task] = {}
        for key, task in plan.tasks.items():
            found, analysis = self.latest.get(key), self.latest.get(task.analysis)
            # A shard outlives a missing analysis, which after an edit to a mere formula finds the same design again.
            other_design = found and analysis and not analysis.failed and found.design != analysis.design
            if not found or found.failed or other_design or task.step.rule in forced:
                self.todo[key] = task
        self.outdated: set[str] = set()
        """The sweeps and figures whose files are missing, or do not follow the config."""
        digest_of = cache(content_digest)
        for name, collection in plan.collections.items():
            keys = [key for _, keys in collection.cells for key in keys]
            recipe = with_contents(collection.recipe, map(self.latest.get, keys))
            if not self.todo.keys().isdisjoint(keys) or not collection.stamp.is_current(recipe, digest_of):
                self.outdated.add(name)
        for name, drawing in plan.drawings.items():
            if name.partition("/")[0] in self.outdated or not drawing.stamp.is_current(drawing.recipe, digest_of):
                self.outdated.add(name)

    def cells(self, sweeps: Collection[str]) -> list[list[Key]]:
        """For each distinct cell of these sweeps, its steps that are still to do."""
        distinct = dict.fromkeys(keys for name in sweeps for _, keys in self.plan.collections[name].cells)
        return [[key for key in keys if key in self.todo] for keys in distinct]

    def failed(self) -> list[Key]:
        return [key for key in self.todo if key in self.latest and self.latest[key].failed]

    def begun(self, shard: Key) -> tuple[int, Entry] | None:
        """The longest record of this shard from a run with fewer drops, and the drop at which it stopped."""
        records = () if "simulate" in self._forced else self._records[shard[0]]
        return max(((k[2], e) for k, e in records if k[1] == shard[1] and k < shard and not e.failed), default=None)

    def replaced(self, sweep: str) -> list[Entry]:
        """Every stored copy of this sweep's forced steps."""
        keys = (key for steps in self.cells([sweep]) for key in steps if self.todo[key].step.rule in self._forced)
        return [entry for identity in {key[0] for key in keys} for _, entry in self._records[identity]]
