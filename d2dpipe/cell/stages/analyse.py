"""The analysis stage: settle a cell's caching and slots, and evaluate every formula for them.

A formula's value is kept even where the cell breaks its assumptions, because cells that differ only in their positions
or scheduler share one analysis. `validity` decides which values a dataset shows.
"""

import math
from dataclasses import replace

from d2dpipe.cell.stages import designing as placement
from d2dpipe.cell.stages.model_inputs import behaviour, network, noise_ratio, requests
from d2dpipe.cell.stages.work import Outcome, Work
from d2dpipe.model import analysis
from d2dpipe.model.refined import refined_offloading_probability

LIBRARIES: tuple[str, ...] = ("numpy", "scipy")
"""Those whose versions are recorded with the outcome."""


def analyse(work: Work) -> Outcome:
    setting = work.setting
    q = requests(setting, work.counts)
    design = placement.design_of(q, work)
    c, net, users = design.c, replace(network(setting), n_slots=int(design.n_slots)), behaviour(setting)
    by_paper = setting["objective"] == "paper" and "policy" not in work.own
    upper_bound = getattr(placement.built_in(setting["policy"]), "upper_bound", None) if by_paper else None
    numbers = {
        "p_offload": analysis.offloading_probability(q, c, net),
        "p_offload_refined": refined_offloading_probability(q, c, net, noise_ratio(setting), users),
        "p_offload_bound": float(upper_bound(q, net, c)) if upper_bound else math.nan,
        "p_self": analysis.self_probability(q, c),
        "p_hit": analysis.hit_probability(q, c, net, users.willingness),
        "n_slots": net.n_slots,
        "tau": 1 / net.n_slots,
        "n_files": len(q),
        "transmitter_density": net.density * analysis.transmitter_share(q, c, net),
    }
    if setting["policy"] == "optimal":
        # No dataset shows this. It is for the warning that the paper's design ignores noise.
        numbers["noise_loss"] = refined_offloading_probability(q, c, net, 0.0, users) - numbers["p_offload_refined"]
    return Outcome(numbers, c)
