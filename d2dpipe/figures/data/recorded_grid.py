"""What a dataset's attributes say of the grid that made it. A selection or a join leaves them as they were."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from d2dpipe.cell.parameters import MAX_DROPS, PARAMETERS
from d2dpipe.study.datasets.layout import OWN_ARGUMENT

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class RecordedGrid:
    """The grid of the sweep that made a dataset. It is empty if the dataset has lost its attributes."""

    values: Mapping[str, list[Any]]
    """The values of each parameter and own argument as a config writes them, and the labels of all cases."""
    cases: Mapping[str, set[str]]
    """For each dimension of cases, the parameters and own arguments that its cases set."""

    @classmethod
    def of(cls, data: xr.Dataset) -> RecordedGrid:
        grid = json.loads(data.attrs.get("config", "{}")).get("grid", {})
        values: dict[str, list[Any]] = {}
        cases = {}
        for name, entry in grid.items():
            if name not in PARAMETERS and isinstance(entry, dict):
                values[name] = list(entry)
                cases[name] = {key for case in entry.values() for key in case}
                values |= {key: [case[key] for case in entry.values() if key in case] for key in cases[name]}
            else:
                values[name] = entry if isinstance(entry, list) else [entry]
        if "drops" not in grid and "precision" in values:
            # A config leaves out the drops that follow from a precision.
            implied = [MAX_DROPS if precision else 0 for precision in values["precision"]]
            values["drops"] = [*values.get("drops", []), *implied]
        return cls(values, cases)


def own_arguments_of(data: xr.Dataset) -> list[str]:
    """The coordinates that are arguments of the user's own functions."""
    return [str(name) for name, values in data.coords.items() if values.attrs.get("role") == OWN_ARGUMENT]
