"""A listing asks which names exist. Code asks that with a glob, a list of a folder, or a look for one file."""

import glob
import os
from pathlib import Path
from typing import NamedTuple, Self

_LOGS = (".log", ".out", ".err")
_OF_TOOLS = {".snakemake", ".git", "__pycache__"}


class Listing(NamedTuple):
    folder: Path
    pattern: str
    """It is a glob from the folder, in which `**` stands for any folders."""

    @classmethod
    def of_path(cls, path: Path) -> Self:
        return cls(path.parent, glob.escape(path.name))

    @classmethod
    def of_glob(cls, folder: Path, pattern: str) -> Self:
        """The pattern's first names go to the folder, as far as they have no wildcard."""
        names = list(Path(pattern).parts)
        while len(names) > 1 and not glob.has_magic(names[0]):
            folder /= names.pop(0)
        return cls(folder, "/".join(names))

    def names(self) -> frozenset[str]:
        """Give the paths from the folder that match now, without those that every run adds to."""
        try:
            found = glob.glob(self.pattern, root_dir=self.folder, recursive=True)  # noqa: PTH207
        except ValueError:  # no path has a null byte
            return frozenset()
        if self.pattern.endswith("*"):
            found = [name for name in found if not name.endswith(_LOGS)]
        return frozenset(name for name in found if not belongs_to_a_run(self.folder / name))


def belongs_to_a_run(path: Path) -> bool:
    """Tell whether a path is in a study's `results`, or in a tool's folder. To watch these would recompute for ever."""
    if "results" not in path.parts and _OF_TOOLS.isdisjoint(path.parts):
        return False
    path = Path(os.path.abspath(path))  # noqa: PTH100 (this also removes each `..`)
    work = Path.cwd()
    for place in (path, *path.parents):
        if work.is_relative_to(place):
            break
        if place.name in _OF_TOOLS:
            return True
        if place.name == "results" and (place.parent == work or os.path.isdir(place.parent / ".snakemake")):  # noqa: PTH112
            return True
    return False
