"""A sweep: its axes, its fixed parameters, and the points that it spans."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from d2dpipe.cell.own.own_part import OwnPart
from d2dpipe.cell.parameters import DEFAULTS, PART_KINDS, Point
from d2dpipe.cell.values.demand_sources import Measured
from d2dpipe.cell.values.kinds_of_value import Value
from d2dpipe.study.config.axes import Axis
from d2dpipe.support.messages import BadValue, KeyPath

MAX_CELLS = 100_000

Selection = Mapping[str, tuple[Value, ...]]


@dataclass(frozen=True)
class Sweep:
    axes: dict[str, tuple[Value, ...]]
    """In the config's order."""
    scales: dict[str, str]
    """`linear` or `log`, for the axes that were given as ranges."""
    fixed: dict[str, Value]
    """Every other parameter. `N_f` is left out where a table decides it."""
    given: frozenset[str]
    """The parameters that the user wrote."""
    exclude: tuple[Selection, ...]

    def values(self, name: str) -> tuple[Value, ...]:
        return self.axes.get(name) or ((self.fixed[name],) if name in self.fixed else ())

    def meant_by(self, name: str, value: Value) -> Value:
        """The sweep's value that differs from this one only by rounding, as np.arange's 0.8000000000000002 from 0.8."""
        if not isinstance(value, float):
            return value
        close = [v for v in self.values(name) if isinstance(v, float) and math.isclose(v, value, rel_tol=1e-12)]
        return min(close, key=lambda v: abs(v - value), default=value)

    def own_parts(self) -> dict[tuple[str, str], OwnPart]:
        """The user's own functions, by parameter and label."""
        values = ((name, value) for name in PART_KINDS for value in self.values(name))
        return {(name, value.label): value for name, value in values if isinstance(value, OwnPart)}

    def measured(self) -> list[Measured]:
        return [value for value in self.values("demand") if isinstance(value, Measured)]

    def points(self) -> Iterator[tuple[int, Point]]:
        """Each point that is not excluded, with its position in the flattened grid."""
        for position, values in enumerate(itertools.product(*self.axes.values())):
            point = self.fixed | dict(zip(self.axes, values, strict=True))
            if not any(all(point[name] in among for name, among in rule.items()) for rule in self.exclude):
                yield position, Point(point)

    def check_selection(self, selection: Selection, key: KeyPath) -> None:
        """Refuse a selection that names a value which the sweep does not have."""
        for name, values in selection.items():
            for value in values:
                if value not in self.values(name):
                    present = [f"{v:.15g}" if isinstance(v, float) else str(v) for v in self.values(name)]
                    listing = ", ".join(present[:20]) + (", …" if present[20:] else "") or "none"
                    raise BadValue((*key, name), f"{value} is not in the sweep, whose values of {name} are: {listing}")


def check_size(grids: Iterable[Mapping[str, Any]], key: KeyPath) -> None:
    cells = sum(math.prod(entry.size for entry in grid.values() if isinstance(entry, Axis)) for grid in grids)
    if cells > MAX_CELLS:
        raise BadValue(key, f"the grid has {cells:,} cells, and the limit is {MAX_CELLS:,}; use fewer values")


def expand(grid: Mapping[str, Any], exclude: Iterable[Selection]) -> Sweep:
    """The sweep of a validated grid."""
    axes, scales, fixed = {}, {}, dict(DEFAULTS)
    for name, entry in grid.items():
        if not isinstance(entry, Axis):
            fixed[name] = entry
            continue
        del fixed[name]
        try:
            axes[name] = entry.values()
        except ValueError as error:
            raise BadValue(("grid", name), str(error)) from None
        if entry.scale:
            scales[name] = entry.scale
    if "N_f" not in grid and set(axes.get("demand") or [fixed["demand"]]) != {"zipf"}:
        del fixed["N_f"]
    sweep = Sweep(axes, scales, fixed, frozenset(grid), ())
    rules = ({name: tuple(sweep.meant_by(name, v) for v in among) for name, among in rule.items()} for rule in exclude)
    sweep = replace(sweep, exclude=tuple(rules))
    for index, rule in enumerate(sweep.exclude):
        if not rule:
            raise BadValue(("exclude", index), "is empty; name the cells to leave out, such as {policy: uniform}")
        sweep.check_selection(rule, ("exclude", index))
    if next(sweep.points(), None) is None:
        raise BadValue(("exclude",), "leaves no cell to compute")
    return sweep
