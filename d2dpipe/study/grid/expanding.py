"""Expand the entries of a grid into its sweep."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from d2dpipe.cell.parameters import DEFAULTS
from d2dpipe.cell.values.data import MeasuredPositions, told_apart
from d2dpipe.cell.values.kinds import Value
from d2dpipe.study.config.axes import Axis
from d2dpipe.study.config.cases import Cases, written_values
from d2dpipe.study.grid.most_drops import with_drops
from d2dpipe.study.grid.names import check_dimension
from d2dpipe.study.grid.own_arguments import MatchedGrid, check_required_arguments
from d2dpipe.study.grid.square import FROM_DATA, with_squares
from d2dpipe.study.grid.sweep import Along, Selection, Sweep
from d2dpipe.support.messages import BadValue, KeyPath, under

MAX_CELLS = 100_000


def check_number_of_cells(grids: Iterable[MatchedGrid], key: KeyPath) -> None:
    n_cells = 0
    for grid in grids:
        n_cells += math.prod(entry.size for entry in grid.entries.values() if isinstance(entry, Axis | Cases))
    if n_cells > MAX_CELLS:
        raise BadValue(key, f"the grid has {n_cells:,} cells, and the limit is {MAX_CELLS:,}; use fewer values")


def expand(grid: MatchedGrid) -> Sweep:
    """Build the sweep of a grid, before anything is excluded."""
    check_required_arguments(grid)
    axes: dict[str, tuple[Value, ...]] = {}
    scales = {}
    singles = _defaults(grid.entries)
    for name, entry in grid.entries.items():
        with under("grid", name):
            if isinstance(entry, Cases):
                check_dimension(name)
                axes[name] = tuple(entry.by_label)
            elif isinstance(entry, Axis):
                axes[name] = entry.values()
                if entry.scale:
                    scales[name] = entry.scale
            else:
                singles[name] = entry

    cases = _set_by_cases(grid.entries)
    along = {}
    for dimension, names in cases.items():
        for name in names:
            with under("grid", dimension):
                along[name] = _along_cases(name, dimension, grid.entries[dimension], singles.get(name))
    fixed = {name: value for name, value in singles.items() if name not in axes and name not in along}
    given = frozenset([*grid.entries, *along])
    sweep = Sweep(axes, scales, fixed, given, (), along, cases, grid.arguments)
    return with_squares(with_drops(sweep))


def excluding(sweep: Sweep, rules: Iterable[Selection]) -> Sweep:
    """Take the cells that these rules select out of the sweep."""
    exclude = []
    for index, rule in enumerate(rules):
        if not rule:
            raise BadValue(("exclude", index), "is empty; name the cells to leave out, such as {policy: uniform}")
        exclude.append(sweep.selected(rule, ("exclude", index)))
    sweep = replace(sweep, exclude=tuple(exclude))
    if next(sweep.points(), None) is None:
        raise BadValue(("exclude",), "leaves no cell to compute")
    return sweep


def _defaults(entries: Mapping[str, Any]) -> dict[str, Value]:
    """Give the value of each parameter that the user leaves out.

    One that is missing here is decided by other values.
    """
    defaults = dict(DEFAULTS)
    if any(written_values(entries, "precision")):
        del defaults["drops"]
    if "N_f" not in entries and any(demand != "zipf" for demand in written_values(entries, "demand")):
        del defaults["N_f"]
    if any(isinstance(positions, MeasuredPositions) for positions in written_values(entries, "positions")):
        for name in FROM_DATA:
            del defaults[name]
    return defaults


def _set_by_cases(entries: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    """List the names that each dimension of cases sets. No name may vary in two ways."""
    dimension_of: dict[str, str] = {}
    dimensions = {dimension: entry for dimension, entry in entries.items() if isinstance(entry, Cases)}
    for dimension, cases in dimensions.items():
        for name in cases.names:
            key = ("grid", dimension)
            if name in dimensions:
                raise BadValue(key, f"these cases set {name}, which is also a dimension of cases; rename that")
            if name in dimension_of:
                raise BadValue(key, f"these cases set {name}, and so do those of {dimension_of[name]}; keep it in one")
            if not isinstance(entries.get(name), Axis):
                dimension_of[name] = dimension
            elif cases.given(name):  # otherwise `--config` has put the axis in their place
                advice = "give it a single value under 'grid' or none, or take it out of the cases"
                raise BadValue(key, f"these cases set {name}, which is also an axis; {advice}")
    return {
        dimension: tuple(name for name in dimension_of if dimension_of[name] == dimension) for dimension in dimensions
    }


def _along_cases(name: str, dimension: str, cases: Cases, fallback: Value | None) -> Along:
    values = [case.get(name, fallback) for case in cases.by_label.values()]
    distinct = tuple(dict.fromkeys(value for value in values if value is not None))
    try:
        labelled = dict(zip(distinct, told_apart(distinct), strict=True))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    return Along((dimension,), tuple(labelled.get(value) for value in values))
