"""What the Snakefile asks about a job: its inputs and its resources. The rules themselves hold no logic."""

import pickle
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from d2dpipe.cell.code_digest import IN_A_CLONE
from d2dpipe.pipeline.planning.locations import CELLS, HOME, RUNS

# Jobs must import the very package whose code the plan digested, which in a clone need not be installed.
_CLONE = f"PYTHONPATH={shlex.quote(str(HOME))}${{PYTHONPATH:+:$PYTHONPATH}} " if IN_A_CLONE else ""


class Run:
    """A run as a cluster job sees it, which is through its manifest alone."""

    def __init__(self, workflow: Any) -> None:
        # As a module, the workflow has a prefix. Snakemake adds it to the rules' paths, but not to ours.
        self.root = Path(workflow.modifier.path_modifier.replace_prefix("results")).parent
        self.targets: list[str] = []

    def command(self, wildcards: Any) -> str:
        return f"{_CLONE}{shlex.quote(sys.executable)} -P -m d2dpipe.pipeline.jobs"

    def store(self, wildcards: Any) -> Path:
        return self.root / CELLS

    def batch(self, rule: str, wildcards: Any) -> Any:
        try:
            return pickle.loads((self.root / RUNS / wildcards.run / rule / f"{wildcards.batch}.manifest").read_bytes())
        except FileNotFoundError:
            sys.exit("Error: the run that submitted this job has ended; run the workflow again")

    def field(self, rule: str, name: str) -> Callable[[Any], Any]:
        return lambda wildcards: getattr(self.batch(rule, wildcards), name)

    def resource(self, rule: str, name: str) -> Callable[[Any, int], int]:
        """A retry asks for more, in case the estimate was too low."""
        return lambda wildcards, attempt: getattr(self.batch(rule, wildcards), name) * attempt

    def answer(self, question: str, *arguments: str) -> Callable[[Any], Any]:
        """For the rules that run beside the main process, which alone has the method `question`."""
        return lambda wildcards: getattr(self, question)(*arguments, *wildcards)
