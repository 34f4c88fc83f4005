"""What commit 582c9db gave for a seed under each variation. Stored results and published numbers depend on it.

tests/reference/released_variations.csv holds what `simulated` returned for each case with the package of that commit.
Never renew it with later code.
"""

import numpy as np
import pytest

import d2dpipe
from tests.common import reference

# The default square holds 2,500 users, and this one 4,900.
LARGE = {"side": 700, "drops": 3}


def towards_a_corner(rng, parameters):
    users = rng.poisson(parameters["density"] * parameters["side"] ** 2)
    return parameters["side"] * np.sqrt(rng.random((users, 2)))


def random_or_silent(links, rng, parameters):
    return rng.integers(-1, parameters["n_slots"], len(links.sender_xy))


# Rayleigh fading is averaged, so a link counts with its chance of success.
AVERAGED_FADING = {
    "paper": {},
    "one slot": {"slots": 1},
    "noise": {"power": 0},
    "activity": {"activity": 0.4},
    "willingness": {"willingness": 0.3},
    "half duplex": {"duplex": "half", "slots": 5},
    "caches of 3": {"cache_size": 3},
    "thomas": {"positions": "thomas"},
    "spaced": {"scheduler": "spaced"},
    "spaced in 4 slots": {"scheduler": "spaced", "slots": 4},
    "own positions": {"positions": towards_a_corner},
    "own scheduler": {"scheduler": random_or_silent, "slots": 20},
    "plane": {"world": "plane"},
    "plane with behaviour": {"world": "plane", "activity": 0.6, "willingness": 0.9, "duplex": "half"},
    "large": LARGE,
    "large in one slot": LARGE | {"slots": 1},
    "large thomas in one slot": LARGE | {"slots": 1, "positions": "thomas"},
    "large spaced": LARGE | {"scheduler": "spaced"},
    "large spaced in one slot": LARGE | {"slots": 1, "scheduler": "spaced"},
}
# Here each link either succeeds or fails.
DRAWN_FADING = {
    "nakagami": {"nakagami_m": 3},
    "nakagami below 1": {"nakagami_m": 0.7},
    "no fading": {"nakagami_m": np.inf},
    "shadowing": {"shadowing": 8},
    "shadowing in the plane": {"shadowing": 4, "world": "plane", "drops": 10},
    "all at once": {
        "activity": 0.7,
        "willingness": 0.8,
        "duplex": "half",
        "cache_size": 2,
        "nakagami_m": 2,
        "shadowing": 6,
        "positions": "thomas",
        "scheduler": "spaced",
    },
    "large with shadowing": LARGE | {"shadowing": 8},
    "large with shadowing in one slot": LARGE | {"slots": 1, "shadowing": 8},
    "large with nakagami in one slot": LARGE | {"slots": 1, "nakagami_m": 3},
    "large spaced with shadowing": LARGE | {"slots": 4, "scheduler": "spaced", "shadowing": 8},
}
CASES = AVERAGED_FADING | DRAWN_FADING
RELEASED = {row["case"]: row for row in reference("released_variations")}


def simulated(case):
    return d2dpipe.sweep(**{"policy": "popularity", "drops": 80, "seed": 7} | CASES[case])


@pytest.mark.parametrize("case", CASES)
def test_a_seed_gives_the_released_numbers(case):
    """Processors round float32 differently, by far less than other draws would change.

    Under drawn fading, rounding can also tip a link that is just at the threshold, which moves the result by one
    request. The tolerance allows for one such link, and half as much again for its effect on the control variates.
    """
    found = simulated(case)
    rounding = 2e-6
    requests = float(found.drops * found.density * found.side**2 * found.activity)
    tipped_link = 1.5 / requests if case in DRAWN_FADING else 0
    tolerances = {
        "p_offload_sim": {"abs": rounding + tipped_link},
        "p_offload_sim_se": {"abs": rounding + tipped_link},
        "p_hit_sim": {"abs": rounding},
        "p_hit_sim_se": {"abs": rounding},
        "transmitter_density_sim": {"rel": 1e-5},
    }
    for name, tolerance in tolerances.items():
        assert float(found[name]) == pytest.approx(float(RELEASED[case][name]), **tolerance), name
