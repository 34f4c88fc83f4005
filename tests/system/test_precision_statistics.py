"""Over 200 seeds, simulating to a set precision neither biases the result nor flatters its error."""

import numpy as np
import pytest

import d2dpipe

pytestmark = pytest.mark.system

SMALL = {"side": 40, "N_f": 20, "rc": 20, "slots": 4, "policy": "popularity"}
NEAR_0 = {"policy": "uniform", "N_f": 2000, "rc": 15}
NEAR_1 = {"N_f": 2, "rc": 30, "slots": 64, "R0": "50 kbps", "side": 60}
# One drop in 500 has no holder of a file, and then several requests fail together.
CLUMPS_NEAR_1 = {"N_f": 2, "rc": 40, "slots": 64, "R0": "5 kbps"}
# The error of the truth is then under 7% of that of one run.
DROPS_OF_THE_TRUTH = 400_000


def honest_runs(network, precision):
    """The runs to this precision, once they are checked against a far longer run with another seed."""
    runs = d2dpipe.sweep(**(SMALL | network), precision=precision, seed=range(200))
    truth = d2dpipe.sweep(**(SMALL | network), drops=DROPS_OF_THE_TRUTH, seed=200)
    misses = runs.p_offload_sim.values - truth.p_offload_sim.item()
    errors = runs.p_offload_sim_se.values
    assert errors.max() <= precision
    assert abs(misses.mean()) < 0.25 * errors.mean()
    assert np.mean(abs(misses) <= 1.96 * errors) >= 0.9
    return runs


@pytest.mark.parametrize(
    ("network", "precision"), [({"R0": "5 Mbps"}, 0.003), (NEAR_0, 0.0004), (NEAR_1, 0.0003)], ids=["middle", "0", "1"]
)
def test_stopping_is_honest_and_takes_few_drops_more_than_it_needs(network, precision):
    taken = honest_runs(network, precision).n_drops.mean().item()
    assert taken > 300, "the first round must not decide"
    # The control variates gain with the drops, so what is needed cannot be scaled down from a long run.
    fewer = d2dpipe.sweep(**(SMALL | network), drops=round(taken / 1.5), seed=range(200))
    assert np.sqrt((fewer.p_offload_sim_se**2).mean()) > precision


@pytest.mark.parametrize("network", [NEAR_0 | {"N_f": 10_000}, CLUMPS_NEAR_1], ids=["0", "1"])
def test_stopping_is_honest_where_only_a_few_rare_events_are_seen(network):
    honest_runs(network, 0.0008)
