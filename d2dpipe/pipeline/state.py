"""The state of results/ against a plan: which steps are still to do, and which datasets and figures are out of date."""

from collections.abc import Container, Iterable
from functools import cache

from d2dpipe.cell.own.data_files.ledger import DataCheck, Ledger
from d2dpipe.cell.own.data_files.versions import DataFile
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.plan import PlannedStep, StepKey
from d2dpipe.pipeline.files import content_digest
from d2dpipe.pipeline.manifests import DatasetManifest, FigureManifest
from d2dpipe.pipeline.plan import Plan
from d2dpipe.pipeline.stamps import Output, with_contents
from d2dpipe.pipeline.store import Entry, Store


class State:
    """A state is a snapshot, so make a new one after jobs have run.

    The steps of the `forced_rules` count as not done.
    """

    def __init__(self, plan: Plan, forced_rules: Container[str] = ()) -> None:
        self.plan = plan
        self.store = Store(plan.store.folder)
        self._forced_rules = forced_rules
        self._digest_of = cache(content_digest)
        self._data = DataCheck(self.store.marks)

        identities = {key.identity for key in plan.steps} | {each.shard_identity for each in plan.steps.values()}
        self._records: dict[bytes, list[tuple[StepKey, Entry]]] = {identity: [] for identity in identities}
        """The store holds these under each identity, with older copies and shards of other lengths."""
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
            if name.sweep in self.outdated_datasets or not self._is_drawn(figure)
        }

    def _is_forced(self, planned: PlannedStep) -> bool:
        return planned.step.rule in self._forced_rules

    def _is_done(self, planned: PlannedStep) -> bool:
        entry = self.latest.get(planned.key)
        if entry is None or entry.failed or self._is_forced(planned):
            return False
        if not self._has_its_data(planned, entry):
            return False
        return self._fits_its_prerequisites(planned, entry)

    def _fits_its_prerequisites(self, planned: PlannedStep, entry: Entry) -> bool:
        """Tell whether a stored simulation or measure still belongs to the steps that it was built on."""
        if not planned.analysis_key:
            return True
        its_analysis = self.plan.steps[planned.analysis_key]
        if its_analysis.step.own and not self._is_done(its_analysis):
            return False  # new data may give a new design; if it does not, the job takes the stored shard
        if planned.tally_key and not self._is_done(self.plan.steps[planned.tally_key]):
            return False  # the simulation may stop at another drop this time, and its measures must follow it
        analysis = self.latest.get(planned.analysis_key)
        if analysis is None or analysis.failed:
            # A shard outlives a missing analysis, which after an edit to a mere formula finds the same design again.
            return True
        return entry.design == analysis.design

    def _has_its_data(self, planned: PlannedStep, entry: Entry) -> bool:
        """Tell whether the files that own code read for this record are unchanged."""
        own_parts = planned.step.own.values()
        return not own_parts or self._data.are_unchanged(self.store.outcome(entry).data, own_parts)

    def _is_drawn(self, figure: FigureManifest) -> bool:
        """A map runs own code too, which may read files that no cell has read."""
        stamp = figure.output.stamp_file.read()
        data = [DataFile.from_json(fields) for fields in stamp.data] if stamp else []
        own_parts = [part for part in figure.own.values() if isinstance(part, OwnPart)]
        same_data = self._data.are_unchanged(data, own_parts)
        return same_data and self._is_as_made(figure.output, figure.output.recipe)

    def _is_current(self, dataset: DatasetManifest) -> bool:
        if any(key in self.todo for key in dataset.step_keys()):
            return False
        recipe = with_contents(dataset.output.recipe, map(self.latest.get, dataset.step_keys()))
        return self._is_as_made(dataset.output, recipe)

    def _is_as_made(self, output: Output, recipe: str) -> bool:
        return output.stamp_file.is_current(recipe, self._digest_of)

    def outdated(self) -> list[Output]:
        datasets = [dataset for sweep, dataset in self.plan.datasets.items() if sweep in self.outdated_datasets]
        figures = [figure for name, figure in self.plan.figures.items() if name in self.outdated_figures]
        return [dataset.output for dataset in datasets] + [figure.output for figure in figures]

    def todo_by_cell(self, sweeps: Iterable[str]) -> list[list[StepKey]]:
        """Give the steps that are still to do, for each distinct cell of these sweeps."""
        cells = dict.fromkeys(planned.keys for sweep in sweeps for planned in self.plan.datasets[sweep].cells)
        return [[key for key in keys if key in self.todo] for keys in cells]

    def failed(self) -> list[StepKey]:
        return [key for key in self.todo if key in self.latest and self.latest[key].failed]

    def stored_shards(self, planned: PlannedStep) -> list[tuple[StepKey, Entry]]:
        """Find the records that a step of a simulation can go on from, such as those of a run with fewer drops."""
        if self._is_forced(planned):
            return []
        keys = {key for key, _ in self._records[planned.shard_identity]}
        within = [key for key in keys if planned.key.first_drop <= key.first_drop < planned.key.stop_drop]
        finished = [(key, self.latest[key]) for key in sorted(within) if not self.latest[key].failed]
        return [(key, entry) for key, entry in finished if self._has_its_data(planned, entry)]

    def ledger(self) -> Ledger:
        """Note the data files as they are now, for the steps that are still to do."""
        return self._data.ledger(part for planned in self.todo.values() for part in planned.step.own.values())

    def replaced(self, steps: Iterable[PlannedStep]) -> list[Entry]:
        """Find every stored copy of those steps that are forced."""
        forced = [planned for planned in steps if self._is_forced(planned)]
        identities = {planned.key.identity for planned in forced} | {planned.shard_identity for planned in forced}
        return [entry for identity in identities for _, entry in self._records[identity]]
