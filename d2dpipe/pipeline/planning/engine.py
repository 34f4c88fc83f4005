"""All that d2dpipe needs to know of Snakemake's insides. `workflow` is the object that a Snakefile sees."""

import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from snakemake.io import IOFile

from d2dpipe.pipeline.planning.batches import Capacity
from d2dpipe.pipeline.planning.locations import RUNS


def take_config_files(workflow: Any) -> list[Path]:
    """Those of `--configfile`. Snakemake forgets them, or it would have each cluster job parse them again."""
    files, workflow.config_settings.configfiles = workflow.config_settings.configfiles, []
    return list(files)


def batch_rules(workflow: Any, root: Path) -> dict[str, Any]:
    """The rules `analyse` and `simulate`, found by their outputs, since a module's rules may have other names."""
    outputs = {str(rule.output[0]): rule for rule in workflow.rules if rule.output}
    ours = {path: rule for path, rule in outputs.items() if Path(path).is_relative_to(root / RUNS)}
    return {Path(path).parent.name: rule for path, rule in ours.items() if "{batch" in path}


def forced_rules(workflow: Any, rules: Mapping[str, Any]) -> set[str]:
    """A simulation follows its cell's new caching, so forcing `analyse` forces `simulate` too."""
    settings = workflow.dag_settings
    forced = {name for name, rule in rules.items() if settings.forceall or rule.name in settings.forcerun}
    return forced | {"simulate"} if forced else forced


def capacity(workflow: Any, rules: Mapping[str, Any]) -> Capacity:
    given, set_by_user = workflow.resource_settings, workflow.resource_settings.overwrite_resources
    # A dry run has no executor, but only a cluster is given a number of jobs.
    cluster = workflow.non_local_exec or (workflow.dryrun and given.nodes not in (None, 1, given.cores))
    workers = (given.nodes if cluster else given.cores) or os.cpu_count() or 1
    runtime_set = [name for name, rule in rules.items() if "runtime" in set_by_user.get(rule.name, {}).keys()]  # noqa: SIM118
    attempts = 1 + min(rule.restart_times for rule in rules.values()) if rules and workflow.execution_settings else 1
    return Capacity(min(workers, 10_000), cluster, attempts, runtime_set)


def prepare(workflow: Any, outputs: Iterable[Path], started: float) -> None:
    """Leave it to the manifests alone whether these outputs are made again."""
    persistence = workflow.persistence
    # Snakemake reads this path as a pattern, which fails under a folder named like run{1}.
    if hasattr(persistence, "_lockdir") and "{" in persistence._lockdir:
        persistence._lockdir = os.path.relpath(persistence._lockdir)
    for output in filter(Path.exists, outputs):
        if output.stat().st_mtime >= started:  # a coarse clock, or a copy from a machine whose clock is ahead
            os.utime(output, (started - 2, started - 2))
        # Without our default profile, Snakemake would also redo a job because its manifest has a new path in each run.
        if len(workflow.rerun_triggers) > 1 and not only_reporting():
            persistence.cleanup_metadata(IOFile(str(output)))


def only_reporting() -> bool:
    """Snakemake does not tell a workflow that it is being read for a report, which runs no job."""
    flags = {argument.partition("=")[0] for argument in sys.argv[1:]}
    return bool(flags & {"--report", "--reporter"}) and "--report-after-run" not in flags
