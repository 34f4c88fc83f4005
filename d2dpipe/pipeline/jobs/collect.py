"""The job that collects a sweep's cells from the store into its dataset."""

from collections.abc import Iterator
from functools import cache

from d2dpipe.cell.stages.model_inputs import requests
from d2dpipe.model.network import Floats
from d2dpipe.pipeline.jobs.manifests import Collection, Job, with_contents
from d2dpipe.pipeline.storage.atomic import replacing
from d2dpipe.pipeline.storage.store import Store
from d2dpipe.study.datasets.csv_table import write_table
from d2dpipe.study.datasets.dataset import per_cell_dataset
from d2dpipe.study.datasets.netcdf import write_netcdf
from d2dpipe.study.datasets.provenance import write_provenance
from d2dpipe.study.grid.cells import describe
from d2dpipe.study.grid.results import Results


def run(collection: Collection, job: Job) -> None:
    collection.code.check()
    store, results, finished, analysed = Store(job.store), Results(collection.layout), 0, []
    wanted = {key[0] for _, keys in collection.cells for key in keys}
    found = dict(store.scan([*collection.packs, *job.packs_received()], wanted))
    for cell, keys in collection.cells:
        entries = [found[key] for key in keys if key in found and not found[key].failed]
        whole = len(entries) == len(keys) and len({entry.design for entry in entries}) == 1
        if not whole and not collection.partial:
            fault = "simulated another caching than it now has" if len(entries) == len(keys) else "is damaged or lost"
            raise ValueError(f"the stored cell {describe(cell.point)} {fault}; run the workflow again to recompute it")
        if keys[0] in found and not found[keys[0]].failed:
            results.add(cell, store.outcome(entries[0]), [store.outcome(entry) for entry in entries[1:] if whole])
            analysed.append((cell, entries[0]))
        finished += whole
    dataset = per_cell_dataset(collection.layout, results)
    if collection.partial:
        dataset.attrs.update(complete="no", unfinished_cells=len(collection.cells) - finished)
    counts = cache(lambda source: store.read(collection.demands[source])[1] if source else None)

    def per_file() -> Iterator[tuple[int, list[Floats]]]:
        for cell, entry in analysed:
            yield cell.position, [store.read(entry)[1], requests(cell.analysis, counts(cell.measured))]

    with replacing(job.outputs[0]) as draft:
        write_netcdf(draft, dataset, per_file())
        collection.code.check()
    for output, write in zip(job.outputs[1:], (write_table, write_provenance), strict=False):
        with replacing(output) as draft:
            write(draft, dataset)
    recipe = with_contents(collection.recipe, (found.get(key) for _, keys in collection.cells for key in keys))
    collection.stamp.write(recipe, job.outputs, noise_doubt=results.noise_doubt(), run=job.manifest.parts[-3])
    print(f"collected {finished} of {len(collection.cells)} cells")
