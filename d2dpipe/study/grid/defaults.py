"""Fill in the values that a user leaves out of a grid.

Most are the declared defaults, but three follow from other values. Without `drops`, a cell takes as many as its
`precision` needs, or else none at all. The side and the density follow from measured positions. `N_f` is left open
where a table of demand decides it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.parameters import DEFAULTS, MAX_DROPS
from d2dpipe.cell.values.data import MeasuredPositions
from d2dpipe.cell.values.kinds import Value, WithUnit
from d2dpipe.study.config.cases import written_values
from d2dpipe.study.grid.points import Along, Sweep
from d2dpipe.support.messages import counted

_FROM_DATA = ("side", "density")


def fixed_defaults(entries: Mapping[str, Any]) -> dict[str, Value]:
    """Give the value of each parameter that the user leaves out.

    One that is missing here follows from other values.
    """
    defaults = dict(DEFAULTS)
    if any(written_values(entries, "precision")):
        del defaults["drops"]
    if "N_f" not in entries and any(demand != "zipf" for demand in written_values(entries, "demand")):
        del defaults["N_f"]
    if any(isinstance(positions, MeasuredPositions) for positions in written_values(entries, "positions")):
        for name in _FROM_DATA:
            del defaults[name]
    return defaults


def with_derived_defaults(sweep: Sweep) -> Sweep:
    """Fill in the values that `fixed_defaults` left to follow from others."""
    return _with_squares(_with_drops(sweep))


def how_read(sweep: Sweep, cells: Sequence[Cell]) -> Iterator[str]:
    """Word the users, frames, side and density of each table of positions, and how it was read."""
    for positions in sweep.measured_positions():
        if points := [cell.point for cell in cells if cell.point.positions == positions]:
            side = f"side {_span([point.side for point in points])} m"
            density = f"density {_span([point.density for point in points])} users/m²"
            yield f"{positions}: {_users(positions)}, {side}, {density}; {positions.points.summary}"
    for name in sweep.from_data:
        if name in sweep.along and len(sweep.values(name)) > 1:
            dimensions = " and ".join(sweep.along[name].dimensions)
            yield f"{name} follows from the data and differs between cells, so it is a coordinate along {dimensions}"


def _with_drops(sweep: Sweep) -> Sweep:
    """Give every cell of the sweep a value of `drops`."""
    if "drops" in sweep.axes or "drops" in sweep.fixed:
        return sweep
    # Some cases may give drops, and leave None for the others.
    given = sweep.array("drops") if "drops" in sweep.along else np.array(None)
    implied = np.where(sweep.array("precision") > 0, MAX_DROPS, 0)
    if len(np.unique(implied)) == 1:
        implied = implied.flat[0]
    drops = np.where(np.equal(given, np.array(None)), implied, given)
    if not drops.ndim:
        return replace(sweep, fixed=sweep.fixed | {"drops": int(drops)})
    by_cases = sweep.along["drops"].dimensions if "drops" in sweep.along else ()
    dimensions = tuple(name for name, size in zip(sweep.axes, drops.shape, strict=True) if size > 1 or name in by_cases)
    along = Along(dimensions, tuple(int(value) for value in drops.flat))
    return replace(sweep, along=sweep.along | {"drops": along})


def _with_squares(sweep: Sweep) -> Sweep:
    """Fill in a side and a density wherever the sweep lacks one: those of the cell's data, or else the paper's."""
    if not sweep.measured_positions():
        return sweep
    positions = sweep.array("positions")
    sweep = _filled(sweep, "side", _in_each_cell(_side_of, positions))
    return _filled(sweep, "density", _in_each_cell(_density_of, positions, sweep.array("side")))


def _side_of(positions: Value) -> float:
    if isinstance(positions, MeasuredPositions):
        return WithUnit(positions.points.extent)
    return float(DEFAULTS["side"])


def _density_of(positions: Value, side: float) -> float:
    if isinstance(positions, MeasuredPositions):
        return WithUnit(positions.points.mean_users / side**2)
    return float(DEFAULTS["density"])


def _filled(sweep: Sweep, name: str, following: NDArray[Any]) -> Sweep:
    """Fill in these values of a parameter in the cells that have none."""
    by_cases = sweep.along.get(name)
    if by_cases and None in by_cases.values:
        following = _in_each_cell(lambda given, other: other if given is None else given, sweep.array(name), following)
    elif name in sweep.names:
        return sweep
    from_data = sweep.from_data | {name: by_cases}
    if not by_cases and len(set(following.flat)) == 1:
        return replace(sweep, fixed=sweep.fixed | {name: following.flat[0]}, from_data=from_data)
    sizes = dict(zip(sweep.axes, following.shape, strict=True))
    dimensions = tuple(axis for axis, size in sizes.items() if size > 1 or (by_cases and axis in by_cases.dimensions))
    return replace(sweep, along=sweep.along | {name: Along(dimensions, tuple(following.flat))}, from_data=from_data)


def _in_each_cell(function: Callable[..., float], *arrays: NDArray[Any]) -> NDArray[Any]:
    """Apply the function in each cell, to arrays of objects that broadcast over the grid."""
    cells = np.broadcast(*arrays)
    results = (function(*values) for values in zip(*cells.iters, strict=True))
    return np.fromiter(results, object).reshape(cells.shape)


def _users(positions: MeasuredPositions) -> str:
    sizes = positions.points.frame_sizes.tolist()
    if len(sizes) == 1:
        return f"{counted(sizes[0], 'user')} in 1 frame"
    return f"{len(sizes):,} frames of {_span(sizes)} users, {positions.points.mean_users:.6g} on average"


def _span(values: Sequence[float]) -> str:
    least = min(values)
    most = max(values)
    return f"{least:.7g}" if least == most else f"{least:.7g} to {most:.7g}"
