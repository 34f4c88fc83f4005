"""`python -m d2dpipe.pipeline.jobs MODULE --manifest … --outputs …` runs one job, and writes its log."""

import argparse
import gc
import importlib
import os
import pickle
import sys
import traceback
from contextlib import suppress
from pathlib import Path

from d2dpipe.pipeline.jobs.manifests import Job


def main(module: str, job: Job) -> int:
    terminal = os.dup(sys.stderr.fileno())
    try:
        with job.log.open("w") as log:
            os.dup2(log.fileno(), sys.stdout.fileno())
            os.dup2(log.fileno(), sys.stderr.fileno())
        importlib.import_module(f"d2dpipe.pipeline.jobs.{module}").run(pickle.loads(job.manifest.read_bytes()), job)
    except Exception as error:
        cause = str(error) if isinstance(error, ValueError | OSError) else f"{type(error).__name__}: {error}"
        os.write(terminal, f"Error: {cause}\n  log: {job.log}\n".encode(errors="replace"))
        with suppress(OSError):  # the disk may be full
            traceback.print_exc()
        return 1
    return 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("module")
    for name in ("--manifest", "--log", "--store"):
        parser.add_argument(name, type=Path)
    for name in ("--inputs", "--outputs"):
        parser.add_argument(name, type=Path, nargs="*", default=[])
    for name in ("--threads", "--attempt"):
        parser.add_argument(name, type=int, default=1)
    options = vars(parser.parse_args())
    status = main(options.pop("module"), Job(**options))
    gc.freeze()  # the collection at exit would take a tenth of a small job's time
    sys.exit(status)
