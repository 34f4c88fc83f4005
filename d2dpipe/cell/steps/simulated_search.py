"""Search for a cell's design under `objective: simulation`."""

from collections.abc import Callable

from d2dpipe.cell.context import Context
from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.steps.scenario import built_scenario
from d2dpipe.design.interfaces import Design
from d2dpipe.design.simulated_search import best_by_simulation
from d2dpipe.model.network import Floats, Network


def search(q: Floats, setting: Setting, context: Context, place: Callable[[Network], Floats] | None) -> Design:
    with built_scenario(setting, context.helpers) as scenario:
        return best_by_simulation(
            q,
            scenario,
            setting.seed,
            place=place,
            free_slots=setting.free_slots,
            n_jobs=context.n_jobs,
            progress=context.progress,
        )
