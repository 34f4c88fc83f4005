"""`objective: refined` for a cell."""

from collections.abc import Callable

from d2dpipe.cell.stages.model_inputs import Setting, behaviour, network, noise_ratio
from d2dpipe.cell.stages.work import Work
from d2dpipe.design.choice import Design
from d2dpipe.design.refined_cost import refined_search_seconds
from d2dpipe.model.network import Floats, Network


def search(q: Floats, work: Work, place: Callable[[Network], Floats] | None) -> Design:
    from d2dpipe.design.by_refined import best_by_refined  # planning asks only for `seconds`

    setting = work.setting
    model = network(setting), noise_ratio(setting), behaviour(setting)
    return best_by_refined(q, *model, place=place, free_slots=setting["free_slots"], progress=work.progress)


def seconds(setting: Setting, place_seconds: float) -> float:
    free = {"free_caching": setting["policy"] == "optimal", "free_slots": setting["free_slots"]}
    return refined_search_seconds(setting["N_f"], **free, place_seconds=place_seconds)
