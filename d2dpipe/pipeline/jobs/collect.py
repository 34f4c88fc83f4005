"""This job collects a sweep's cells from the store into its dataset."""

from collections.abc import Iterator, Mapping

from d2dpipe.cell.cells import describe
from d2dpipe.cell.own.data_files.ledger import Ledger
from d2dpipe.cell.plan import PlannedCell, StepKey
from d2dpipe.cell.steps.model_inputs import requests
from d2dpipe.model.network import Floats
from d2dpipe.pipeline.jobs import JobArguments
from d2dpipe.pipeline.manifests import DatasetManifest
from d2dpipe.pipeline.run_folder import packs_in
from d2dpipe.pipeline.stamps import Stamp, with_contents
from d2dpipe.pipeline.store import Entry, Store, StoredCounts
from d2dpipe.study.datasets.csv_table import write_table
from d2dpipe.study.datasets.dataset import Results, per_cell_dataset, write_provenance
from d2dpipe.study.datasets.netcdf import write_netcdf
from d2dpipe.study.datasets.recorded_inputs import recorded_data


def run(manifest: DatasetManifest, job: JobArguments) -> None:
    manifest.output.code.check()
    store = Store(job.store)
    identities = {key.identity for key in manifest.step_keys()}
    latest = dict(store.scan([*manifest.packs, *packs_in(job.inputs)], identities))
    finished = {key: entry for key, entry in latest.items() if not entry.failed and key not in manifest.outdated}

    results, unfinished_cells = _results(manifest, store, finished)
    dataset = per_cell_dataset(manifest.layout, results, Ledger(store.marks))
    dataset.attrs.update(manifest.attributes)
    if manifest.partial:
        dataset.attrs.update(complete="no", unfinished_cells=unfinished_cells)

    warnings = list(results.warnings.texts())
    if manifest.original and not manifest.partial:
        warnings += manifest.original.other_data(recorded_data(dataset.attrs))
    stamp = Stamp(
        recipe=with_contents(manifest.output.recipe, map(latest.get, manifest.step_keys())),
        configs=manifest.configs,
        warnings=warnings,
    )
    with manifest.output.drafts(job.outputs, stamp, job.run) as (netcdf, *others):
        write_netcdf(netcdf, dataset, _per_file(manifest, store, finished))
        if not manifest.partial:
            table, provenance = others
            write_table(table, dataset)
            write_provenance(provenance, dataset)
    print(f"collected {len(manifest.cells) - unfinished_cells} of {len(manifest.cells)} cells")


def _results(manifest: DatasetManifest, store: Store, finished: Mapping[StepKey, Entry]) -> tuple[Results, int]:
    """Give the results and the number of unfinished cells. Of those, a partial dataset shows at most the analysis."""
    results = Results(manifest.layout)
    unfinished_cells = 0
    for planned in manifest.cells:
        fault = _fault_of(planned, finished)
        if fault is None:
            results.add(planned.cell, *planned.outcomes(lambda key: store.outcome(finished[key])))
        elif manifest.partial:
            unfinished_cells += 1
            if planned.analysis_key in finished:
                results.add(planned.cell, store.outcome(finished[planned.analysis_key]), [])
        else:
            cell = describe(planned.cell.point)
            raise ValueError(f"the stored cell {cell} {fault}; run the workflow again to recompute it")
    return results, unfinished_cells


def _fault_of(planned: PlannedCell, finished: Mapping[StepKey, Entry]) -> str | None:
    """Say why a cell cannot be collected, if it cannot."""
    if not all(key in finished for key in planned.keys):
        return "is damaged or lost"
    if len({finished[key].design for key in planned.keys}) > 1:
        return "simulated another caching than it now has"
    return None


def _per_file(
    manifest: DatasetManifest, store: Store, finished: Mapping[StepKey, Entry]
) -> Iterator[tuple[int, list[Floats]]]:
    """Read each cell's caching and requests in turn, since those of all cells may not fit in memory."""
    counts = StoredCounts(store, manifest.demands)
    for planned in manifest.cells:
        if analysis := finished.get(planned.analysis_key):
            cell = planned.cell
            yield cell.position, [store.array(analysis), requests(cell.analysis, counts.of(cell))]
