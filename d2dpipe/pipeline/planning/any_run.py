"""The rules can ask these things of a run in any process, also within a cluster job."""

import shlex
import sys
from typing import TYPE_CHECKING

from d2dpipe.pipeline.locations import CELLS, HOME
from d2dpipe.pipeline.snakemake_adapter import Snakemake
from d2dpipe.pipeline.storage.run_folders import RunFolder, read_manifest
from d2dpipe.support.installation import IN_A_CLONE

if TYPE_CHECKING:
    from d2dpipe.pipeline.jobs.manifests import Batch


class AnyRun:
    """A cluster job sees no more of its run than this. It has only its manifest to go by."""

    def __init__(self, snakemake: Snakemake) -> None:
        self.root = snakemake.root
        self.is_module = snakemake.is_module
        self.targets: list[str] = []

    def job_command(self) -> str:
        """Give the start of each job's command."""
        words = [sys.executable, "-P", "-m", "d2dpipe.pipeline.jobs", "--store", str(self.root / CELLS)]
        if IN_A_CLONE:
            # Jobs must import the very package whose code the plan digested, and a clone need not be installed.
            return f"PYTHONPATH={shlex.quote(str(HOME))}${{PYTHONPATH:+:$PYTHONPATH}} {shlex.join(words)}"
        return shlex.join(words)

    def batch(self, run: str, rule: str, number: str) -> "Batch":
        try:
            _, batch = read_manifest(self.root / RunFolder(self.root, run).manifest(rule, number))
        except FileNotFoundError:
            sys.exit("Error: the run that submitted this job has ended; run the workflow again")
        return batch
