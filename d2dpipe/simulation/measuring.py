"""Takes several measures in one pass over drops that draw everything. A measure that fails leaves the others going."""

import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.drop import Drop
from d2dpipe.simulation.full_drop import FullDrops, Ground, ground_of
from d2dpipe.simulation.kernel.preparation import check_drops, compile_kernel
from d2dpipe.simulation.parts import OwnCode
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.shards import work_of
from d2dpipe.simulation.statistics.summary import Summary, Values, values_of
from d2dpipe.simulation.turns import Pace, in_turns

MeasureFunction: TypeAlias = Callable[[Drop], Floats | float]

# A turn condenses a measure's values once it holds this many.
_MOST_VALUES_HELD = 2**18


@dataclass(frozen=True)
class Measuring:
    """A measure that is still to take in a range of drops."""

    function: MeasureFunction
    first: int
    """The first drop that it still needs."""
    summary: Summary = field(default_factory=Summary)
    """Of its earlier drops. The new ones are added to it."""


@dataclass(frozen=True)
class Fault:
    """Why a measure failed. Unlike an exception, it keeps its traceback on the way from another process."""

    message: str
    traceback: str

    @classmethod
    def of(cls, error: ValueError, place: str = "") -> "Fault":
        return cls(f"{error}{place}", "".join(traceback.format_exception(error.__cause__ or error)).rstrip())


@dataclass
class _Turn:
    """What one measure gave in one turn."""

    values: list[Values] = field(default_factory=list)
    fault: Fault | None = None


def take_measures(
    q: Floats, c: Floats, world: Scenario, seed: int, measures: Sequence[Measuring], stop: int, *, n_jobs: int = 1
) -> list[Summary | Fault]:
    """For each measure, its summary up to drop `stop` − 1, or its fault in the first drop in which it had one.

    A summary is the same to the last bit for any `n_jobs`, beside any other measures, and whether its drops are taken
    at once or continued.
    """
    if not measures:
        return []
    first = min(measure.first for measure in measures)
    check_drops(seed, first, stop)
    ground = ground_of(q, c, world)
    calls = [(measure.function, measure.first) for measure in measures]
    run_turn = partial(_run_turn, ground, int(seed), calls)
    travellers = world.travellers
    for measure in measures:
        if isinstance(measure.function, OwnCode):
            travellers += measure.function.travellers
    pace = Pace(work_of(ground.world, len(q)), runs_python=True, travellers=travellers)
    results: list[Summary | Fault] = [measure.summary for measure in measures]
    with in_turns(run_turn, range(first, stop), pace, n_jobs) as turns:
        for _, turn in turns:
            results = [_continued(result, taken) for result, taken in zip(results, turn, strict=True)]
            if all(isinstance(result, Fault) for result in results):
                break
    return results


def _continued(result: Summary | Fault, turn: _Turn) -> Summary | Fault:
    if isinstance(result, Fault):
        return result
    for values in turn.values:
        result.add(values)
    return turn.fault or result


def _run_turn(
    ground: Ground, seed: int, calls: list[tuple[MeasureFunction, int]], first: int, count: int
) -> list[_Turn]:
    compile_kernel(ground.scene, ground.catalogue)  # a worker process has not prepared the simulation itself
    drops = FullDrops(ground, seed)
    turns = [_Turn() for _ in calls]
    held: list[list[Floats]] = [[] for _ in calls]
    last = first + count - 1
    for number in range(first, last + 1):
        drop = drops.draw(number)
        for (function, first_needed), turn, by_drop in zip(calls, turns, held, strict=True):
            if turn.fault or number < first_needed:
                continue
            try:
                by_drop.append(np.atleast_1d(function(drop)))
            except ValueError as error:
                turn.fault = Fault.of(error, f"\n  in drop {number}, which is d2dpipe.drop({number}, ...),")
                continue
            if number == last or sum(map(len, by_drop)) > _MOST_VALUES_HELD:
                turn.values.append(values_of(number + 1 - len(by_drop), by_drop))
                by_drop.clear()
    return turns
