"""The job that draws one figure."""

import xarray as xr

from d2dpipe.figures.drawing import draw
from d2dpipe.figures.theme import save
from d2dpipe.pipeline.jobs.manifests import Drawing, Job
from d2dpipe.pipeline.storage.atomic import replacing


def run(drawing: Drawing, job: Job) -> None:
    drawing.code.check()
    # Lazily, since most figures need none of the large variables along `file`.
    with xr.open_dataset(job.inputs[0], engine="netcdf4") as dataset:
        figure = draw(dataset, drawing.spec, drawing.own)
    drawing.code.check()
    for output in job.outputs:
        with replacing(output) as draft:
            save(figure, draft, output.suffix[1:])
    drawing.stamp.write(drawing.recipe, job.outputs, job.inputs)
