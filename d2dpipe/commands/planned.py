"""The plan that `status` and `prune` compare results/ with."""

import os
from pathlib import Path

from snakemake.cli import parse_config

from d2dpipe.commands.run import own_config
from d2dpipe.pipeline.planning.locations import default_config
from d2dpipe.pipeline.planning.plan import Plan


def plans_in(directory: Path, configs: list[Path], overrides: list[str]) -> list[Plan]:
    """Change to the directory, and plan each config as a run there would."""
    configs = [config.absolute() for config in configs or own_config(directory)]
    os.chdir(directory)
    return [Plan([config], parse_config(overrides)) for config in configs or [default_config()]]
