"""The Snakefile starts here."""

import sys
from collections.abc import Mapping
from typing import Any

from d2dpipe.pipeline.planning.any_run import AnyRun
from d2dpipe.pipeline.snakemake_adapter import Snakemake


def start_run(workflow: Any, config: Mapping[str, Any]) -> AnyRun:
    """Give the run for a Snakefile's `workflow` and `config`, or exit with what is wrong."""
    try:
        snakemake = Snakemake(workflow)
        if not snakemake.is_main_process:
            return AnyRun(snakemake)
        from d2dpipe.pipeline.planning.main_run import MainRun  # a cluster job needs none of the planner

        return snakemake.once_for_root(lambda: MainRun(snakemake, config))
    except (ValueError, OSError) as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit("Interrupted before any job had started.")
