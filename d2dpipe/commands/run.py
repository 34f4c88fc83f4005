"""`d2dpipe run`: Snakemake, with this package's workflow and default profile."""

import json
import os
import shutil
import sys
from pathlib import Path
from typing import NoReturn

from snakemake.cli import get_argument_parser

from d2dpipe.pipeline.planning.live_runs import is_live, remove
from d2dpipe.pipeline.planning.locations import CONFIG_VARIABLE, DEFAULT_CONFIG, HOME, RUNS

_CONFIG_SUFFIXES = (".yaml", ".yml", ".json")


def main(arguments: list[str]) -> NoReturn:
    configs, flags = _take_configs(arguments)
    options = get_argument_parser().parse_args(flags)
    for target in options.targets:
        if target.lower().endswith(_CONFIG_SUFFIXES):
            configs.append(target)
            flags.remove(target)
    directory = Path(options.directory or ".")
    if not options.dryrun:
        _unlock_after_a_kill(directory)
    # The last of two equal flags wins, so the user's own come after these.
    defaults = ["--snakefile", str(HOME / "Snakefile"), "--workflow-profile", str(HOME / "profiles/default")]
    if not (options.cores or options.jobs or options.profile or options.executor):
        defaults += ["--cores", "all"]
    os.environ[CONFIG_VARIABLE] = json.dumps(
        [str(Path(config).absolute()) for config in configs or own_config(directory)]
    )
    os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", *defaults, *flags])


def own_config(directory: Path) -> list[Path]:
    """The config in the directory to work in, or else in the present one, if there is any."""
    return [config for config in (directory / DEFAULT_CONFIG, DEFAULT_CONFIG) if config.exists()][:1]


def _take_configs(arguments: list[str]) -> tuple[list[str], list[str]]:
    """The configs, which Snakemake must not try to read, and all the other arguments."""
    configs, flags, naming = [], [], False
    for position, argument in enumerate(arguments):
        flag, _, value = argument.partition("=")
        if flag in ("--configfile", "--configfiles"):
            configs += [value] if value else []
            naming = not value
        elif (
            (naming or position == 0)
            and not argument.startswith(("-", "results/"))
            and (naming or Path(argument).is_file())
        ):
            configs.append(argument)
        else:
            naming = False
            flags.append(argument)
    return configs, flags


def _unlock_after_a_kill(directory: Path) -> None:
    """What `--unlock` does, but only when the locks are those of a run of ours that has died."""
    locks, runs = directory / ".snakemake/locks", list((directory / RUNS).glob("*.lock"))
    # A dead run's files are the only sign of whose the locks are, so they stay for as long as the locks do.
    if runs and not any(map(is_live, runs)):
        if any(locks.glob("*")):
            print("Resuming an interrupted run.", file=sys.stderr)
            shutil.rmtree(locks)
        for run in runs:
            remove(run)
