"""`d2dpipe status` says how far results/ is from a config."""

from pathlib import Path

from d2dpipe.pipeline.planning.outside_a_run import plans_in
from d2dpipe.pipeline.planning.overview import overview


def main(config: Path | None, directory: Path, overrides: list[str]) -> int:
    (plan,) = plans_in(directory, [config] if config else [], overrides)
    for line in overview(plan):
        print(line)
    return 0
