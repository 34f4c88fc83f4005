"""This job draws one figure."""

from dataclasses import asdict, replace

import xarray as xr

from d2dpipe.cell.own.data_files.ledger import Ledger
from d2dpipe.cell.own.data_files.watcher import watched
from d2dpipe.figures.figure import draw
from d2dpipe.figures.theme import save
from d2dpipe.pipeline.files import CELLS, content_digest
from d2dpipe.pipeline.jobs import JobArguments
from d2dpipe.pipeline.manifests import FigureManifest
from d2dpipe.pipeline.stamps import Stamp
from d2dpipe.pipeline.store import Store


def run(manifest: FigureManifest, job: JobArguments) -> None:
    manifest.output.code.check()
    (netcdf,) = job.inputs
    stamp = Stamp(manifest.output.recipe, inputs={manifest.dataset_file: content_digest(netcdf)})
    # It is opened lazily, since most figures need none of the large variables along `file`.
    with xr.open_dataset(netcdf, engine="netcdf4") as dataset:
        ledger = Ledger(Store(job.run.root / CELLS).marks.absolute())
        drawn, data = watched(lambda: draw(dataset, manifest.spec, manifest.own), ledger)
    stamp = replace(stamp, warnings=drawn.warnings, data=[asdict(file) for file in data])
    with manifest.output.drafts(job.outputs, stamp, job.run) as drafts:
        for draft, path in zip(drafts, job.outputs, strict=True):
            save(drawn.figure, draft, path.suffix.removeprefix("."))
