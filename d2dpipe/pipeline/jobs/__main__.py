"""`python -m d2dpipe.pipeline.jobs KIND --manifest … --outputs …` runs one job, and writes its log."""

import argparse
import gc
import importlib
import os
import sys
import traceback
from contextlib import suppress
from pathlib import Path

from d2dpipe.pipeline.jobs import JobArguments
from d2dpipe.pipeline.run_folder import read_manifest


def main(options: argparse.Namespace) -> int:
    """Each kind of job is the module of its name, which has a function `run`."""
    terminal = os.dup(sys.stderr.fileno())
    try:
        with options.log.open("w") as log:
            os.dup2(log.fileno(), sys.stdout.fileno())
            os.dup2(log.fileno(), sys.stderr.fileno())
        run, manifest = read_manifest(options.manifest)
        job = JobArguments(
            run, options.inputs, options.outputs, options.log, options.store, options.threads, options.attempt
        )
        importlib.import_module(f"d2dpipe.pipeline.jobs.{options.kind}").run(manifest, job)
    except Exception as error:
        cause = str(error) if isinstance(error, ValueError | OSError) else f"{type(error).__name__}: {error}"
        with suppress(OSError):  # the terminal may be gone
            os.write(terminal, f"Error: {cause}\n  log: {options.log}\n".encode(errors="replace"))
        with suppress(OSError):  # the disk may be full
            traceback.print_exc()
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser()
    parser.add_argument("kind", choices=("batch", "collect", "plot"))
    for name in ("--manifest", "--log", "--store"):
        parser.add_argument(name, type=Path)
    for name in ("--inputs", "--outputs"):
        parser.add_argument(name, type=Path, nargs="*", default=[])
    for name in ("--threads", "--attempt"):
        parser.add_argument(name, type=int, default=1)
    return parser


if __name__ == "__main__":
    # HDF5 fails on a disk without locks. It needs none here, since a dataset gets its name only once it is whole.
    os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"
    status = main(_parser().parse_args())
    gc.freeze()  # the collection at exit would take a tenth of a small job's time
    sys.exit(status)
