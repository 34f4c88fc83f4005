"""`objective: simulation` for a cell."""

from collections.abc import Callable

from d2dpipe.cell.stages.model_inputs import Setting
from d2dpipe.cell.stages.simulator_inputs import loaded_world, world
from d2dpipe.cell.stages.work import Work
from d2dpipe.design.choice import Design
from d2dpipe.design.simulated_cost import simulated_search_seconds
from d2dpipe.model.network import Floats, Network


def search(q: Floats, work: Work, place: Callable[[Network], Floats] | None) -> Design:
    from d2dpipe.design.by_simulation import best_by_simulation  # planning asks only for `seconds`

    seed, free_slots = work.setting["seed"], work.setting["free_slots"]
    with loaded_world(work.setting, work.own, work.helpers) as simulated:
        return best_by_simulation(
            q, simulated, seed, place=place, free_slots=free_slots, n_jobs=work.n_jobs, progress=work.progress
        )


def seconds(setting: Setting, place_seconds: float) -> float:
    free = {"free_caching": setting["policy"] == "optimal", "free_slots": setting["free_slots"]}
    return simulated_search_seconds(world(setting), setting["N_f"], **free, place_seconds=place_seconds)
