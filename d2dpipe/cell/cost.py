"""Rough costs of a cell's stages. They decide how work is packed into jobs, and never a number."""

from dataclasses import dataclass

from d2dpipe.cell.own.own_code import OWN_PARAMETERS
from d2dpipe.cell.stages.designing import search_for, starts_at_random
from d2dpipe.cell.stages.model_inputs import Setting
from d2dpipe.cell.stages.simulator_inputs import world
from d2dpipe.simulation import sizing

START_SECONDS = {"analyse": 0.5, "simulate": 1.2}
"""What a job of each stage spends before its first cell."""
_OWN_POLICY_SECONDS = 60.0


@dataclass(frozen=True, slots=True)
class Cost:
    seconds: float
    """Typical, on one core."""
    known: bool
    """False where `seconds` is a mere guess, because a user's own code runs."""
    most_threads: int
    megabytes: float
    megabytes_a_thread: float


def analysis_cost(setting: Setting) -> Cost:
    thousands, policy = setting["N_f"] / 1000, setting["policy"]
    seconds, most_threads = 0.0003 + 0.0003 * thousands, 1
    if policy.startswith(":"):
        seconds += _OWN_POLICY_SECONDS
    elif starts_at_random(policy):
        seconds, most_threads = setting["starts"] * (0.003 + 0.012 * thousands), setting["starts"]
    elif policy == "optimal":
        seconds += 0.15 + 0.003 * thousands
    if setting["objective"] != "paper":
        seconds = search_for(setting["objective"]).seconds(setting, seconds)
    # Each thread of a policy with random starts is a process with arrays of its own.
    megabytes = 150 + thousands
    if setting["objective"] != "simulation":
        return Cost(seconds, not policy.startswith(":"), most_threads, 0, megabytes)
    search = simulation_cost(setting, 64)
    known = not any(setting[name].startswith(":") for name in OWN_PARAMETERS)
    return Cost(seconds, known, search.most_threads, search.megabytes, search.megabytes_a_thread + megabytes)


def simulation_cost(setting: Setting, drops: int) -> Cost:
    simulated, n_files = world(setting), setting["N_f"]
    seconds = 0.002 + 3e-7 * n_files + drops * sizing.typical_seconds_per_drop(simulated, n_files)
    fixed, with_a_thread = (sizing.memory_mb(simulated, n_files, threads) for threads in (0, 1))
    # A user's Python runs on one thread at a time.
    own = setting["positions"].startswith(":") or setting["scheduler"].startswith(":")
    return Cost(seconds, not own, 1 if own else drops, fixed, with_a_thread - fixed)
