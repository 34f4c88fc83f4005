"""Estimate the costs of a cell's steps roughly. They decide how steps are packed into jobs, and never a number.

This module is no part of a step's identity, so tuning it keeps the stored cells.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import MAX_DROPS, Setting
from d2dpipe.cell.plan import Step
from d2dpipe.cell.steps.model_inputs import with_slots
from d2dpipe.cell.steps.parts import own_parts
from d2dpipe.cell.steps.scenario import sketched_scenario
from d2dpipe.design.search_cost import refined_search_seconds, simulated_search_seconds
from d2dpipe.simulation.cost import (
    megabytes_of_a_full_drop,
    memory_mb,
    typical_seconds_per_drop,
    typical_seconds_per_full_drop,
)
from d2dpipe.simulation.size import mean_users
from d2dpipe.support.messages import duration_text

START_SECONDS = {"analyse": 0.5, "simulate": 1.2}
"""A job of each rule spends this long before its first cell."""
_OWN_POLICY_SECONDS = 60.0
_OWN_MEASURE_SECONDS = 0.005
_DROPS_A_TRIAL = 64
_MEGABYTES_A_PROCESS = 250
"""Drops that return to Python run in a process for each thread."""
_SPREAD_A_REQUEST = 0.3
"""The standard error of `p_offload_sim` is about this number over the root of the requests.

It is 0.16 at the defaults.
"""
_FIRST_CHECKPOINT = 100
_SECONDS_A_DAY = 86_400


@dataclass(frozen=True, slots=True)
class Cost:
    seconds: float
    """One core typically takes this long."""
    known: bool
    """The cost is not known where a user's own code runs, and `seconds` is then a mere guess."""
    most_threads: int
    megabytes: float
    megabytes_a_thread: float


def cost_of(steps: Sequence[Step]) -> Cost:
    """Estimate the cost of the steps of one task."""
    step = steps[0]
    if not step.drops:
        return _analysis_cost(step.setting)
    first, stop = step.drops
    if step.precision:
        stop = min(stop, _likely_drops(step.setting, step.precision))
    if not step.measure:
        return _simulation_cost(step.setting, stop - first)
    own_measures = [each for each in steps if isinstance(each.measure, OwnPart)]
    return _measuring_cost(step.setting, stop - first, len(own_measures))


def weigher(steps: Iterable[Step]) -> Callable[[Step], float]:
    """Weigh the steps for a progress bar. With a user's code, whose time is unknown, all steps count alike."""
    return _share_of_seconds if all(cost_of([step]).known for step in steps) else (lambda step: 1)


def check_affordable(setting: Setting, n_slots: int, precision: float, drops: float) -> None:
    """Raise ValueError if the drops that a precision needs would take one core over a day."""
    scenario = sketched_scenario(with_slots(setting, n_slots))
    seconds = drops * typical_seconds_per_drop(scenario, setting.n_files)
    if seconds > _SECONDS_A_DAY or drops > MAX_DROPS:
        time = duration_text(seconds) if math.isfinite(seconds) else "for ever"
        raise ValueError(
            f"precision {precision:g} would take about {drops:.2g} drops, which is {time} on one core. Ask for a "
            "larger precision, or set drops to the most that a cell may take"
        )


def days_to_precision(step: Step) -> float:
    """Guess, on the high side, how many days one core takes to reach a step's precision if no `drops` stop it."""
    seconds_a_drop = typical_seconds_per_drop(sketched_scenario(step.setting), step.setting.n_files)
    drops = _drops_to_precision(step.setting, step.precision)
    # To need more than the most drops is as bad as to need more than a day.
    return max(drops * seconds_a_drop / _SECONDS_A_DAY, drops / MAX_DROPS)


def _share_of_seconds(step: Step) -> float:
    return cost_of([step]).seconds / (len(step.cell.measures) if step.measure else 1)


def _analysis_cost(setting: Setting) -> Cost:
    seconds = _design_seconds(setting)
    known = not own_parts(setting)
    # Each thread of a policy with random starts is a process with arrays of its own.
    megabytes_a_thread = 150 + setting.n_files / 1000
    if setting.objective != "simulation":
        return Cost(seconds, known, setting.get("starts", 1), 0, megabytes_a_thread)
    trial = _simulation_cost(setting, _DROPS_A_TRIAL)
    return Cost(seconds, known, trial.most_threads, trial.megabytes, trial.megabytes_a_thread + megabytes_a_thread)


def _simulation_cost(setting: Setting, drops: int) -> Cost:
    scenario = sketched_scenario(setting)
    n_files = setting.n_files
    seconds = 0.002 + 3e-7 * n_files + drops * typical_seconds_per_drop(scenario, n_files)
    megabytes = memory_mb(scenario, n_files, threads=0)
    megabytes_a_thread = memory_mb(scenario, n_files, threads=1) - megabytes
    if not scenario.is_fused:
        megabytes_a_thread += _MEGABYTES_A_PROCESS
    return Cost(seconds, not scenario.runs_own_code, drops, megabytes, megabytes_a_thread)


def _measuring_cost(setting: Setting, drops: int, n_own_measures: int) -> Cost:
    """Built-in measures take next to nothing beside drawing the drops in full."""
    scenario = sketched_scenario(setting)
    seconds_a_drop = typical_seconds_per_full_drop(scenario, setting.n_files) + n_own_measures * _OWN_MEASURE_SECONDS
    simulation = _simulation_cost(setting, drops=0)
    return Cost(
        seconds=simulation.seconds + drops * seconds_a_drop,
        known=simulation.known and not n_own_measures,
        most_threads=drops,
        megabytes=simulation.megabytes,
        megabytes_a_thread=_MEGABYTES_A_PROCESS + megabytes_of_a_full_drop(scenario, setting.n_files),
    )


def _likely_drops(setting: Setting, precision: float) -> int:
    return math.ceil(min(max(_drops_to_precision(setting, precision), _FIRST_CHECKPOINT), MAX_DROPS))


def _drops_to_precision(setting: Setting, precision: float) -> float:
    """Guess the drops that a precision takes, on the high side. The users of a cluster share their luck."""
    scenario = sketched_scenario(setting)
    cluster = 1 + scenario.positions.cluster_mates(scenario.side)
    independent_requests = max(mean_users(scenario) * setting.activity, 1e-3) / math.sqrt(cluster)
    ratio = _SPREAD_A_REQUEST / precision
    return ratio * ratio / independent_requests  # ** would raise an error where this gives infinity


def _design_seconds(setting: Setting) -> float:
    place_seconds = _policy_seconds(setting)
    if setting.objective == "paper":
        return place_seconds
    free = {"free_caching": setting.policy == "optimal", "free_slots": setting.free_slots}
    if setting.objective == "refined":
        return refined_search_seconds(setting.n_files, **free, place_seconds=place_seconds)
    return simulated_search_seconds(sketched_scenario(setting), setting.n_files, **free, place_seconds=place_seconds)


def _policy_seconds(setting: Setting) -> float:
    thousands = setting.n_files / 1000
    closed_form = 0.0003 + 0.0003 * thousands
    if isinstance(setting.policy, OwnPart):
        return closed_form + _OWN_POLICY_SECONDS
    if "starts" in setting:
        return setting.starts * (0.003 + 0.012 * thousands)
    if setting.policy == "optimal":
        return closed_form + 0.15 + 0.003 * thousands
    return closed_form
