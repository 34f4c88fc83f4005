"""Restore a study from the attributes of one of its datasets, for `d2dpipe init --from`.

The study gets its config as config/config.yaml, the recorded code beside it, and a list of the inputs that the dataset
does not hold. Nothing that a dataset holds is ever run here.
"""

import io
import json
import posixpath
import tokenize
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

from d2dpipe.cell.own.function_source import NOT_RECORDED
from d2dpipe.cell.parameters import PARAMETERS, PART_KINDS
from d2dpipe.cell.values.data import digest_key
from d2dpipe.study.config.own_values import OwnArgument, Verbatim
from d2dpipe.study.config.yaml_writer import config_text
from d2dpipe.study.datasets.original import INSTALLED_VERSIONS, SUFFIX, Original
from d2dpipe.study.datasets.provenance import RecordedFunction, recorded_functions
from d2dpipe.study.datasets.recorded_inputs import is_infinity, recorded_data, recorded_tables
from d2dpipe.study.load import load

_CONFIG_FOLDER = "config"
_NAMING_FUNCTIONS = (*PART_KINDS, "measures", "baseline", "labels")
"""Under these keys of a config, a text may be a function's label."""


@dataclass(frozen=True)
class RestoredStudy:
    """A restored study is held in memory until the command writes it."""

    files: dict[str, bytes]
    """They stand under their paths from the study's folder."""
    code_files: list[str]
    missing: list[str]
    """Each line names a thing that the user must still supply."""
    warnings: list[str]


def restored_study(dataset: Path) -> RestoredStudy:
    """Rebuild the study, or raise ValueError if the dataset does not record it."""
    loaded = load(dataset)
    attributes = loaded.attrs
    if "config" not in attributes:
        raise ValueError(f"{dataset} has lost its attribute 'config', so its study cannot be restored")
    try:
        functions = recorded_functions(attributes.get("own_code", "[]"))
        code = _place_code(functions)
        config = _relabelled(_config(loaded, _sweep_name(dataset)), code.labels)
        original = _original(attributes, functions, _sweep_name(dataset))
        missing = [*_needed_files(attributes, original), *_gaps_in_code(functions)]
    except (ValueError, TypeError, AttributeError, LookupError, SyntaxError) as error:
        raise ValueError(f"{dataset}: its record of the study cannot be read: {error}") from None
    files = {
        f"{_CONFIG_FOLDER}/config.yaml": (_heading(missing) + config_text(config)).encode(),
        f"{_CONFIG_FOLDER}/config{SUFFIX}": json.dumps(asdict(original), indent=2).encode(),
        **code.files,
    }
    return RestoredStudy(files, list(code.files), missing, list(original.other_versions()))


def _sweep_name(dataset: Path) -> str:
    return dataset.stem.removesuffix(".partial")


def _config(dataset: xr.Dataset, name: str) -> dict[str, Any]:
    attributes = dataset.attrs
    sweep = json.loads(attributes["config"])
    _protect_texts(sweep["grid"], attributes)
    # The default of a later parameter need not be the value that this dataset's model had.
    for later, parameter in PARAMETERS.items():
        if parameter.formerly and later in dataset.coords and not dataset[later].ndim:
            sweep["grid"].setdefault(later, parameter.formerly)
    if "figures" in attributes:
        sweep["figures"] = json.loads(attributes["figures"])
    theme = {"theme": json.loads(attributes["theme"])} if "theme" in attributes else {}
    return {**theme, "sweeps": {name: sweep}}


def _protect_texts(grid: dict[str, Any], attributes: Mapping[Any, Any]) -> None:
    """Mark each text of an own argument that a config could take for something else, in a grid and in its cases."""
    for name, entry in grid.items():
        if name in PARAMETERS:
            continue
        if isinstance(entry, dict):
            for case in entry.values():
                _protect_texts(case, attributes)
        elif isinstance(entry, list):
            grid[name] = [_protected(name, value, attributes) for value in entry]
        else:
            grid[name] = _protected(name, entry, attributes)


def _protected(name: str, value: object, attributes: Mapping[Any, Any]) -> object:
    if not isinstance(value, str) or is_infinity(name, value, attributes):
        return value
    with suppress(ValueError):
        if OwnArgument(in_a_config=True, expects_number=True).read(value) == value:
            return value
    return Verbatim(value)


def _relabelled(tree: Any, labels: Mapping[str, str], names_functions: bool = False) -> Any:
    """Put each function of the config under the label that it has in the restored study."""
    if isinstance(tree, list):
        return [_relabelled(item, labels, names_functions) for item in tree]
    if isinstance(tree, dict):
        relabelled = {}
        for key, value in tree.items():
            # Elsewhere a key with a function's label is a case that is called like it.
            new_key = labels.get(key, key) if names_functions and ":" in key else key
            relabelled[new_key] = _relabelled(value, labels, names_functions or key in _NAMING_FUNCTIONS)
        return relabelled
    return labels.get(tree, tree) if names_functions and isinstance(tree, str) else tree


def _heading(missing: list[str]) -> str:
    """Give the comments that open the config."""
    lines = ["This study was restored from a dataset, with every default written out."]
    if missing:
        lines.append("It needs these, which the dataset does not hold. Their paths start from the study's folder:")
        lines += [f"  {_printable(line)}" for line in missing]
    return "".join(f"# {line}\n" for line in lines)


def _printable(text: str) -> str:
    """A line break in a name that the dataset records would end the comment, and add to the config."""
    return "".join(character if character.isprintable() else "?" for character in text)


@dataclass
class _PlacedCode:
    """All paths are relative to the study's folder, and lie inside it."""

    files: dict[str, bytes] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    """Each function's label in the dataset leads to its label in the restored config."""
    folders: dict[str, str] = field(default_factory=dict)
    """Each function's label in the dataset leads to the folder of its file."""


def _place_code(functions: list[RecordedFunction]) -> _PlacedCode:
    """Code keeps its path from the config where that stays inside the study. Otherwise it gets a folder of its own."""
    placed = _PlacedCode()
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
        placed.folders[function.label] = posixpath.normpath(f"{_CONFIG_FOLDER}/{folder}")
    return placed


def _check_paths(function: RecordedFunction) -> None:
    """Only Python files are written, so a dataset cannot plant a profile or a Snakefile that a run would obey."""
    for path in (*function.sources, str(function.file)):
        if not path.endswith(".py") or posixpath.isabs(path) or "\0" in path or path not in function.sources:
            raise ValueError(f"the dataset's record of {function.label} is damaged: it names the file {path!r}")


def _fits(function: RecordedFunction, folder: str, placed: _PlacedCode) -> bool:
    if posixpath.isabs(folder) or folder.startswith("~"):
        return False
    files = _files_in(function, folder)
    is_inside = not any(path.startswith("../") for path in files)
    return is_inside and all(placed.files.get(path, content) == content for path, content in files.items())


def _files_in(function: RecordedFunction, folder: str) -> dict[str, bytes]:
    return {
        posixpath.normpath(posixpath.join(_CONFIG_FOLDER, folder, path)): _encoded(source)
        for path, source in function.sources.items()
    }


def _levels_up(function: RecordedFunction) -> int:
    """Tell how far above the function's own folder its other files lie."""
    return max(posixpath.normpath(path).split("/").count("..") for path in function.sources)


def _encoded(source: str) -> bytes:
    """A file that names its encoding must be written in it."""
    encoding, _ = tokenize.detect_encoding(io.BytesIO(source.encode()).readline)
    return source.encode(encoding)


def _original(attributes: Mapping[str, Any], functions: list[RecordedFunction], sweep: str) -> Original:
    """Gather the versions, and the inputs that the dataset knows only by their digests."""
    data = recorded_data(attributes)
    of_functions = {function.label for function in functions}
    inputs = {}
    for key, digest in json.loads(attributes.get("input_digests", "{}")).items():
        label = key.partition(" ")[2]
        if label not in data and key not in of_functions and label not in of_functions:
            inputs[key] = digest
    recorded = {package: attributes.get(f"{package}_version") for package in INSTALLED_VERSIONS}
    versions = {package: str(version) for package, version in recorded.items() if version}
    return Original(sweep=sweep, versions=versions, inputs=inputs, data=data)


def _needed_files(attributes: Mapping[str, Any], original: Original) -> Iterator[str]:
    """Give a line for each input that the user must supply."""
    for name, digest in original.data.items():
        yield f"{name}, which the code reads; SHA-256 {digest}"
    for key, digest in original.inputs.items():
        yield f"{_described(key, attributes)} {digest}"


def _gaps_in_code(functions: list[RecordedFunction]) -> Iterator[str]:
    """Give a line for each function from a notebook that could not be recorded whole."""
    for function in functions:
        if function.file is None:
            yield f"the function {function.label}, whose source Python could not find as it ran"
        elif not function.from_a_file and NOT_RECORDED in function.sources[function.file]:
            yield f"what {function.file} marks as {NOT_RECORDED.strip('#: ')}"


def _described(key: str, attributes: Mapping[str, Any]) -> str:
    """Say what an input is, and what its digest is of.

    A key of `input_digests` is the label of demand or of a file of code, or a few words and a label.
    """
    paths = sorted((table["file"] for table in recorded_tables(attributes)), key=len, reverse=True)
    for path in paths:
        if key.startswith(digest_key(path)):
            return f"{_from_the_config(path)}, for positions; digest of the points as read, not of the file:"
        if key.startswith(path):
            return f"{_from_the_config(path)}, for demand; digest of the counts as read, not of the file:"
    if ".py:" in key:
        file = _from_the_config(key.rpartition(":")[0])
        return f"{file}, whose code an earlier version of d2dpipe did not record; digest"
    return f"{key}, which was given in Python and not as a file; digest"


def _from_the_config(path: str) -> str:
    return path if path.startswith("~") else posixpath.normpath(posixpath.join(_CONFIG_FOLDER, path))
