"""The stage of measures draws some of a cell's drops in full, once for all the measures that need them."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from d2dpipe.cell.building import built
from d2dpipe.cell.own.given_parameters import given_parameters
from d2dpipe.cell.parameters import MEASURE, Setting
from d2dpipe.cell.stages.model_inputs import requests, with_slots
from d2dpipe.cell.stages.simulator_inputs import built_world
from d2dpipe.cell.stages.stage_records import Context, Outcome
from d2dpipe.model.network import Floats
from d2dpipe.simulation.run import Fault, MeasureFunction, Measuring, take_measures
from d2dpipe.simulation.statistics.summary import Summary

LIBRARIES: tuple[str, ...] = ("numpy", "numba", "joblib")
"""The outcome records the versions of these."""


class Wanted(NamedTuple):
    """One measure of a cell is wanted from a certain drop on."""

    setting: Setting
    """The setting is that of the cell's simulation, with the measure added."""
    first: int
    """The measure needs the drops from this one on."""
    summary: Floats | None
    """The summary covers the shard's earlier drops, if there are any."""


def measure(wanted: Sequence[Wanted], context: Context, analysed: Outcome, stop: int) -> list[Outcome | Fault]:
    """Take the measures up to drop `stop` − 1. The fault of one is returned, and that of the drops is raised."""
    n_slots = int(analysed.numbers["n_slots"])
    setting = with_slots(wanted[0].setting, n_slots)
    q = requests(setting, context.counts)
    results: dict[int, Outcome | Fault] = {}
    with built_world(setting, context.helpers) as world, ExitStack() as stack:
        loaded: dict[int, Measuring] = {}
        for index, each in enumerate(wanted):
            try:
                function = stack.enter_context(_built_measure(with_slots(each.setting, n_slots), context.helpers))
            except ValueError as error:
                results[index] = Fault.of(error)
                continue
            summary = Summary() if each.summary is None else Summary.from_array(each.summary)
            loaded[index] = Measuring(function, each.first, summary)
        measures = list(loaded.values())
        taken = take_measures(q, analysed.array, world, setting.seed, measures, stop, n_jobs=context.n_jobs)
    for index, result in zip(loaded, taken, strict=True):
        results[index] = result if isinstance(result, Fault) else Outcome({}, result.as_array())
    return [results[index] for index in range(len(wanted))]


@contextmanager
def _built_measure(setting: Setting, helpers: list[Path]) -> Iterator[MeasureFunction]:
    """A built-in measure is a function like a user's, so it needs no `build` of its own."""
    if isinstance(setting.measure, str):
        function = getattr(MEASURE.module(setting.measure), setting.measure)
        yield partial(function, parameters=given_parameters("measure", setting, setting.n_slots))
        return
    with built("measure", setting, helpers) as own_measure:
        yield own_measure
