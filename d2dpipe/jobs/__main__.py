"""`python -m d2dpipe.jobs NAME THREADS` runs one task of the current run, and writes its log."""

import gc
import hashlib
import importlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from d2dpipe.jobs.tasks import Task, failure, log_path, read_task


def main(name: str, threads: int) -> int:
    task = read_task(name)
    log = Path(log_path(name))
    terminal = os.dup(sys.stderr.fileno())
    try:
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("w") as file:
            os.dup2(file.fileno(), sys.stdout.fileno())
            os.dup2(file.fileno(), sys.stderr.fileno())
        print(task["about"], flush=True)
        _run(task, threads)
    except Exception as error:
        import traceback

        cause = str(error) if isinstance(error, ValueError | OSError) else f"{type(error).__name__}: {error}"
        message = failure(task, cause)
        os.write(terminal, message.encode(errors="replace"))
        with suppress(OSError):  # the disk may be full
            print(traceback.format_exc(), message, sep="\n", flush=True)
        return 1
    return 0


def _run(task: Task, threads: int) -> None:
    check = partial(_check_code, read_task(task["code"]))
    check()
    run: Callable[[Task, int, Callable[[], None]], None] = importlib.import_module(task["module"]).run
    # A stage imports some code only as it goes, so it checks again just before it stores anything.
    run(task, threads, check)


def _check_code(files: Task) -> None:
    """The task's name holds the digest of the code as it was when the run was planned, so that code must run it."""
    for path, (raw, meaning) in files.items():
        if hashlib.sha256(Path(path).read_bytes()).hexdigest() != raw:
            from d2dpipe.code_digest import meaning_of

            if meaning_of(Path(path)) != meaning:
                raise ValueError(f"{path} was edited after this run started; run the workflow again")


if __name__ == "__main__":
    status = main(sys.argv[1], int(sys.argv[2]))
    gc.freeze()  # the collection at exit would take a tenth of a small job's time
    sys.exit(status)
