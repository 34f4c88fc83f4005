"""The analysis stage: optimise a cell's caching and evaluate it."""

import math
from dataclasses import dataclass
from pathlib import Path

from d2dpipe.model import analysis
from d2dpipe.model.network import Floats
from d2dpipe.model.refined import refined_offloading_probability
from d2dpipe.stages import own_policy, placement
from d2dpipe.stages.setting import Setting, network, noise_ratio

LIBRARIES = ("numpy", "scipy")
"""Those whose versions are recorded with the result."""


@dataclass(frozen=True)
class Analysis:
    numbers: dict[str, float]
    """By the name of the dataset's variable."""
    q: Floats
    c: Floats
    helpers: list[Path]
    """The user's files that an own policy imported as it ran."""


def analyse(setting: Setting, q: Floats, policy_file: Path | None = None, n_jobs: int = 1) -> Analysis:
    """`policy_file` is given for a user's own policy."""
    net = network(setting)
    helpers: list[Path] = []
    if policy_file:
        c, upper_bound = own_policy.place(q, setting, policy_file, helpers), None
    else:
        c = placement.place(q, setting, n_jobs)
        upper_bound = getattr(placement.built_in(setting["policy"]), "upper_bound", None)
    numbers = {
        "p_offload": analysis.offloading_probability(q, c, net),
        "p_offload_refined": refined_offloading_probability(q, c, net, noise_ratio(setting)),
        "p_offload_bound": float(upper_bound(q, net, c)) if upper_bound else math.nan,
        "p_self": analysis.self_probability(q, c),
        "p_hit": analysis.hit_probability(q, c, net),
        "n_slots": net.n_slots,
        "tau": 1 / net.n_slots,
        "n_files": len(q),
        "transmitter_density": net.density * analysis.transmitter_share(q, c, net),
    }
    return Analysis(numbers, q, c, helpers)
