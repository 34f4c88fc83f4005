"""`d2dpipe run`: Snakemake, with this package's workflow and default profile."""

import json
import os
import shutil
import sys
from contextlib import chdir
from pathlib import Path
from typing import NoReturn

from snakemake.cli import get_argument_parser

from d2dpipe.planning.live_runs import live_and_dead_runs
from d2dpipe.planning.locations import CONFIG_VARIABLE, DEFAULT_CONFIG, HOME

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
    locks = directory.absolute() / ".snakemake/locks"
    if locks.is_dir() and any(locks.iterdir()):
        with chdir(directory):
            live, dead = live_and_dead_runs()
            if dead and not live:
                print("Resuming an interrupted run.", file=sys.stderr)
                shutil.rmtree(locks)
