"""Turn a sweep's points into cells, and refuse any that cannot be computed."""

from dataclasses import replace

from d2dpipe.cell.cells import Cell, cell_at, describe
from d2dpipe.cell.parameters import DEFAULTS, MAX_FILES, Point
from d2dpipe.cell.stages.simulator_inputs import sketched_world
from d2dpipe.cell.validity import broken_assumptions
from d2dpipe.simulation.checks import check_size
from d2dpipe.study.grid.demands import Demands
from d2dpipe.study.grid.square import check_side
from d2dpipe.study.grid.sweep import Sweep
from d2dpipe.support.messages import BadValue


def cells_of(sweep: Sweep, demands: Demands) -> list[Cell]:
    """Give the cells that the sweep does not exclude."""
    _check_names_of_measures(sweep)
    cells = []
    for position, point in sweep.points():
        _check_objective(point)
        check_side(point)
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


def _check_objective(point: Point) -> None:
    if point.objective == "refined" and (broken := broken_assumptions("p_offload_refined", point)):
        changes = " and ".join(f"{name}: {point[name]}" for name in broken)
        advice = "use objective: simulation with drops, or leave these cells out with 'exclude'"
        raise BadValue(("grid", "objective"), f"the refined analysis does not hold with {changes}; {advice}")
    if point.objective == "simulation" and not point.drops:
        advice = "give drops, such as 1000: the design that the search finds is judged on that many fresh drops"
        raise BadValue(("grid", "objective"), f"simulation needs drops, but drops is 0; {advice}")


def _check_simulation(cell: Cell) -> None:
    if not cell.simulation:
        return
    try:
        check_size(sketched_world(cell.simulation))
    except ValueError as error:
        raise BadValue(("grid", "drops"), f"cannot simulate the cell {describe(cell.point)}: {error}") from None
