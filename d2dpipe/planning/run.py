"""What the Snakefile asks: the targets, and each job's inputs and resources. The rules themselves hold no logic."""

import json
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from d2dpipe.code_digest import PACKAGE
from d2dpipe.jobs.tasks import TASKS_VARIABLE, Task, read_task
from d2dpipe.planning.locations import CONFIG_VARIABLE, HOME, default_config


class Run:
    """A run as a cluster job sees it, which is through the frozen tasks alone."""

    def __init__(self) -> None:
        self.task: Callable[[str], Task] = cache(read_task)
        self.targets: list[str] = []

    def inputs(self, stage: str) -> Callable[[Any], list[str]]:
        return lambda wildcards: self.inputs_of(_job(stage, wildcards))

    def inputs_of(self, job: str) -> list[str]:
        return [self.task(job)["analysis"]]

    def field(self, stage: str, name: str) -> Callable[[Any], Any]:
        return lambda wildcards: self.task(_job(stage, wildcards))[name]

    def resource(self, stage: str, name: str) -> Callable[[Any, int], int]:
        """A retry asks for more, in case the estimate was too low."""
        return lambda wildcards, attempt: int(self.task(_job(stage, wildcards))[name] * attempt)

    def finish(self) -> None:
        """Called when the last job has ended, well or not."""


def start(workflow: Any) -> Run:
    """Check the config and plan the run, or exit with what is wrong."""
    os.environ["D2DPIPE_PYTHON"] = sys.executable
    # Jobs must import the very package whose code the plan digested, which in a clone need not be installed.
    if PACKAGE.parent == HOME:
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    if not workflow.is_main_process and TASKS_VARIABLE in os.environ:
        return Run()
    from d2dpipe.planning.main_run import MainRun  # a cluster job is spared pydantic and SciPy

    try:
        named = workflow.overwrite_configfiles or json.loads(os.environ.get(CONFIG_VARIABLE, "[]"))
        return MainRun([Path(file) for file in named] or [default_config()], workflow)
    except (ValueError, OSError) as error:
        sys.exit(f"Error: {error}")


def _job(stage: str, wildcards: Any) -> str:
    return "/".join([stage, *wildcards])
