"""A rule hands these paths and resources to its job."""

from dataclasses import dataclass
from pathlib import Path

from d2dpipe.pipeline.storage.run_folders import RunFolder


@dataclass(frozen=True)
class JobArguments:
    run: RunFolder
    inputs: list[Path]
    outputs: list[Path]
    log: Path
    store: Path
    threads: int
    attempt: int
