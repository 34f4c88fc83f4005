"""Plan a config outside any run, for the commands that compare results/ with it."""

import os
from pathlib import Path

from d2dpipe.pipeline.locations import default_config, own_config
from d2dpipe.pipeline.planning.plan import Plan
from d2dpipe.pipeline.snakemake_adapter import parse_overrides


def plans_in(directory: Path, configs: list[Path], overrides: list[str]) -> list[Plan]:
    """Change to the directory, and plan each config as a run there would."""
    if not configs and (found := own_config(directory)):
        configs = [found]
    absolute = [config.absolute() for config in configs]
    os.chdir(directory)
    return [Plan([config], parse_overrides(overrides)) for config in absolute or [default_config()]]
