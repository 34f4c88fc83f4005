"""Turn a cell's setting into the model's inputs."""

from functools import lru_cache

from d2dpipe.cell.parameters import Setting
from d2dpipe.model import popularity
from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.network import Floats, Network

_zipf = lru_cache(maxsize=4)(popularity.zipf)  # neighbouring cells mostly have the same law


def network(setting: Setting) -> Network:
    return Network(
        rate_threshold=setting.R0,
        collaboration_distance=setting.rc,
        density=setting.density,
        path_loss_exponent=setting.alpha,
        bandwidth=setting.bandwidth,
        n_slots=setting.n_slots,
        cache_size=setting.cache_size,
    )


def behaviour(setting: Setting) -> Behaviour:
    return Behaviour(setting.activity, setting.willingness, half_duplex=setting.duplex == "half")


def noise_ratio(setting: Setting) -> float:
    """Give N = 10^((noise − power + path_loss)/10), the noise power over the power received at 1 m."""
    return float(10 ** ((setting.noise - setting.power + setting.path_loss) / 10))


def requests(setting: Setting, counts: Floats | None) -> Floats:
    """Give the request probabilities q, of shape (files,), from ranked counts or else the Zipf law."""
    if counts is None:
        return _zipf(setting.n_files, setting.beta, setting.zipf_shift).copy()
    return popularity.measured(counts, setting.n_files)


def with_slots(setting: Setting, n_slots: int) -> Setting:
    """Give the same setting for another number of slots, such as the one that a search found."""
    return Setting(setting.as_dict() | {"n_slots": n_slots})
