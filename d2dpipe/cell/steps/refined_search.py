"""Search for a cell's design under `objective: refined`."""

from collections.abc import Callable

from d2dpipe.cell.context import Context
from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.steps.model_inputs import behaviour, network, noise_ratio
from d2dpipe.design.interfaces import Design
from d2dpipe.design.refined_search import best_by_refined
from d2dpipe.model.network import Floats, Network


def search(q: Floats, setting: Setting, context: Context, place: Callable[[Network], Floats] | None) -> Design:
    return best_by_refined(
        q,
        network(setting),
        noise_ratio(setting),
        behaviour(setting),
        place=place,
        free_slots=setting.free_slots,
        progress=context.progress,
    )
