"""This job draws one figure."""

from dataclasses import asdict, replace

import xarray as xr

from d2dpipe.cell.own.data.ledger import Ledger
from d2dpipe.cell.own.data.watching import watched
from d2dpipe.figures.figure import draw
from d2dpipe.figures.theme import save
from d2dpipe.pipeline.jobs.arguments import JobArguments
from d2dpipe.pipeline.jobs.manifests import FigureManifest
from d2dpipe.pipeline.jobs.publishing import publishing
from d2dpipe.pipeline.locations import CELLS
from d2dpipe.pipeline.storage.stamps import Stamp, content_digest
from d2dpipe.pipeline.storage.store import Store


def run(manifest: FigureManifest, job: JobArguments) -> None:
    manifest.product.code.check()
    (netcdf,) = job.inputs
    stamp = Stamp(manifest.product.recipe, inputs={manifest.dataset_file: content_digest(netcdf)})
    # It is opened lazily, since most figures need none of the large variables along `file`.
    with xr.open_dataset(netcdf, engine="netcdf4") as dataset:
        ledger = Ledger(Store(job.run.root / CELLS).marks.absolute())
        drawn, data = watched(lambda: draw(dataset, manifest.spec, manifest.own), ledger)
    stamp = replace(stamp, doubts=drawn.warnings, data=[asdict(file) for file in data])
    with publishing(job, manifest.product, stamp) as drafts:
        for draft, output in zip(drafts, job.outputs, strict=True):
            save(drawn.figure, draft, output.suffix.removeprefix("."))
