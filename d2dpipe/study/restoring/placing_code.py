"""Decide where the recorded code goes in a restored study, whose config is config/config.yaml."""

import io
import posixpath
import tokenize
from dataclasses import dataclass, field

from d2dpipe.study.datasets.recorded_code import RecordedFunction

CONFIG_FOLDER = "config"


@dataclass
class PlacedCode:
    """All paths are relative to the study's folder, and lie inside it."""

    files: dict[str, bytes] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    """Each function's label in the dataset leads to its label in the restored config."""
    folders: dict[str, str] = field(default_factory=dict)
    """Each function's label in the dataset leads to the folder of its file."""


def place_code(functions: list[RecordedFunction]) -> PlacedCode:
    """Code keeps its path from the config where that stays inside the study. Otherwise it gets a folder of its own."""
    placed = PlacedCode()
    new_folders: dict[str, str] = {}
    for function in functions:
        if function.file is None:
            continue
        _check_paths(function)
        folder = posixpath.dirname(function.label.rpartition(":")[0]) if function.from_a_file else ""
        label = function.label if function.from_a_file else f"{function.file}:{function.name}"
        if not _fits(function, folder, placed):
            folder = new_folders.setdefault(folder, f"own_{len(new_folders) + 1}") + "/code" * _levels_up(function)
            label = f"{folder}/{function.file}:{function.name}"
        if not _fits(function, folder, placed):
            raise ValueError(f"the dataset records two versions of a file of {function.label}")
        placed.files |= _files_in(function, folder)
        placed.labels[function.label] = label
        placed.folders[function.label] = posixpath.normpath(f"{CONFIG_FOLDER}/{folder}")
    return placed


def _check_paths(function: RecordedFunction) -> None:
    """Only Python files are written, so a dataset cannot plant a profile or a Snakefile that a run would obey."""
    for path in (*function.sources, str(function.file)):
        if not path.endswith(".py") or posixpath.isabs(path) or "\0" in path or path not in function.sources:
            raise ValueError(f"the dataset's record of {function.label} is damaged: it names the file {path!r}")


def _fits(function: RecordedFunction, folder: str, placed: PlacedCode) -> bool:
    if posixpath.isabs(folder) or folder.startswith("~"):
        return False
    files = _files_in(function, folder)
    is_inside = not any(path.startswith("../") for path in files)
    return is_inside and all(placed.files.get(path, content) == content for path, content in files.items())


def _files_in(function: RecordedFunction, folder: str) -> dict[str, bytes]:
    return {
        posixpath.normpath(posixpath.join(CONFIG_FOLDER, folder, path)): _encoded(source)
        for path, source in function.sources.items()
    }


def _levels_up(function: RecordedFunction) -> int:
    """Tell how far above the function's own folder its other files lie."""
    return max(posixpath.normpath(path).split("/").count("..") for path in function.sources)


def _encoded(source: str) -> bytes:
    """A file that names its encoding must be written in it."""
    encoding, _ = tokenize.detect_encoding(io.BytesIO(source.encode()).readline)
    return source.encode(encoding)
