"""A cell's work as steps, and the one function that runs a step, for the workflow and for `d2dpipe.sweep`."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from d2dpipe.cell.building import own_parts
from d2dpipe.cell.cells import Cell, describe
from d2dpipe.cell.cost import Cost, analysis_cost, simulation_cost
from d2dpipe.cell.own.own_part import OwnPart
from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.stages.model_inputs import with_slots
from d2dpipe.cell.stages.simulator_inputs import sketched_world
from d2dpipe.cell.stages.stage_records import Context, Outcome
from d2dpipe.model.network import Floats
from d2dpipe.simulation.workload import shard_length, shards
from d2dpipe.support.version import __version__

MAX_SHARDS = 500_000


@dataclass(frozen=True, slots=True)
class Step:
    """A cell's analysis, or one shard of its simulation."""

    cell: Cell
    drops: tuple[int, int] | None = None
    """A shard's first drop, and the one after its last."""

    @property
    def rule(self) -> str:
        return "simulate" if self.drops else "analyse"

    @property
    def setting(self) -> Setting:
        return self.cell.simulation if self.drops and self.cell.simulation else self.cell.analysis

    @property
    def own(self) -> dict[str, OwnPart]:
        """The user's parts that decide its numbers, by their kind."""
        return own_parts(self.setting)

    @property
    def cost(self) -> Cost:
        if self.drops:
            return simulation_cost(self.setting, self.drops[1] - self.drops[0])
        return analysis_cost(self.setting)

    def failure(self, cause: object) -> str:
        return f"{cause}\n  in the {'simulation' if self.drops else 'analysis'} of {describe(self.cell.point)}"


def steps_of(cell: Cell) -> list[Step]:
    """The analysis, and then the shards."""
    setting = cell.simulation
    if not setting:
        return [Step(cell)]
    # Slots that a search has still to find count as one, which is the slowest to simulate.
    world = sketched_world(with_slots(setting, 1) if setting.free_slots else setting)
    drops = cell.point.drops
    if drops > MAX_SHARDS * shard_length(world, setting.n_files):
        raise ValueError(f"drops: the cell {describe(cell.point)} takes over {MAX_SHARDS:,} jobs; use fewer drops")
    return [Step(cell), *(Step(cell, shard) for shard in shards(world, setting.n_files, drops))]


def weigher(steps: Iterable[Step]) -> Callable[[Step], float]:
    """Each step's share of a progress bar. With a user's code, whose time is unknown, all steps count alike."""
    return (lambda step: step.cost.seconds) if all(step.cost.known for step in steps) else (lambda step: 1)


def run_step(
    step: Step,
    counts: Floats | None,
    analysed: Outcome | None = None,
    *,
    start: tuple[int, Floats] | None = None,
    n_jobs: int = 1,
    progress: Callable[[float], None] | None = None,
    check: Callable[[list[Path]], None] = lambda helpers: None,
) -> Outcome:
    """Run a step. Any fault but a lack of memory is raised as a ValueError that names the cell.

    `counts` are those of measured demand. A shard needs its cell `analysed`, and can `start` from a later drop, given
    the tally of the drops before. `check` is called before and after, with the user's files that own parts imported.
    """
    context = Context(counts, n_jobs, progress)
    try:
        check(context.helpers)
        # Each stage is imported only when it runs, since numba takes a second to load.
        if step.drops and analysed:
            from d2dpipe.cell.stages.simulate import LIBRARIES, simulate

            first, tally = start or (step.drops[0], None)
            outcome = simulate(step.setting, context, analysed, range(first, step.drops[1]), tally)
        else:
            from d2dpipe.cell.stages.analyse import LIBRARIES, analyse

            outcome = analyse(step.setting, context)
        check(context.helpers)
    except MemoryError:
        raise
    except Exception as error:
        cause = error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
        raise ValueError(step.failure(cause)) from error.__cause__ or error
    versions = {name: __import__(name).__version__ for name in LIBRARIES}
    return replace(outcome, versions={"d2dpipe": __version__, "python": sys.version.split()[0], **versions})
