"""Record in a coordinate which own functions each cell ran, and find what a join of datasets would hide.

A joined dataset has only the attributes of its first part, but xarray keeps a coordinate for each part in which it
differs. This one is a JSON list of `UsedFunction`, or empty where no own function is known to have run.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import PARAMETERS, PART_KINDS
from d2dpipe.study.datasets.function_versions import defaults_of, version_of
from d2dpipe.study.datasets.layout import OWN_ARGUMENT, OWN_FUNCTIONS, is_meant, listed_labels
from d2dpipe.study.grid.points import Along, Sweep

if TYPE_CHECKING:
    import xarray as xr


class UsedFunction(NamedTuple):
    """A cell ran this function."""

    kind: str
    label: str
    version: str
    defaults: dict[str, str]
    """The sweep did not set these own arguments, so they had these values."""
    variables: list[str]
    """A measure gives only these variables. The list is empty for any other part."""


def used_functions(sweep: Sweep) -> Along:
    """Give the coordinate's values. It lies along the dimensions in which the parts vary."""
    used = {key: _used(key[0], part, sweep) for key, part in sweep.own_parts().items()}
    measures = [function for function in used.values() if function.kind == "measure"]
    kinds = [kind for kind in PART_KINDS if kind in sweep.names]
    records = []
    for choices in np.broadcast(*(sweep.array(kind) for kind in kinds)):
        parts = zip(kinds, choices, strict=True)
        functions = [used[kind, part.label] for kind, part in parts if isinstance(part, OwnPart)] + measures
        records.append(json.dumps(functions) if functions else "")
    of_cases = [dimension for kind in kinds if kind in sweep.along for dimension in sweep.along[kind].dimensions]
    varying = {*kinds, *of_cases}
    return Along(tuple(name for name in sweep.axes if name in varying), tuple(records))


def _used(kind: str, part: OwnPart, sweep: Sweep) -> UsedFunction:
    taken = {*sweep.names, *PARAMETERS}
    defaults = {name: value for name, value in sorted(defaults_of(part).items()) if name not in taken}
    measures = [measure for measure in sweep.measures if kind == "measure" and measure.choice == part]
    variables = [name for measure in measures for name in measure.variable_names]
    return UsedFunction(kind, part.label, version_of(part), defaults, variables)


def hidden_differences(dataset: xr.Dataset, variables: Collection[str]) -> list[str]:
    """Word a warning for each function that differs, unseen, among the cells that have a number for these variables."""
    if OWN_FUNCTIONS not in dataset.coords:
        return []
    versions = defaultdict(set)
    warnings: list[str] = []
    for function, cells in _functions_behind(dataset, variables):
        # A user may have told two versions apart by giving them labels of their own.
        labels = _labels(dataset, function.kind, cells) if function.kind in dataset.coords else [function.label]
        for label in labels:
            versions[function.kind, label].add(function.version)
        warnings += _wrong_labels(dataset, function, cells)
    for (kind, label), found in versions.items():
        if len(found) > 1:
            warnings.append(
                f"these cells come from {len(found)} versions of the {kind} {label}, which changed between the sweeps "
                "that were joined. Sweep them all with one version, or give each version a name of its own"
            )
    return list(dict.fromkeys(warnings))


def _functions_behind(dataset: xr.Dataset, variables: Collection[str]) -> Iterator[tuple[UsedFunction, xr.Variable]]:
    """Yield each function with the cells in which it gave a number to one of these variables."""
    records = dataset.variables[OWN_FUNCTIONS].to_base_variable()
    for record in dict.fromkeys(records.to_numpy().ravel().tolist()):
        # A join fills the cells that no part has with NaN.
        if not str(record).startswith("["):
            continue
        for function in map(UsedFunction._make, json.loads(record)):
            for name in variables:
                # The result of `compare` names the variable that it came from.
                origin = dataset.attrs.get("variable", name)
                if name in dataset and (origin in function.variables or not function.variables):
                    cells = dataset.variables[name].notnull() & (records == record)
                    if cells.any():
                        yield function, cells


def _labels(dataset: xr.Dataset, name: str, cells: xr.Variable) -> list[Any]:
    """List the distinct values that a coordinate has in these cells."""
    coordinate = dataset.variables[name].to_base_variable()
    is_used = cells.any([dimension for dimension in cells.dims if dimension not in coordinate.dims])
    is_used = is_used.set_dims(coordinate.sizes)
    return list(dict.fromkeys(coordinate.to_numpy()[is_used.to_numpy()].tolist()))


def _wrong_labels(dataset: xr.Dataset, function: UsedFunction, cells: xr.Variable) -> Iterator[str]:
    for name, default in function.defaults.items():
        if name not in dataset.coords or dataset[name].attrs.get("role") != OWN_ARGUMENT:
            continue
        labels = [label for label in _labels(dataset, name, cells) if str(label) not in ("", "nan", "None")]
        if wrong := [label for label in labels if not is_meant(label, default)]:
            yield (
                f"some cells of the {function.kind} {function.label} are labelled {name} = {listed_labels(wrong)}, "
                f"but their sweep left {name} at its default, {default}. Give {name} to each sweep that you join"
            )
