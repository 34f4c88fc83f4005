"""Warn about a sweep that is allowed, but is perhaps not what its user meant.

Some warnings are known before any work, and others need the results. Each cause gives one warning for a sweep, however
many cells it touches. Those about the users' number and spread are worded in `position_warnings.py`. No cell depends on
this code.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from d2dpipe.cell.cells import Cell, describe
from d2dpipe.cell.declaration import Parameter
from d2dpipe.cell.measures import Measure, name_of
from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.steps.outcome import Outcome
from d2dpipe.cell.values.data import DemandArray, MeasuredDemand
from d2dpipe.cell.values.kinds import WithUnit
from d2dpipe.cell.variables import broken_assumptions, holds
from d2dpipe.inputs.demand.counts import short_trace_warning
from d2dpipe.simulation.positions.own_positions import SeenUsers
from d2dpipe.study.grid.demands import Demands
from d2dpipe.study.position_warnings import (
    DensityUse,
    measured_positions_warnings,
    tiny_cover_warning,
    wrong_number_warning,
)
from d2dpipe.support.messages import counted

_VALUES_OF_A_LONG_AXIS = 5
_TOLERABLE_NOISE_LOSS = 0.05
_TOLERABLE_NOISE_LOSS_OF_THE_OPTIMUM = 0.02


def warnings_before_work(cells: Sequence[Cell], demands: Demands) -> Iterator[str]:
    """Give the warnings that follow from a sweep's values and inputs."""
    yield from _about_units(cells)
    yield from _too_few_users(cells)
    yield from _no_numbers(cells)
    yield from _measures_without_drops(cells)
    yield from _about_demand(cells, demands)
    yield from measured_positions_warnings(cells)


def _about_units(cells: Sequence[Cell]) -> Iterator[str]:
    """Warn of bare numbers that were probably meant in another unit. Each parameter declares which those are."""
    for name, parameter in PARAMETERS.items():
        if parameter.unusual and (warning := _about_unit(parameter, {cell.point[name] for cell in cells})):
            yield warning


def _about_unit(parameter: Parameter[Any], values: set[float]) -> str | None:
    bare = sorted(value for value in values if not isinstance(value, WithUnit))
    for span in parameter.unusual:
        unlikely = [value for value in bare if span.above < value < span.below]
        # A long axis may pass through such values, as one of powers does between 0 and 1 dBm.
        passes_through = len(values) >= _VALUES_OF_A_LONG_AXIS and 2 * len(unlikely) < len(values)
        if unlikely and not passes_through:
            value = f"{unlikely[0]:g}"
            read_as = f"{value} {parameter.kind.unit.symbol}"
            advice = span.advice.format(value)
            return f"{parameter.name} is read as {read_as}; {advice}. If it is right, write {read_as}"
    return None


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


def _measures_without_drops(cells: Sequence[Cell]) -> Iterator[str]:
    if cells[0].measures and not any(cell.simulation for cell in cells):
        names = ", ".join(map(name_of, cells[0].measures))
        yield (
            f"measures are taken in simulated drops, and this sweep has none, so {names} will be NaN; "
            "give drops, such as 1000, or a precision"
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


class _NoiseLoss(NamedTuple):
    """The noise takes this much of a cell's offloading probability."""

    amount: float
    cell: Cell | None = None


class _ImpreciseCell(NamedTuple):
    """This cell reached `drops` before its `precision`."""

    cell: Cell
    error: float
    n_drops: int

    @property
    def shortfall(self) -> float:
        return math.inf if math.isnan(self.error) else self.error / self.cell.point.precision


class WarningsAfterWork:
    """It watches a sweep's cells as they are added, for the warnings that only the results can raise.

    A sweep that gives `objective` has thought of the noise.
    """

    def __init__(self, gives_objective: bool) -> None:
        self._watches_noise = not gives_objective
        self._of_the_optimum = _NoiseLoss(_TOLERABLE_NOISE_LOSS_OF_THE_OPTIMUM)
        self._of_another_policy = _NoiseLoss(_TOLERABLE_NOISE_LOSS)
        self._density_use = DensityUse()
        self._wrong_number: str | None = None
        self._tiny_cover: str | None = None
        self._imprecise: list[_ImpreciseCell] = []
        self._infinite: dict[Measure, Cell] = {}
        self._stateful: set[str] = set()

    def add(self, cell: Cell, analysed: Outcome, shards: Sequence[Outcome]) -> None:
        if self._watches_noise:
            self._add_noise(cell, analysed.numbers["noise_loss"])
        if seen := SeenUsers.merged(shard.numbers for shard in shards):
            self._tiny_cover = self._tiny_cover or tiny_cover_warning(cell, seen)
            if not self._wrong_number and self._density_use.in_cell(cell):
                self._wrong_number = wrong_number_warning(cell, seen)

    def add_stateful(self, functions: Iterable[str]) -> None:
        self._stateful.update(functions)

    def add_infinite_values(self, measure: Measure, cell: Cell) -> None:
        """Cells may come in any order, and the warning names the first in the grid."""
        self._infinite[measure] = min(self._infinite.get(measure, cell), cell, key=lambda each: each.position)

    def add_precision(self, cell: Cell, error: float, n_drops: float) -> None:
        """Note the standard error that a cell with a `precision` has reached."""
        if not error <= cell.point.precision:
            self._imprecise.append(_ImpreciseCell(cell, error, int(n_drops)))

    def texts(self) -> list[str]:
        """Word the warnings about all the cells that were added."""
        found = [self._about_noise(), self._wrong_number, self._tiny_cover, self._about_precision()]
        found += map(_about_state, sorted(self._stateful))
        found += _about_infinite_values(self._infinite)
        return [warning for warning in found if warning]

    def _about_precision(self) -> str | None:
        if not self._imprecise:
            return None
        worst = max(self._imprecise, key=lambda each: each.shortfall)
        reached = "no standard error" if math.isnan(worst.error) else f"only {worst.error:.2g}"
        return (
            f"drops ran out before the precision was reached in {counted(len(self._imprecise), 'cell')}. For precision "
            f"{worst.cell.point.precision:g}, the cell {describe(worst.cell.point)} reached {reached} in "
            f"{counted(worst.n_drops, 'drop')}; raise drops, or leave it out"
        )

    def _add_noise(self, cell: Cell, loss: float) -> None:
        if cell.point.policy == "optimal":
            if loss > self._of_the_optimum.amount and holds("p_offload_refined", cell.point):
                self._of_the_optimum = _NoiseLoss(loss, cell)
        elif loss > self._of_another_policy.amount and holds("p_offload", cell.point):
            self._of_another_policy = _NoiseLoss(loss, cell)

    def _about_noise(self) -> str | None:
        optimum = self._of_the_optimum
        other = self._of_another_policy
        if other.cell:
            redesign = "objective: refined to design policy: optimal for the noise, or " if optimum.cell else ""
            return (
                f"noise takes {other.amount:.3f} from the offloading probability in the cell "
                f"{describe(other.cell.point)}, but p_offload, the paper's formula, ignores noise and may rank "
                f"policies wrongly. Compare them by p_offload_refined, or simulate them with drops. Set {redesign}"
                "objective: paper to go on without this warning"
            )
        if optimum.cell:
            return (
                f"noise lowers p_offload_refined by {optimum.amount:.3f} in the cell {describe(optimum.cell.point)}, "
                "but policy: optimal maximises the paper's formula, which ignores noise. Set objective: refined to "
                "design for the noise, or objective: paper to keep the paper's design"
            )
        return None


def _about_state(function: str) -> str:
    """`function` is a kind of part and a label."""
    return (
        f"the {function} keeps state: given the same arguments again, it returned another result. Its numbers then "
        "depend on the drops and cells that ran before, and the seed does not repeat them. Take every random number "
        "from rng, or from a generator that each call seeds alike where there is no rng. Caches and positions that "
        "carry over in time need replacement and mobility, which are still to come"
    )


def _about_infinite_values(first_cells: Mapping[Measure, Cell]) -> Iterator[str]:
    """Give one warning for each cause. `first_cells` has each measure that gave an infinite value, and where it did."""
    by_cause: dict[str, list[Measure]] = {}
    for measure in sorted(first_cells, key=lambda measure: measure.name):
        by_cause.setdefault(_likely_cause(measure, first_cells[measure]), []).append(measure)
    for cause, measures in by_cause.items():
        names = ", ".join(measure.mean.name for measure in measures)
        yield (
            f"infinite values leave {names} infinite and without a standard error, as in the cell "
            f"{describe(first_cells[measures[0]].point)}. The percentiles still hold. {cause}"
        )


def _likely_cause(measure: Measure, cell: Cell) -> str:
    if cell.point.noise == -math.inf and cell.point.world == "cell":
        return (
            "With noise: off in the square, a link that is alone in its slot has an infinite SINR and rate; for a "
            "finite mean, set noise or use world: plane"
        )
    if measure.choice == "sinr":
        return "A link that the channel blocks has an SINR of -inf dB"
    return "For a finite mean, leave such values out in your function, as it may divide by a rate of 0"
