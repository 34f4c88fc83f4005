"""Name what a restored study needs, and its dataset does not hold."""

import json
import posixpath
from collections.abc import Iterator, Mapping
from typing import Any

from d2dpipe.cell.own.notebook_functions import NOT_RECORDED
from d2dpipe.cell.values.measured_positions import digest_key
from d2dpipe.study.datasets.data_digests import recorded_data
from d2dpipe.study.datasets.recorded_code import RecordedFunction
from d2dpipe.study.restoring.placing_code import CONFIG_FOLDER


def needed_files(attributes: Mapping[str, Any], functions: list[RecordedFunction]) -> Iterator[str]:
    """Give a line for each input that the dataset knows only by its digest."""
    data = recorded_data(attributes)
    for name, digest in data.items():
        yield f"{name}, which the code reads; SHA-256 {digest}"
    of_functions = {function.label for function in functions}
    for key, digest in json.loads(attributes.get("input_digests", "{}")).items():
        label = key.partition(" ")[2]
        if label in data or key in of_functions or label in of_functions:
            continue
        yield f"{_described(key, attributes)} {digest}"


def gaps_in_code(functions: list[RecordedFunction]) -> Iterator[str]:
    """Give a line for each function from a notebook that could not be recorded whole."""
    for function in functions:
        if function.file is None:
            yield f"the function {function.label}, whose source Python could not find"
        elif not function.from_a_file and NOT_RECORDED in function.sources[function.file]:
            yield f"what {function.file} marks as {NOT_RECORDED.strip('#: ')}"


def _described(key: str, attributes: Mapping[str, Any]) -> str:
    """Say what an input is, and what its digest is of.

    A key of `input_digests` is the label of demand or of a file of code, or a few words and a label.
    """
    paths = sorted(_paths_in(json.loads(attributes["config"])), key=len, reverse=True)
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
    return path if path.startswith("~") else posixpath.normpath(posixpath.join(CONFIG_FOLDER, path))


def _paths_in(tree: object) -> Iterator[str]:
    """List the files of demand and positions in a recorded config."""
    if isinstance(tree, dict) and isinstance(tree.get("file"), str):
        yield tree["file"]
    elif isinstance(tree, dict | list):
        for branch in tree.values() if isinstance(tree, dict) else tree:
            yield from _paths_in(branch)
