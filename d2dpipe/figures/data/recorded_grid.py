"""What a dataset's attributes say of the grid that made it. A selection or a join leaves them as they were."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from d2dpipe.cell.parameters import PARAMETERS

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class RecordedGrid:
    """The names in the grid. All are empty if the dataset has lost its attributes."""

    keys: tuple[str, ...]
    """Every parameter, own argument and dimension of cases."""
    own_arguments: tuple[str, ...]
    cases: Mapping[str, tuple[str, ...]]
    """For each dimension of cases, the parameters and own arguments that its cases set."""

    @classmethod
    def of(cls, data: xr.Dataset) -> RecordedGrid:
        grid = json.loads(data.attrs.get("config", "{}")).get("grid", {})
        cases = {}
        for name, entry in grid.items():
            if name not in PARAMETERS and isinstance(entry, dict):
                cases[name] = tuple(dict.fromkeys(key for case in entry.values() for key in case))
        set_by_cases = [name for names in cases.values() for name in names]
        own_arguments = [name for name in (*grid, *set_by_cases) if name not in PARAMETERS and name not in cases]
        return cls(tuple(grid), tuple(own_arguments), cases)
