"""Runs many drops: for the tally behind `p_offload_sim`, and in full for measures and figures.

A drop depends only on the seed and its number. The drop in full has the users, caches and requests of the tally's drop
of the same number, unless the plane needs a larger window for it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.checks import check_drops
from d2dpipe.simulation.drop import Drop, DropState
from d2dpipe.simulation.interfaces import EVERY_CONTROL, Shortcut
from d2dpipe.simulation.kernel.adapter import Kernel, compile_kernel
from d2dpipe.simulation.kernel.preparation import KernelInputs, prepare
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.shards import work_of
from d2dpipe.simulation.size import likely_users, may_have_large_slots, side_in_full
from d2dpipe.simulation.stages import run_stages
from d2dpipe.simulation.statistics.summary import Summary, Values, values_of
from d2dpipe.simulation.statistics.tally import add_drops, check_alike, empty_tally
from d2dpipe.support.messages import Fault
from d2dpipe.support.parallel import in_chunks

MeasureFunction: TypeAlias = Callable[[Drop], Floats | float]

# A chunk of drops condenses a measure's values once it holds this many.
_MOST_VALUES_HELD = 2**18


# The tally


def simulate(
    q: Floats,
    c: Floats,
    scenario: Scenario,
    seed: int,
    first: int,
    stop: int,
    *,
    n_jobs: int = 1,
    tally: Floats | None = None,
) -> Floats:
    """The tally of drops `first` to `stop` − 1, added to a copy of `tally` if one is given.

    Drops are added in order. The result is therefore the same to the last bit for any `n_jobs`, and whether a range is
    run at once or continued from the tally of its beginning.
    """
    check_drops(seed, first, stop)
    inputs = prepare(q, c, scenario)
    mean_users = inputs.constants.mean_users
    result = empty_tally(mean_users / scenario.network.density, _are_all_self_served(q, c, scenario))
    if tally is not None:
        check_alike(result, tally)
        result[:] = tally

    work = work_of(scenario, len(q)) * max(mean_users, 1) / max(likely_users(scenario), 1)
    compile_kernel(inputs)
    run_chunk = partial(outcomes_of, inputs, int(seed))
    drops = range(first, stop)
    with in_chunks(run_chunk, drops, n_jobs, seconds_a_drop=1e-9 * work, compiled=scenario.is_fused) as chunks:
        for chunk, outcomes in chunks:
            add_drops(result, chunk.start, outcomes)
    return result


def outcomes_of(inputs: KernelInputs, seed: int, drops: range) -> Floats:
    """Each drop's row for the tally. This is the only choice between the fused kernel and the chain of stages."""
    scenario, kernel = inputs.scenario, Kernel(inputs, seed)
    if scenario.is_fused and not may_have_large_slots(scenario, inputs.constants.mean_users):
        outcomes = kernel.run_fused(drops)
    else:
        outcomes = np.array([run_stages(DropState(scenario, kernel, number)).outcome() for number in drops])
    # A control variate whose mean need not be 0 would bias the estimate.
    outcomes[:, sorted(EVERY_CONTROL - scenario.controls)] = 0
    return outcomes


def _are_all_self_served(q: Floats, c: Floats, scenario: Scenario) -> bool:
    """Whether every user is sure to hold every file that anyone wants."""
    wanted = np.asarray(q) > 0
    return Shortcut.CACHES_FOLLOW_POLICY in scenario.shortcuts and bool((np.asarray(c)[wanted] >= 1).all())


# Drops in full


def full_drop(q: Floats, c: Floats, scenario: Scenario, seed: int, number: int) -> Drop:
    """The drop that a measure gets under this number."""
    check_drops(seed, number, number + 1)
    return _draw_in_full(scenario, Kernel(_prepare_in_full(q, c, scenario), int(seed)), int(number))


def _prepare_in_full(q: Floats, c: Floats, scenario: Scenario) -> KernelInputs:
    # The kernel scales the noise by the SINR threshold. No SINR depends on R0, so the kernel gets a threshold of 1.
    network = scenario.network
    neutral = replace(network, rate_threshold=network.bandwidth / network.n_slots)
    return prepare(q, c, replace(scenario, network=neutral, side=side_in_full(q, c, scenario)))


def _draw_in_full(scenario: Scenario, kernel: Kernel, number: int) -> Drop:
    return run_stages(DropState(scenario, kernel, number, in_full=True)).record()


# Measures


@dataclass(frozen=True)
class Measuring:
    """A measure that is still to take in a range of drops."""

    function: MeasureFunction
    first: int
    """The first drop that it still needs."""
    summary: Summary = field(default_factory=Summary)
    """Of its earlier drops. The new ones are added to it."""


@dataclass
class _Measured:
    """What one measure gave in one chunk of drops."""

    values: list[Values] = field(default_factory=list)
    fault: Fault | None = None


def take_measures(
    q: Floats, c: Floats, scenario: Scenario, seed: int, measures: Sequence[Measuring], stop: int, *, n_jobs: int = 1
) -> list[Summary | Fault]:
    """For each measure, its summary up to drop `stop` − 1, or its fault in the first drop in which it had one.

    The measures share their drops, and one that fails leaves the others going. A summary is the same to the last bit
    for any `n_jobs`, beside any other measures, and whether its drops are taken at once or continued.
    """
    if not measures:
        return []
    first = min(measure.first for measure in measures)
    check_drops(seed, first, stop)
    inputs = _prepare_in_full(q, c, scenario)
    calls = [(measure.function, measure.first) for measure in measures]
    compile_kernel(inputs)
    run_chunk = partial(_measure_chunk, scenario, inputs, int(seed), calls)
    seconds_a_drop = 1e-9 * work_of(inputs.scenario, len(q))
    results: list[Summary | Fault] = [measure.summary for measure in measures]
    with in_chunks(run_chunk, range(first, stop), n_jobs, seconds_a_drop=seconds_a_drop, compiled=False) as chunks:
        for _, measured in chunks:
            results = [_continued(result, each) for result, each in zip(results, measured, strict=True)]
            if all(isinstance(result, Fault) for result in results):
                break
    return results


def _continued(result: Summary | Fault, measured: _Measured) -> Summary | Fault:
    if isinstance(result, Fault):
        return result
    for values in measured.values:
        result.add(values)
    return measured.fault or result


def _measure_chunk(
    scenario: Scenario,
    inputs: KernelInputs,
    seed: int,
    calls: list[tuple[MeasureFunction, int]],
    drops: range,
) -> list[_Measured]:
    kernel = Kernel(inputs, seed)
    results = [_Measured() for _ in calls]
    held: list[list[Floats]] = [[] for _ in calls]
    for number in drops:
        drop = _draw_in_full(scenario, kernel, number)
        for (function, first_needed), measured, by_drop in zip(calls, results, held, strict=True):
            if measured.fault or number < first_needed:
                continue
            try:
                by_drop.append(np.atleast_1d(function(drop)))
            except ValueError as error:
                measured.fault = Fault.of(error, drop=number)
                continue
            if number == drops[-1] or sum(map(len, by_drop)) > _MOST_VALUES_HELD:
                measured.values.append(values_of(number + 1 - len(by_drop), by_drop))
                by_drop.clear()
    return results
