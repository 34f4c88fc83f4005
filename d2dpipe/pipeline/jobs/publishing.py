"""Put a dataset or a figure into results/, with its stamp."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from d2dpipe.pipeline.jobs.arguments import JobArguments
from d2dpipe.pipeline.jobs.manifests import Product
from d2dpipe.pipeline.storage.atomic import replacing
from d2dpipe.pipeline.storage.stamps import Stamp, content_digest


@contextmanager
def publishing(job: JobArguments, product: Product, stamp: Stamp) -> Iterator[list[Path]]:
    """Give a draft to write for each of the job's outputs. They take their names only when all are whole."""
    _check_that_the_run_goes_on(job)
    with ExitStack() as stack:
        drafts = [stack.enter_context(replacing(output)) for output in job.outputs]
        yield drafts
        product.code.check()
        digests = {file: content_digest(draft) for file, draft in zip(product.files, drafts, strict=True)}
        _check_that_the_run_goes_on(job)
    product.stamp_file.write(replace(stamp, outputs=digests, run=job.run.name))


def _check_that_the_run_goes_on(job: JobArguments) -> None:
    """The run that follows a killed one writes these files itself, and perhaps from another config."""
    if not job.run.path.exists():
        raise ValueError(f"the run of this job has ended, so {job.outputs[0]} is left to the next run")
