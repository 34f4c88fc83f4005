"""The analysis step settles a cell's caching and slots, and evaluates every formula for them.

A formula's value is kept even where the cell breaks its assumptions, because cells that differ only in their positions
or scheduler share one analysis. `variables.holds` decides which values a dataset shows.
"""

import math
from dataclasses import replace

from d2dpipe.cell.context import Context
from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.steps.design import design_of
from d2dpipe.cell.steps.model_inputs import behaviour, network, noise_ratio, requests
from d2dpipe.cell.steps.outcome import Outcome
from d2dpipe.cell.steps.parts import sketched
from d2dpipe.model import offloading
from d2dpipe.model.network import Floats
from d2dpipe.model.refined_offloading import refined_offloading_probability


def analyse(setting: Setting, counts: Floats | None, context: Context) -> Outcome:
    q = requests(setting, counts)
    design = design_of(q, setting, context)
    c = design.c
    net = replace(network(setting), n_slots=int(design.n_slots))
    users = behaviour(setting)
    upper_bound = sketched("policy", setting).upper_bound if setting.objective == "paper" else None
    numbers = {
        "p_offload": offloading.offloading_probability(q, c, net),
        "p_offload_refined": refined_offloading_probability(q, c, net, noise_ratio(setting), users),
        "p_offload_bound": float(upper_bound(q, net, c)) if upper_bound else math.nan,
        "p_self": offloading.self_probability(q, c),
        "p_hit": offloading.hit_probability(q, c, net, users.willingness),
        "n_slots": net.n_slots,
        "tau": 1 / net.n_slots,
        "n_files": len(q),
        "transmitter_density": net.density * offloading.transmitter_share(q, c, net),
    }
    # No dataset shows this. It is for the warning that the paper's formula ignores noise.
    numbers["noise_loss"] = refined_offloading_probability(q, c, net, 0.0, users) - numbers["p_offload_refined"]
    return Outcome(numbers, c)
