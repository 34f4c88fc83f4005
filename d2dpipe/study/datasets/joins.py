"""Record which own functions each cell ran, and find what a join of datasets would hide.

A joined dataset has only the attributes of its first part. So each record is a variable of floats over the cells, which
xarray joins like any result, and fills with NaN for a part that lacks it. Its name says what it is of, since a join may
drop its attributes.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote

from d2dpipe.cell.identity import digest
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.study.datasets.function_versions import defaults_of, version_of
from d2dpipe.study.datasets.layout import OWN_ARGUMENT, FunctionRecord, listed_labels

if TYPE_CHECKING:
    import xarray as xr

    from d2dpipe.study.grid.points import Sweep

# No measure or argument has a hyphen in its name.
_RECORD_NAME = re.compile(r"own-(version|default-(?P<argument>[^-]+))-(?P<kind>[^-]+)-(?P<label>.+)")
_LONGEST_LABEL = 150  # netCDF allows a name 256 bytes
_HEX_DIGITS = 12  # a float holds these 48 bits exactly


def function_records(sweep: Sweep) -> tuple[FunctionRecord, ...]:
    """List the version of each own function, and each default that the sweep leaves it."""
    parts = sweep.own_parts()
    return tuple(record for (kind, _), part in parts.items() for record in _records_of(kind, part, sweep))


def _records_of(kind: str, part: OwnPart, sweep: Sweep) -> Iterator[FunctionRecord]:
    function = f"{kind}-{_in_a_name(part.label)}"
    shared = {"units": "1"}
    if kind == "measure":
        measures = [measure for measure in sweep.measures if measure.choice == part]
        shared["variables"] = " ".join(name for measure in measures for name in measure.variable_names)

    attributes = {"long_name": f"digest of the version of the {kind} {part.label}", **shared}
    yield FunctionRecord(f"own-version-{function}", kind, part.label, _digest(version_of(part)), attributes)

    for argument, default in sorted(defaults_of(part).items()):
        if argument not in sweep.names and argument not in PARAMETERS:
            long_name = f"default of {argument} in the {kind} {part.label}, or its digest if it is no number"
            attributes = {"long_name": long_name, "default": default, **shared}
            yield FunctionRecord(f"own-default-{argument}-{function}", kind, part.label, _number(default), attributes)


def _in_a_name(label: str) -> str:
    """netCDF allows no slash in a name."""
    quoted = quote(label, safe=":")
    return quoted if len(quoted) <= _LONGEST_LABEL else f"{digest(label)[:_HEX_DIGITS]}...{quoted[-_LONGEST_LABEL:]}"


def _digest(text: str) -> float:
    return float(int(digest(text)[:_HEX_DIGITS], 16))


def _number(value: object) -> float:
    """Give an argument's value as a record holds it."""
    text = str(value)
    with suppress(ValueError):
        if not math.isnan(float(text)):
            return float(text)
    return _digest(text.lower() if text in ("True", "False") else text)


def with_records(dataset: xr.Dataset, records: Collection[FunctionRecord]) -> xr.Dataset:
    """Add a variable for each record. It is NaN in the cells that did not run its function."""
    drops = dataset["n_drops"]
    variables = {}
    for record in records:
        has_run = drops > 0 if record.kind == "measure" else drops.notnull() & (dataset[record.kind] == record.label)
        values = (record.value * has_run).where(has_run)
        variables[record.name] = (values.dims, values.to_numpy(), record.attributes)
    return dataset.assign(variables)


def without_records(dataset: xr.Dataset) -> xr.Dataset:
    """Leave only the variables that are results."""
    return dataset.drop_vars([name for name in dataset.data_vars if _RECORD_NAME.fullmatch(str(name))])


def hidden_differences(dataset: xr.Dataset, variables: Collection[str]) -> list[str]:
    """Word a warning for each function that differs, unseen, among the cells that have a number for these variables."""
    versions = defaultdict(set)
    warnings: list[str] = []
    for name, record, cells in _records_behind(dataset, variables):
        kind, label = name["kind"], unquote(name["label"])
        if name["argument"]:
            warnings += _wrong_labels(dataset, f"{kind} {label}", name["argument"], record, cells)
        elif kind in dataset.coords:
            # A user may have told two versions apart by giving them labels of their own.
            labels = dataset.variables[kind].to_base_variable()
            for shown in _distinct(labels, cells):
                versions[kind, shown].update(_distinct(record, cells & (labels == shown)))
        else:
            versions[kind, label].update(_distinct(record, cells))
    for (kind, label), found in versions.items():
        if len(found) > 1:
            warnings.append(
                f"these cells come from {len(found)} versions of the {kind} {label}, which changed between the sweeps "
                "that were joined. Sweep them all with one version, or give each version a name of its own"
            )
    return list(dict.fromkeys(warnings))


def _records_behind(
    dataset: xr.Dataset, variables: Collection[str]
) -> Iterator[tuple[re.Match[str], xr.Variable, xr.Variable]]:
    """Yield each record's name and values, with the cells in which its function gave one of these variables."""
    for key in dataset.data_vars:
        if name := _RECORD_NAME.fullmatch(str(key)):
            record = dataset.variables[key]
            of_a_measure = record.attrs.get("variables", "").split()
            for variable in variables:
                if variable in dataset and (variable in of_a_measure or not of_a_measure):
                    yield name, record, dataset.variables[variable].notnull() & record.notnull()


def _distinct(values: xr.Variable, cells: xr.Variable) -> list[Any]:
    """List the distinct values in these cells."""
    is_used = cells.any([dimension for dimension in cells.dims if dimension not in values.dims])
    is_used = is_used.set_dims(values.sizes)
    return list(dict.fromkeys(values.to_numpy()[is_used.to_numpy()].tolist()))


def _wrong_labels(
    dataset: xr.Dataset, function: str, argument: str, record: xr.Variable, cells: xr.Variable
) -> Iterator[str]:
    if argument not in dataset.coords or dataset[argument].attrs.get("role", OWN_ARGUMENT) != OWN_ARGUMENT:
        return
    coordinate = dataset.variables[argument].to_base_variable()
    for default in _distinct(record, cells):
        labels = _distinct(coordinate, cells & (record == default))
        given = [label for label in labels if str(label) not in ("", "nan", "None")]
        if wrong := [label for label in given if not math.isclose(_number(label), default, rel_tol=1e-12)]:
            # The attribute is that of the first part, whose default may have been another.
            written = record.attrs.get("default", "")
            its_default = f"its default, {written}" if _number(written) == default else "another value, its default"
            yield (
                f"some cells of the {function} are labelled {argument} = {listed_labels(wrong)}, but their sweep "
                f"left {argument} at {its_default}. Give {argument} to each sweep that you join"
            )
