"""Only the results can raise these doubts. Each gives one warning for a sweep."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from d2dpipe.cell.cells import Cell, describe
from d2dpipe.cell.declared_measures import Measure
from d2dpipe.cell.stages.stage_records import Outcome
from d2dpipe.cell.validity import holds
from d2dpipe.simulation.positions.own_positions import SeenUsers
from d2dpipe.study.doubts.about_measures import infinite_values_doubts
from d2dpipe.study.doubts.about_users import tiny_cover_doubt, wrong_number_doubt
from d2dpipe.study.doubts.density_use import DensityUse
from d2dpipe.support.messages import counted

_TOLERABLE_NOISE_LOSS = 0.05
_TOLERABLE_NOISE_LOSS_OF_THE_OPTIMUM = 0.02


class _Loss(NamedTuple):
    """The noise takes this much of a cell's offloading probability."""

    amount: float
    cell: Cell | None = None


class _Imprecise(NamedTuple):
    """This cell reached `drops` before its `precision`."""

    cell: Cell
    error: float
    n_drops: int

    @property
    def shortfall(self) -> float:
        return math.inf if math.isnan(self.error) else self.error / self.cell.point.precision


class LateDoubts:
    """It watches a sweep's cells as they are added. A sweep that gives `objective` has thought of the noise."""

    def __init__(self, gives_objective: bool) -> None:
        self._watches_noise = not gives_objective
        self._of_the_optimum = _Loss(_TOLERABLE_NOISE_LOSS_OF_THE_OPTIMUM)
        self._of_another_policy = _Loss(_TOLERABLE_NOISE_LOSS)
        self._density_use = DensityUse()
        self._wrong_number: str | None = None
        self._tiny_cover: str | None = None
        self._imprecise: list[_Imprecise] = []
        self._infinite: dict[Measure, Cell] = {}

    def add(self, cell: Cell, analysed: Outcome, shards: Sequence[Outcome]) -> None:
        if self._watches_noise:
            self._add_noise(cell, analysed.numbers["noise_loss"])
        if seen := SeenUsers.merged(shard.numbers for shard in shards):
            self._tiny_cover = self._tiny_cover or tiny_cover_doubt(cell, seen)
            if not self._wrong_number and self._density_use.in_cell(cell):
                self._wrong_number = wrong_number_doubt(cell, seen)

    def add_infinite_values(self, measure: Measure, cell: Cell) -> None:
        """Cells may come in any order, and the warning names the first in the grid."""
        self._infinite[measure] = min(self._infinite.get(measure, cell), cell, key=lambda each: each.position)

    def add_precision(self, cell: Cell, error: float, n_drops: float) -> None:
        """Note the standard error that a cell with a `precision` has reached."""
        if not error <= cell.point.precision:
            self._imprecise.append(_Imprecise(cell, error, int(n_drops)))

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

    def warnings(self) -> list[str]:
        doubts = [self._about_noise(), self._wrong_number, self._tiny_cover, self._about_precision()]
        doubts += infinite_values_doubts(self._infinite)
        return [doubt for doubt in doubts if doubt]

    def _add_noise(self, cell: Cell, loss: float) -> None:
        if cell.point.policy == "optimal":
            if loss > self._of_the_optimum.amount and holds("p_offload_refined", cell.point):
                self._of_the_optimum = _Loss(loss, cell)
        elif loss > self._of_another_policy.amount and holds("p_offload", cell.point):
            self._of_another_policy = _Loss(loss, cell)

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
