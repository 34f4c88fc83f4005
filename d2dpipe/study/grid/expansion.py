"""Expand the entries of a grid into its sweep, and the sweep into its cells and the layout of its dataset."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from d2dpipe.cell.cells import Cell, cell_at, describe
from d2dpipe.cell.parameters import DEFAULTS, MAX_FILES, Point
from d2dpipe.cell.steps.scenario import sketched_scenario
from d2dpipe.cell.values.data import MeasuredPositions, told_apart
from d2dpipe.cell.values.kinds import Value
from d2dpipe.cell.variables import broken_assumptions
from d2dpipe.simulation.checks import check_size
from d2dpipe.study.config.cases import Cases
from d2dpipe.study.config.ranges import Axis
from d2dpipe.study.config.schema import check_dimension
from d2dpipe.study.datasets.joins import function_records
from d2dpipe.study.datasets.layout import CASES, Layout, coordinate
from d2dpipe.study.datasets.provenance import sweep_attributes
from d2dpipe.study.grid.defaults import fixed_defaults, how_read, with_derived_defaults
from d2dpipe.study.grid.demands import Demands
from d2dpipe.study.grid.own_arguments import MatchedGrid, check_required_arguments
from d2dpipe.study.grid.points import Along, Selection, Sweep
from d2dpipe.study.warnings import warnings_before_work
from d2dpipe.support.messages import BadValue, KeyPath, under

_MAX_CELLS = 100_000


@dataclass(frozen=True)
class ExpandedSweep:
    """This is a sweep with all that follows from it before any work."""

    sweep: Sweep
    cells: list[Cell]
    layout: Layout
    warnings: list[str]
    position_summaries: list[str]
    """These lines say how its measured positions were read."""


def check_number_of_cells(grids: Iterable[MatchedGrid], key: KeyPath) -> None:
    """Refuse grids that are too large together, before any range makes its points."""
    n_cells = 0
    for grid in grids:
        n_cells += math.prod(entry.size for entry in grid.entries.values() if isinstance(entry, Axis | Cases))
    if n_cells > _MAX_CELLS:
        raise BadValue(key, f"the grid has {n_cells:,} cells, and the limit is {_MAX_CELLS:,}; use fewer values")


def sweep_of(grid: MatchedGrid) -> Sweep:
    """Build the sweep of a grid, before anything is excluded."""
    check_required_arguments(grid)
    axes: dict[str, tuple[Value, ...]] = {}
    scales = {}
    singles = fixed_defaults(grid.entries)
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
    return with_derived_defaults(sweep)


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


def expanded(sweep: Sweep, demands: Demands, earlier_warnings: Sequence[str]) -> ExpandedSweep:
    """Work out the sweep's cells, its warnings and the layout of its dataset. Refuse a cell that cannot be computed."""
    cells = _cells_of(sweep, demands)
    warnings = [*earlier_warnings, *_errors_left_out(sweep), *warnings_before_work(cells, demands)]
    layout = _layout_of(sweep, cells, demands)
    return ExpandedSweep(sweep, cells, layout, warnings, list(how_read(sweep, cells)))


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


def _cells_of(sweep: Sweep, demands: Demands) -> list[Cell]:
    """Give the cells that the sweep does not exclude."""
    _check_names_of_measures(sweep)
    cells = []
    for position, point in sweep.points():
        _check_objective(point)
        _check_side(point)
        n_files, demand_digest = _catalogue(point, demands)
        cell = cell_at(position, point, n_files, demand_digest)
        if sweep.measures:
            cell = replace(cell, measures=sweep.measures_at(position))
        _check_simulation(cell)
        cells.append(cell)
    return cells


def _check_names_of_measures(sweep: Sweep) -> None:
    for measure in sweep.measures:
        for name in measure.variable_names:
            if name in sweep.names:
                problem = f"the measure {measure.name} would give the variable {name}, which is also a key of the grid"
                raise BadValue(("measures",), f"{problem}; rename one of them")


def _errors_left_out(sweep: Sweep) -> list[str]:
    """Word a warning for each measure whose percentiles' errors would have the name of a key of the grid."""
    names = [measure.percentile_errors.name for measure in sweep.measures]
    consequence = "so the dataset leaves out the standard errors of that name; rename the key to get them"
    return [f"{name} is a key of the grid, {consequence}" for name in names if name in sweep.names]


def _check_objective(point: Point) -> None:
    if point.objective == "refined" and (broken := broken_assumptions("p_offload_refined", point)):
        changes = " and ".join(f"{name}: {point[name]}" for name in broken)
        advice = "use objective: simulation with drops, or leave these cells out with 'exclude'"
        raise BadValue(("grid", "objective"), f"the refined analysis does not hold with {changes}; {advice}")
    if point.objective == "simulation" and not point.drops:
        advice = "give drops, such as 1000: the design that the search finds is judged on that many fresh drops"
        raise BadValue(("grid", "objective"), f"simulation needs drops, but drops is 0; {advice}")


def _check_side(point: Point) -> None:
    positions = point.positions
    if isinstance(positions, MeasuredPositions) and point.side < positions.points.extent:
        raise BadValue(
            ("grid", "side"),
            f"{point.side:.12g} m is below the extent of {positions}, which is {positions.points.extent:.12g} m; "
            "give at least that, or leave side out so that it follows from the data",
        )


def _catalogue(point: Point, demands: Demands) -> tuple[int, str | None]:
    """Give the number of files, and the digest of their counts if the demand is measured."""
    demand = point.demand
    if isinstance(demand, str):
        return point.get("N_f", DEFAULTS["N_f"]), None
    n_files = len(demands[demand].counts)
    if "N_f" in point:
        n_files = min(n_files, point.N_f)
    if n_files > MAX_FILES:
        raise BadValue(("grid", "demand"), f"{demand} has over {MAX_FILES:,} items; set N_f to keep the top ones")
    return n_files, demands.digest(demand, n_files)


def _check_simulation(cell: Cell) -> None:
    if not cell.simulation:
        return
    try:
        check_size(sketched_scenario(cell.simulation))
    except ValueError as error:
        raise BadValue(("grid", "drops"), f"cannot simulate the cell {describe(cell.point)}: {error}") from None


def _layout_of(sweep: Sweep, cells: Sequence[Cell], demands: Demands) -> Layout:
    n_files = max(cell.analysis.n_files for cell in cells)
    coordinates = {name: _coordinate_in(sweep, name) for name in sweep.names}
    items = {str(source): demands[source].items[:n_files] for source in sweep.measured_demands()}
    along = {name: entry.dimensions for name, entry in sweep.along.items()}
    return Layout(
        tuple(sweep.axes),
        coordinates,
        items,
        n_files,
        sweep_attributes(sweep, demands),
        along,
        paired=sweep.paired,
        measures=sweep.measures,
        gives_objective="objective" in sweep.given,
        function_records=function_records(sweep),
    )


def _coordinate_in(sweep: Sweep, name: str) -> tuple[list[Any], dict[str, str]]:
    values, attributes = coordinate(name, sweep.along[name].values if name in sweep.along else sweep.values(name))
    if name in sweep.cases:
        attributes["role"] = CASES
    if name in sweep.scales:
        attributes["scale"] = sweep.scales[name]
    return values, attributes
