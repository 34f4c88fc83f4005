"""What the Snakefile calls. A cluster job reads the Snakefile again, so this module loads little."""

import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from d2dpipe.pipeline.files import CELLS, HOME
from d2dpipe.pipeline.run_folder import RunFolder, read_manifest
from d2dpipe.pipeline.snakemake_adapter import Snakemake
from d2dpipe.support.installation import IN_A_CLONE

if TYPE_CHECKING:
    from d2dpipe.pipeline.manifests import Batch
    from d2dpipe.pipeline.run import Run


def start_run(workflow: Any, config: Mapping[str, Any]) -> "Run | ClusterJob":
    """Give what answers the rules' questions, for a Snakefile's `workflow` and `config`. Exit if anything is wrong."""
    try:
        snakemake = Snakemake(workflow)
        if not snakemake.is_main_process:
            return ClusterJob(snakemake)
        from d2dpipe.pipeline.run import Run  # a cluster job needs none of the planner

        return snakemake.once_for_root(lambda: Run(snakemake, config))
    except (ValueError, OSError) as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit("Interrupted before any job had started.")


class ClusterJob:
    """This stands in for the `Run` within a cluster job, which has only its manifest to go by."""

    def __init__(self, snakemake: Snakemake) -> None:
        self.root = snakemake.root
        self.is_module = snakemake.is_module
        self.targets: list[str] = []

    def batch(self, run: str, rule: str, number: str) -> "Batch":
        try:
            _, batch = read_manifest(self.root / RunFolder(self.root, run).manifest(rule, number))
        except FileNotFoundError:
            sys.exit("Error: the run that submitted this job has ended; run the workflow again")
        return batch


def command_of_jobs(root: Path) -> str:
    """Give the start of each job's shell command."""
    command = shlex.join([sys.executable, "-P", "-m", "d2dpipe.pipeline.jobs", "--store", str(root / CELLS)])
    if IN_A_CLONE:
        # Jobs must import the very package whose code the plan digested, and a clone need not be installed.
        return f"PYTHONPATH={shlex.quote(str(HOME))}${{PYTHONPATH:+:$PYTHONPATH}} {command}"
    return command
