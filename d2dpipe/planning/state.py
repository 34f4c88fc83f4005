"""How far results/ is from a plan."""

from collections.abc import Collection, Container
from functools import cache

from d2dpipe.jobs.manifests import Task, with_contents
from d2dpipe.planning.plan import Plan
from d2dpipe.storage.stamps import content_digest
from d2dpipe.storage.store import Key, Store


class State:
    """A snapshot, so make a new one after jobs have run. The steps of a `forced` rule count as not done."""

    def __init__(self, plan: Plan, forced: Container[str] = ()) -> None:
        self.plan, self.store = plan, Store(plan.store.folder)
        self.records = list(self.store.scan(self.store.packs(), {key[0] for key in plan.tasks}))
        """All that the store holds under the plan's identities, with older copies and shards of other lengths."""
        self.latest = dict(self.records)
        self.todo: dict[Key, Task] = {}
        for key, task in plan.tasks.items():
            entry, analysis = self.latest.get(key), self.latest.get(task.analysis)
            # A shard outlives a missing analysis, which after an edit to a mere formula finds the same design again.
            other_design = entry and analysis and not analysis.failed and entry.design != analysis.design
            if not entry or entry.failed or other_design or task.step.rule in forced:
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
