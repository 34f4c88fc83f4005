"""What commit 00bc9c9 gave for the paper's model. Stored results and published numbers depend on it."""

import pytest

from d2dpipe.simulation.shards import shard_length
from tests.simulation.settings import label, setting, simulated


@pytest.mark.parametrize(
    ("changes", "probability", "standard_error", "transmitter_density"),
    [
        ({}, 0.49383772, 0.00023837, 0.00385488),
        ({"slots": 1, "side": 200}, 0.26658471, 0.00071340, 0.0035815),
        ({"plane": True}, 0.47863395, 0.00015331, 0.00403722),
        ({"policy": "lower_bound", "cache_size": 5, "side": 200, "noise": 0}, 0.69045093, 0.00046947, 0.006348875),
        ({"n_files": 3, "side": 450, "R0": 5e6, "slots": 40}, 0.61895593, 0.00024405, 0.0041612593),
        ({"side": 10, "n_files": 4}, 0.49582733, 0.02945086, 0.002),
        ({"plane": True, "policy": "uniform", "beta": 4, "slots": 1800, "noise": 0}, 0.16963793, 0.00163808, 4.328e-05),
    ],
    ids=lambda value: label(value) if isinstance(value, dict) else "",
)
def test_a_seed_gives_the_released_numbers(changes, probability, standard_error, transmitter_density):
    """Processors round float32 differently, by far less than other draws would change."""
    found = simulated(200, seed=7, **changes)
    assert (found.probability, found.standard_error) == pytest.approx((probability, standard_error), abs=2e-6)
    assert found.transmitter_density == pytest.approx(transmitter_density, rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "lengths"),
    [
        ({}, [50000, 20000]),
        ({"slots": 1}, [5000, 5000]),
        ({"side": 200}, [100000, 100000]),
        ({"side": 707, "slots": 1}, [1000, 1000]),
        ({"plane": True, "rc": 300}, [10000, 5000]),
    ],
    ids=str,
)
def test_shards_have_the_released_lengths(changes, lengths):
    assert [shard_length(setting(**changes)[2], n_files) for n_files in (1000, 10**6)] == lengths
