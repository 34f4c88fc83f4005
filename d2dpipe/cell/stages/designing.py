"""Settle a cell's design: let its policy place the files, and search where its objective asks for that."""

import importlib
import inspect
from functools import cache
from pathlib import Path
from types import ModuleType

from d2dpipe.cell.stages.model_inputs import Setting, network
from d2dpipe.cell.stages.work import Work
from d2dpipe.design.caching import policies
from d2dpipe.design.caching.policies import own_policy
from d2dpipe.design.choice import Design
from d2dpipe.model.network import Floats, Network

BUILT_IN = tuple(
    sorted(path.stem for path in Path(policies.__file__).parent.glob("[a-z]*.py") if path.stem != "own_policy")
)
_SEARCHES = {"refined": "d2dpipe.cell.stages.refined_search", "simulation": "d2dpipe.cell.stages.simulated_search"}
OBJECTIVES = ("paper", *_SEARCHES)


def modules_of(setting: Setting) -> tuple[str, ...]:
    """Policies and searches are imported by name, so that no cell's identity depends on code that it does not run."""
    policy = (f"{policies.__name__}.{setting['policy']}",) if setting["policy"] in BUILT_IN else ()
    return policy if setting["objective"] == "paper" else (*policy, _SEARCHES[setting["objective"]])


@cache
def built_in(policy: str) -> ModuleType:
    return importlib.import_module(f"{policies.__name__}.{policy}")


def search_for(objective: str) -> ModuleType:
    """A module with `search` and `seconds`."""
    return importlib.import_module(_SEARCHES[objective])


@cache
def starts_at_random(policy: str) -> bool:
    """Whether the policy takes `starts` and `seed`."""
    return policy in BUILT_IN and "starts" in inspect.signature(built_in(policy).place).parameters


def design_of(q: Floats, work: Work) -> Design:
    setting, policy = work.setting, work.setting["policy"]

    def place(tried: Network) -> Floats:
        if "policy" in work.own:
            return own_policy.place(q, {**setting, "slots": tried.n_slots}, work.own["policy"], work.helpers)
        options = {"starts": setting["starts"], "seed": setting["seed"]} if starts_at_random(policy) else {}
        c: Floats = built_in(policy).place(q, tried, **options, **({"n_jobs": work.n_jobs} if options else {}))
        return c

    if setting["objective"] == "paper":
        return Design(place(network(setting)), setting["slots"])
    found: Design = search_for(setting["objective"]).search(q, work, None if policy == "optimal" else place)
    return found
