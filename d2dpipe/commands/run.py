"""`d2dpipe run` starts or resumes the workflow. It becomes Snakemake, with our Snakefile and default profile."""

import json
import os
import sys
from pathlib import Path
from typing import NoReturn

from d2dpipe.pipeline.files import (
    CONFIG_VARIABLE,
    DEFAULT_CONFIG,
    HOME,
    RESULTS,
    RUNS,
    check_writable,
    default_config,
    own_config,
)
from d2dpipe.pipeline.snakemake_adapter import become_snakemake, parse_command_line, profile_names_a_config

_CONFIG_FLAGS = ("--configfile", "--configfiles")
_CONFIG_SUFFIXES = (".yaml", ".yml", ".json")


def main(arguments: list[str]) -> NoReturn:
    """The arguments are Snakemake's, and the names of configs."""
    configs, flags = _take_configs(arguments)
    given = parse_command_line(flags)
    if not given.has_profile:  # a profile may name another directory
        check_writable([given.directory / RUNS])  # Snakemake writes there even in a dry run
    for target in given.targets:
        if target.lower().endswith(_CONFIG_SUFFIXES):
            configs.append(Path(target))
            flags.remove(target)

    defaults = ["--snakefile", str(HOME / "Snakefile"), "--workflow-profile", str(HOME / "profiles/default")]
    if not given.sets_capacity:
        defaults += ["--cores", "all"]
    # The last of two equal flags wins, so the user's own come after these.
    flags = defaults + flags

    if not configs:
        configs = _config_at_hand(given.directory, flags)
    os.environ[CONFIG_VARIABLE] = json.dumps([str(config.absolute()) for config in configs])
    become_snakemake(flags)


def _config_at_hand(directory: Path, flags: list[str]) -> list[Path]:
    if config := own_config(directory):
        return [config]
    if not profile_names_a_config(flags):
        print(
            f"This folder has no {DEFAULT_CONFIG}, so this runs the whole study in {default_config()}. "
            "To start a study of your own, use: d2dpipe init",
            file=sys.stderr,
            flush=True,
        )
    return []


def _take_configs(arguments: list[str]) -> tuple[list[Path], list[str]]:
    """Give the configs, which Snakemake must not try to read, and all the other arguments."""
    configs = []
    flags = []
    follows_config_flag = False
    for position, argument in enumerate(arguments):
        flag, _, value = argument.partition("=")
        could_be_a_config = not argument.startswith(("-", f"{RESULTS}/"))
        if flag in _CONFIG_FLAGS:
            if value:
                configs.append(Path(value))
            follows_config_flag = not value
        elif could_be_a_config and (follows_config_flag or (position == 0 and Path(argument).is_file())):
            configs.append(Path(argument))
        else:
            flags.append(argument)
            follows_config_flag = False
    return configs, flags
