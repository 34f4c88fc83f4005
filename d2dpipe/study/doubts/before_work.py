"""These doubts are known before any work. Each gives one warning for a sweep."""

from collections.abc import Iterator, Sequence

from d2dpipe.cell.cells import Cell, describe
from d2dpipe.cell.validity import broken_assumptions
from d2dpipe.cell.values.demand_sources import DemandArray, MeasuredDemand
from d2dpipe.inputs.demand.counts import short_trace_warning
from d2dpipe.study.doubts.about_measures import measures_without_drops
from d2dpipe.study.doubts.about_users import doubts_about_data
from d2dpipe.study.doubts.unit_slips import unit_slips
from d2dpipe.study.grid.demands import Demands


def doubts(cells: Sequence[Cell], demands: Demands) -> Iterator[str]:
    yield from unit_slips(cells)
    yield from _too_few_users(cells)
    yield from _no_numbers(cells)
    yield from measures_without_drops(cells)
    yield from _about_demand(cells, demands)
    yield from doubts_about_data(cells)


def _too_few_users(cells: Sequence[Cell]) -> Iterator[str]:
    drawn = [cell.point for cell in cells if cell.simulation and isinstance(cell.point.positions, str)]
    users = min((point.density * point.side**2 for point in drawn if point.world == "cell"), default=1)
    if users < 1:
        yield f"side and density give only {users:.2g} users a drop; a simulation that sees no user is NaN"


def _no_numbers(cells: Sequence[Cell]) -> Iterator[str]:
    blank = [cell for cell in cells if not cell.simulation and broken_assumptions("p_offload_refined", cell.point)]
    if blank:
        yield (
            f"no analysis holds for {len(blank):,} of the {len(cells):,} cells, such as {describe(blank[0].point)}, "
            "so they have no offloading probability; give drops, such as 1000, to simulate them"
        )


def _about_demand(cells: Sequence[Cell], demands: Demands) -> Iterator[str]:
    most_files: dict[MeasuredDemand, int] = {}
    for cell in cells:
        if cell.measured_demand:
            most_files[cell.measured_demand] = max(most_files.get(cell.measured_demand, 0), cell.analysis.n_files)
    for source, n_files in most_files.items():
        demand = demands[source]
        yield from demand.warnings
        is_uniform_law = isinstance(source, DemandArray) and demand.counts[0] == 1
        if not is_uniform_law and (short := short_trace_warning(demand.counts, n_files)):
            yield f"{source}: {short}"
