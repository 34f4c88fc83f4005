"""The workflow's files: where the config and the results are, and how a file is written whole or digested.

Relative paths start at the root, which is the folder that holds results/.
"""

import glob
import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from d2dpipe.support.installation import IN_A_CLONE, PACKAGE

HOME = PACKAGE.parent if IN_A_CLONE else PACKAGE / "bundled"
"""The Snakefile, config/ and profiles/ are here: in the clone, or inside an installed wheel."""

RESULTS = "results"
CELLS = f"{RESULTS}/cells"
STAMPS = f"{RESULTS}/.stamps"
RUNS = ".snakemake/d2dpipe"
"""Each run has a folder here for its manifests and receipts, which goes when the run ends."""

CONFIG_VARIABLE = "D2DPIPE_CONFIG"
"""`d2dpipe run` names its configs here, as a JSON list, since Snakemake would refuse some of their encodings."""

DEFAULT_CONFIG = Path("config/config.yaml")

UNFINISHED = ".*.unfinished"
"""This pattern matches what `replacing` leaves behind if it is killed."""


def dataset_files(sweep: str) -> list[str]:
    """Name a sweep's netCDF file, its table and its provenance."""
    return [f"{RESULTS}/{sweep}.nc", f"{RESULTS}/{sweep}.csv", f"{RESULTS}/provenance/{sweep}.txt"]


def partial_file(sweep: str) -> str:
    return f"{RESULTS}/{sweep}.partial.nc"


def figure_files(sweep: str, figure: str) -> list[str]:
    return [f"{RESULTS}/figures/{sweep}/{figure}.{suffix}" for suffix in ("png", "pdf")]


def default_config() -> Path:
    """Find the working directory's own config, or else the clone's."""
    if DEFAULT_CONFIG.exists():
        return DEFAULT_CONFIG
    if IN_A_CLONE:
        return HOME / DEFAULT_CONFIG
    raise ValueError(f"there is no {DEFAULT_CONFIG} in {Path.cwd()}; name a config, or make one with: d2dpipe init .")


def own_config(directory: Path) -> Path | None:
    """Find the config in the directory to work in, or else in the present one."""
    for config in (directory / DEFAULT_CONFIG, DEFAULT_CONFIG):
        if config.exists():
            return config
    return None


def check_writable(folders: Iterable[Path]) -> None:
    """Raise PermissionError unless files can be made in each folder. One that is missing must be possible to make."""
    for folder in sorted({folder.absolute() for folder in folders}):
        existing = next(path for path in (folder, *folder.parents) if path.exists())
        if not os.access(existing, os.W_OK | os.X_OK):
            raise PermissionError(
                f"cannot write in {existing}, which is read-only for you. "
                "Make it writable, or work in another folder with: d2dpipe run -d FOLDER"
            )


def discard_output(stream: TextIO) -> None:
    """Send all further output of a stream nowhere, once its reader has gone, as under `| head`."""
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a name beside `path` to write to, and rename it into place once it is whole and on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for leftover in path.parent.glob(f".{glob.escape(path.name)}.????????.unfinished"):
        leftover.unlink(missing_ok=True)
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}.unfinished")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def content_digest(path: Path) -> str | None:
    """Digest a file's bytes. A file that does not exist gives None."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except FileNotFoundError:
        return None
