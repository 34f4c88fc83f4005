"""Snakemake's jobs run the modules of this package. Each module here imports only what its own rule needs."""

from dataclasses import dataclass
from pathlib import Path

from d2dpipe.pipeline.run_folder import RunFolder


@dataclass(frozen=True)
class JobArguments:
    """A rule hands these paths and resources to its job."""

    run: RunFolder
    inputs: list[Path]
    outputs: list[Path]
    log: Path
    store: Path
    threads: int
    attempt: int
