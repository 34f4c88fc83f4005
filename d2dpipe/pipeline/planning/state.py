"""How far results/ is from a plan."""

from collections.abc import Container, Iterable
from functools import cache

from d2dpipe.pipeline.jobs.manifests import DatasetManifest, PlannedStep, Product
from d2dpipe.pipeline.planning.plan import Plan
from d2dpipe.pipeline.storage.record_format import Entry, StepKey
from d2dpipe.pipeline.storage.stamps import content_digest, with_contents
from d2dpipe.pipeline.storage.store import Store


class State:
    """This is a snapshot, so make a new one after jobs have run. The steps of the `forced_rules` count as not done."""

    def __init__(self, plan: Plan, forced_rules: Container[str] = ()) -> None:
        self.plan = plan
        self.store = Store(plan.store.folder)
        self._forced_rules = forced_rules
        self._digest_of = cache(content_digest)

        self._records: dict[bytes, list[tuple[StepKey, Entry]]] = {key.identity: [] for key in plan.steps}
        """This is all that the store holds under each identity, with older copies and shards of other lengths."""
        self.latest: dict[StepKey, Entry] = {}
        for key, entry in self.store.scan(self.store.packs(), self._records):
            self._records[key.identity].append((key, entry))
            self.latest[key] = entry

        self.todo = {key: planned for key, planned in plan.steps.items() if not self._is_done(planned)}
        self.outdated_datasets = {sweep for sweep, dataset in plan.datasets.items() if not self._is_current(dataset)}
        """The files of these sweeps are missing, or do not follow the config. The same goes for the figures."""
        self.outdated_figures = {
            name
            for name, figure in plan.figures.items()
            if name.sweep in self.outdated_datasets or not self._is_as_made(figure.product, figure.product.recipe)
        }

    def _is_forced(self, planned: PlannedStep) -> bool:
        return planned.step.rule in self._forced_rules

    def _is_done(self, planned: PlannedStep) -> bool:
        entry = self.latest.get(planned.key)
        if entry is None or entry.failed or self._is_forced(planned):
            return False
        analysis = self.latest.get(planned.analysis_key)
        if analysis is None or analysis.failed:
            # A shard outlives a missing analysis, which after an edit to a mere formula finds the same design again.
            return True
        return entry.design == analysis.design

    def _is_current(self, dataset: DatasetManifest) -> bool:
        if any(key in self.todo for key in dataset.step_keys()):
            return False
        recipe = with_contents(dataset.product.recipe, map(self.latest.get, dataset.step_keys()))
        return self._is_as_made(dataset.product, recipe)

    def _is_as_made(self, product: Product, recipe: str) -> bool:
        return product.stamp_file.is_current(recipe, self._digest_of)

    def outdated(self) -> list[Product]:
        datasets = [dataset for sweep, dataset in self.plan.datasets.items() if sweep in self.outdated_datasets]
        figures = [figure for name, figure in self.plan.figures.items() if name in self.outdated_figures]
        return [dataset.product for dataset in datasets] + [figure.product for figure in figures]

    def todo_by_cell(self, sweeps: Iterable[str]) -> list[list[StepKey]]:
        """Give the steps that are still to do, for each distinct cell of these sweeps."""
        cells = dict.fromkeys(planned.keys for sweep in sweeps for planned in self.plan.datasets[sweep].cells)
        return [[key for key in keys if key in self.todo] for keys in cells]

    def failed(self) -> list[StepKey]:
        return [key for key in self.todo if key in self.latest and self.latest[key].failed]

    def shorter_shard(self, shard: PlannedStep) -> tuple[StepKey, Entry] | None:
        """Find the longest record of this shard from a run with fewer drops."""
        if self._is_forced(shard):
            return None
        shorter = [
            (key, entry)
            for key, entry in self._records[shard.key.identity]
            if key.first_drop == shard.key.first_drop and key.stop_drop < shard.key.stop_drop and not entry.failed
        ]
        return max(shorter, default=None)

    def replaced(self, steps: Iterable[PlannedStep]) -> list[Entry]:
        """Find every stored copy of those steps that are forced."""
        identities = {planned.key.identity for planned in steps if self._is_forced(planned)}
        return [entry for identity in identities for _, entry in self._records[identity]]
