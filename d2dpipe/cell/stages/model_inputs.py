"""The model's inputs for a cell."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, TypeAlias

from d2dpipe.model import request_laws
from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.network import Floats, Network

Setting: TypeAlias = Mapping[str, Any]
"""The parameters that affect a stage, by name and in their own units.

`slots` and `N_f` are whole numbers, measured `demand` is the digest of its counts, and a user's own part is a colon and
its function's name. Where an `objective` has the slots still to find, `free_slots` is true and `slots` is the paper's.
"""

_zipf = lru_cache(maxsize=4)(request_laws.zipf)  # neighbouring cells mostly have the same law


def network(setting: Setting) -> Network:
    return Network(
        rate_threshold=setting["R0"],
        collaboration_distance=setting["rc"],
        density=setting["density"],
        path_loss_exponent=setting["alpha"],
        bandwidth=setting["bandwidth"],
        n_slots=setting["slots"],
        cache_size=setting["cache_size"],
    )


def behaviour(setting: Setting) -> Behaviour:
    return Behaviour(setting["activity"], setting["willingness"], half_duplex=setting["duplex"] == "half")


def noise_ratio(setting: Setting) -> float:
    """N, the noise power over the power received at 1 m."""
    return float(10 ** ((setting["noise"] - setting["power"] + setting["path_loss"]) / 10))


def requests(setting: Setting, counts: Floats | None) -> Floats:
    """q, from the ranked counts of measured demand, or else from the Zipf law."""
    if counts is None:
        return _zipf(setting["N_f"], setting["beta"], setting["zipf_shift"]).copy()
    return request_laws.measured(counts, setting["N_f"])
