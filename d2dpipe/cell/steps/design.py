"""Settle a cell's design: let its policy place the files, and search where its objective asks for that."""

import importlib

from d2dpipe.cell.context import Context
from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.steps.model_inputs import network, with_slots
from d2dpipe.cell.steps.parts import built
from d2dpipe.design.interfaces import Design
from d2dpipe.model.network import Floats, Network

SEARCHES = {"refined": "d2dpipe.cell.steps.refined_search", "simulation": "d2dpipe.cell.steps.simulated_search"}
"""Each objective that searches has a module.

It is imported by name, so that no cell depends on a search that it does not run.
"""


def design_of(q: Floats, setting: Setting, context: Context) -> Design:
    """Give the caching and the number of slots for the request probabilities q."""

    def place(tried: Network) -> Floats:
        # The policy is built anew for each try, so that a user's file keeps no state from the last one.
        with built("policy", with_slots(setting, tried.n_slots), context.helpers, context.n_jobs) as policy:
            c: Floats = policy.place(q, tried)
        return c

    if setting.objective == "paper":
        return Design(place(network(setting)), setting.n_slots)
    search = importlib.import_module(SEARCHES[setting.objective]).search
    # A search finds the caching itself for `policy: optimal`, and otherwise only the slots.
    found: Design = search(q, setting, context, None if setting.policy == "optimal" else place)
    return found
