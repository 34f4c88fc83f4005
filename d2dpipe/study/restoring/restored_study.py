"""Rebuild the files of a study from the attributes of one of its datasets."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr
import yaml

from d2dpipe.cell.parameters import PARAMETERS, PART_KINDS
from d2dpipe.study.datasets.loading import load
from d2dpipe.study.datasets.recorded_code import recorded_functions
from d2dpipe.study.restoring.needed_files import gaps_in_code, needed_files
from d2dpipe.study.restoring.placing_code import CONFIG_FOLDER, place_code

_NAMING_FUNCTIONS = (*PART_KINDS, "measures", "baseline", "labels")
"""Under these keys of a config, a text may be a function's label."""


@dataclass(frozen=True)
class RestoredStudy:
    files: dict[str, bytes]
    """They stand under their paths from the study's folder."""
    code_files: list[str]
    missing: list[str]
    """Each line names a thing that the user must still supply."""


def restored_study(dataset: Path) -> RestoredStudy:
    """Rebuild the study, or raise ValueError if the dataset does not record it."""
    loaded = load(dataset)
    attributes = loaded.attrs
    if "config" not in attributes:
        raise ValueError(f"{dataset} has lost its attribute 'config', so its study cannot be restored")
    try:
        functions = recorded_functions(attributes.get("own_code", "[]"))
        code = place_code(functions)
        config = _relabelled(_config(loaded, _sweep_name(dataset)), code.labels)
        missing = [*needed_files(attributes, functions), *gaps_in_code(functions)]
    except (ValueError, TypeError, AttributeError, LookupError, SyntaxError) as error:
        raise ValueError(f"{dataset}: its record of the study cannot be read: {error}") from None
    text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)
    files = {f"{CONFIG_FOLDER}/config.yaml": (_heading(missing) + text).encode(), **code.files}
    return RestoredStudy(files, list(code.files), missing)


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


def _sweep_name(dataset: Path) -> str:
    return dataset.stem.removesuffix(".partial")


def _config(dataset: xr.Dataset, name: str) -> dict[str, Any]:
    attributes = dataset.attrs
    sweep = json.loads(attributes["config"])
    # The default of a later parameter need not be the value that this dataset's model had.
    for later, parameter in PARAMETERS.items():
        if parameter.formerly and later in dataset.coords and not dataset[later].ndim:
            sweep["grid"].setdefault(later, parameter.formerly)
    if "figures" in attributes:
        sweep["figures"] = json.loads(attributes["figures"])
    theme = {"theme": json.loads(attributes["theme"])} if "theme" in attributes else {}
    return {**theme, "sweeps": {name: sweep}}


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
