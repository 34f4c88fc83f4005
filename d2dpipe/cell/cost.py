"""Rough costs of a cell's steps. They decide how steps are packed into jobs, and never a number.

No stage imports this module, so tuning it keeps the stored cells.
"""

from dataclasses import dataclass

from d2dpipe.cell.building import own_parts
from d2dpipe.cell.own.own_part import OwnPart
from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.stages.simulator_inputs import sketched_world
from d2dpipe.design.search_cost import refined_search_seconds, simulated_search_seconds
from d2dpipe.simulation import drop_cost

START_SECONDS = {"analyse": 0.5, "simulate": 1.2}
"""What a job of each stage spends before its first cell."""
_OWN_POLICY_SECONDS = 60.0
_DROPS_A_TRIAL = 64


@dataclass(frozen=True, slots=True)
class Cost:
    seconds: float
    """The typical time on one core."""
    known: bool
    """This is False where `seconds` is a mere guess, because a user's own code runs."""
    most_threads: int
    megabytes: float
    megabytes_a_thread: float


def analysis_cost(setting: Setting) -> Cost:
    seconds = _design_seconds(setting)
    known = not own_parts(setting)
    # Each thread of a policy with random starts is a process with arrays of its own.
    megabytes_a_thread = 150 + setting.n_files / 1000
    if setting.objective != "simulation":
        return Cost(seconds, known, setting.get("starts", 1), 0, megabytes_a_thread)
    trial = simulation_cost(setting, _DROPS_A_TRIAL)
    return Cost(seconds, known, trial.most_threads, trial.megabytes, trial.megabytes_a_thread + megabytes_a_thread)


def simulation_cost(setting: Setting, drops: int) -> Cost:
    world = sketched_world(setting)
    n_files = setting.n_files
    seconds = 0.002 + 3e-7 * n_files + drops * drop_cost.typical_seconds_per_drop(world, n_files)
    megabytes = drop_cost.memory_mb(world, n_files, threads=0)
    megabytes_a_thread = drop_cost.memory_mb(world, n_files, threads=1) - megabytes
    # A user's Python runs on one thread at a time.
    most_threads = 1 if world.runs_own_code else drops
    return Cost(seconds, not world.runs_own_code, most_threads, megabytes, megabytes_a_thread)


def _design_seconds(setting: Setting) -> float:
    place_seconds = _policy_seconds(setting)
    if setting.objective == "paper":
        return place_seconds
    free = {"free_caching": setting.policy == "optimal", "free_slots": setting.free_slots}
    if setting.objective == "refined":
        return refined_search_seconds(setting.n_files, **free, place_seconds=place_seconds)
    return simulated_search_seconds(sketched_world(setting), setting.n_files, **free, place_seconds=place_seconds)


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
