"""What commit a9f44d1 gave for a seed, through the public functions. Published numbers depend on it.

tests/reference/release_3.csv holds what `swept` and `checksums` returned for each case with the package of that commit.
Never renew it with later code.
"""

import zlib

import numpy as np
import pandas as pd
import pytest

import d2dpipe
from tests.common import reference

# This square holds 400 users, and the large one 8,100. Above 6,000 the simulator takes other ways.
SMALL = {"policy": "popularity", "N_f": 100, "side": 200, "slots": 20, "drops": 12, "seed": 7}
LARGE = {"side": 900, "drops": 2}
CROWDED = {"positions": "thomas", "cluster_size": 2000, "cluster_spread": 5}
BEHAVIOUR = {"activity": 0.7, "willingness": 0.8, "duplex": "half", "cache_size": 2}
SEARCH = {"objective": "simulation", "policy": "optimal", "slots": "optimal", "N_f": 30, "side": 100, "R0": 5e6}
BUILT_IN_MEASURES = ["rate", "sinr", "link_length", "throughput"]


def towards_a_corner(rng, parameters):
    users = rng.poisson(parameters["density"] * parameters["side"] ** 2)
    return parameters["side"] * np.sqrt(rng.random((users, 2)))


def walled(pairs, rng, parameters):
    """A channel that depends on where the users stand, on their numbers and on the drop's seed, but not on `rng`."""
    wall = np.random.default_rng(pairs.drop_seed).uniform(0, parameters["side"])
    crosses = (pairs.sender_xy[:, 0] < wall) != (pairs.receiver_xy[:, 0] < wall)
    by_users = pairs.sender % 3 + pairs.receiver % 5
    return 40 + 35 * np.log10(pairs.distance) + 10 * crosses + by_users - 3 * pairs.wanted


def blocked_at_random(pairs, rng, parameters):
    """Each pair takes the next random number, so the order of the pairs and their pieces matter."""
    return np.where(rng.random(len(pairs.distance)) < 0.3, np.inf, 40 + 35 * np.log10(pairs.distance))


def by_strip(user_xy, q, c, rng, parameters):
    """A user's first file depends on where they stand and on a draw, and some caches stay empty."""
    users = len(user_xy)
    first = rng.choice(len(q), users, p=c / c.sum()) + (user_xy[:, 0] // 50).astype(int)
    cached = (first[:, np.newaxis] + np.arange(parameters["cache_size"])) % len(q)
    cached[rng.random(users) < 0.1] = -1
    return cached


def by_every_field(links, rng, parameters):
    """A scheduler that depends on each field of `links`, and on the order of the transmissions and of the links."""
    transmissions = len(links.sender_xy)
    by_link = links.receiver_xy[:, 1] // 30 + rng.integers(0, 3, len(links.transmission))
    by_receivers = np.bincount(links.transmission, by_link, transmissions)
    score = links.sender_xy[:, 0] // 20 + links.power // 7 + by_receivers + rng.integers(0, 3, transmissions)
    return score.astype(int) % (parameters["n_slots"] + 1) - 1


def weighted_rate(drop, parameters):
    """A measure with a value for each link, which depends on the order of the links."""
    return drop.rate * (1 + np.arange(len(drop.rate)) % 3)


def mean_power(drop, parameters):
    return drop.power[drop.slot >= 0].mean()


def measured(*users):
    """Positions as a table, with a frame for each number of users. They need to be moved to start from 0."""
    number = np.arange(sum(users))
    x, y = 1000 + 200 * (number**2 * 0.618034 % 1), -50 + 150 * (number * 0.414214 % 1)
    table = pd.DataFrame({"x": x, "y": y, "time": np.repeat(np.arange(len(users)), users)})
    return {"file": table, "frame": "time"} if len(users) > 1 else table[["x", "y"]].to_numpy()


OWN_PARTS = {"positions": towards_a_corner, "placement": by_strip, "scheduler": by_every_field, "power_control": 0.5}
OWN_MEASURES = [weighted_rate, mean_power]

# Rayleigh fading is averaged, so a link counts with its chance of success.
AVERAGED_FADING = {
    "two slopes": {"channel": "two_slope"},
    "two slopes in one slot": {"channel": "two_slope", "slots": 1, "breakpoint": 20, "near_alpha": 2.5},
    "two slopes in the plane": {"channel": "two_slope", "world": "plane", "drops": 4},
    "two slopes spaced": {"channel": "two_slope", "scheduler": "spaced"},
    "power control": {"power_control": 0.5},
    "power control with noise": {"power_control": 1, "power": 0},
    "power control spaced": {"power_control": 0.5, "scheduler": "spaced"},
    "power control with behaviour": {"power_control": 0.5, "channel": "two_slope"} | BEHAVIOUR,
    "own channel": {"channel": walled},
    "own channel with rng": {"channel": blocked_at_random},
    "own channel in pieces": {"channel": blocked_at_random, "side": 400, "slots": 1, "drops": 3},
    "own channel with behaviour": {"channel": walled, "power_control": 0.5} | BEHAVIOUR,
    "own placement": {"placement": by_strip},
    "own placement with behaviour": {"placement": by_strip} | BEHAVIOUR,
    "own placement on own positions": {"placement": by_strip, "positions": towards_a_corner},
    "own parts": OWN_PARTS,
    "own parts and channel": OWN_PARTS | BEHAVIOUR | {"channel": blocked_at_random},
    "measured positions": {"positions": measured(300)},
    "measured frames": {"positions": measured(200, 300, 250)},
    "measured frames with own parts": OWN_PARTS | {"positions": measured(200, 300, 250), "channel": walled},
    "measures": {"measures": BUILT_IN_MEASURES + OWN_MEASURES},
    "measures in the plane": {"measures": BUILT_IN_MEASURES + OWN_MEASURES, "world": "plane", "drops": 4},
    "measures with own parts": OWN_PARTS | BEHAVIOUR | {"measures": ["sinr", *OWN_MEASURES], "channel": walled},
    # These are enough drops for the control variates.
    "controls with two slopes": {"channel": "two_slope", "power_control": 0.5, "side": 100, "drops": 150},
    "controls with own channel": {"channel": walled, "side": 100, "drops": 150},
    "controls with own placement": {"placement": by_strip, "side": 100, "drops": 150},
    "controls with measured frames": {"positions": measured(80, 120), "drops": 150},
    "precision": {"precision": 0.001, "drops": 10_000},
    "precision with a measure": {"precision": 0.0015, "drops": 10_000, "side": 100, "measures": ["rate"]},
    "precision out of reach": {"precision": 1e-5, "drops": 130, "scheduler": "spaced"},
    "search": SEARCH,
    "search for the slots": SEARCH | {"policy": "popularity", "power_control": 0.5},
    "large": LARGE | {"slots": 200},
    "large in one slot": LARGE | {"slots": 1},
    "large in few slots": LARGE | {"slots": 4} | BEHAVIOUR,
    "large spaced": LARGE | {"slots": 4, "scheduler": "spaced"},
    "large in the plane": LARGE | {"slots": 1, "world": "plane"},
    "large with two slopes": LARGE | {"slots": 2, "channel": "two_slope", "power_control": 0.5},
    "large and crowded": LARGE | CROWDED | {"slots": 2},
    "large with own parts": LARGE | OWN_PARTS | {"slots": 3},
    "large with own channel": LARGE | {"slots": 200, "channel": blocked_at_random},
    "large with measures": LARGE | {"slots": 2, "measures": ["rate", weighted_rate]},
}
# Here each link either succeeds or fails.
DRAWN_FADING = {
    "two slopes with shadowing": {"channel": "two_slope", "shadowing": 8},
    "power control with nakagami": {"power_control": 0.5, "nakagami_m": 3},
    "two slopes with shadowing in the plane": {"channel": "two_slope", "shadowing": 4, "world": "plane", "drops": 3},
    "own channel with nakagami": {"channel": walled, "nakagami_m": 3},
    "own channel without fading": {"channel": walled, "nakagami_m": np.inf},
    "own channel with rng and shadowing": {"channel": blocked_at_random, "shadowing": 8},
    "own parts with shadowing": OWN_PARTS | {"shadowing": 8},
    "measures with shadowing": {"measures": ["rate", "sinr"], "shadowing": 8, "nakagami_m": 2},
    "large with shadowing": LARGE | {"slots": 200, "shadowing": 8},
    "large with shadowing in one slot": LARGE | {"slots": 1, "shadowing": 8},
    "large with nakagami in few slots": LARGE | {"slots": 4, "nakagami_m": 3, "duplex": "half"},
    "large and crowded with shadowing": LARGE | CROWDED | {"slots": 2, "shadowing": 8, "measures": ["rate"]},
}
CASES = AVERAGED_FADING | DRAWN_FADING
DROPS = {
    "drop": {},
    "drop with behaviour": BEHAVIOUR,
    "drop in the plane": {"world": "plane", "shadowing": 4},
    "drop of clusters": {"positions": "thomas", "scheduler": "spaced", "nakagami_m": 2},
    "drop with two slopes": {"channel": "two_slope", "power_control": 0.5},
    "drop with own parts": OWN_PARTS | BEHAVIOUR | {"channel": blocked_at_random, "shadowing": 8},
    "drop of measured frames": {"positions": measured(200, 300, 250), "channel": walled},
    "large drop": LARGE | {"slots": 100},
    "large drop in one slot": LARGE | {"slots": 1, "shadowing": 8},
    "large and crowded drop": LARGE | CROWDED | {"slots": 2},
}
PERCENTS = [5, 50, 95]
WHOLE_ARRAYS = ["cached", "requested", "offloaded", "sender", "slot", "receiver", "transmission"]
REAL_ARRAYS = ["side", "user_xy", "power", "length", "sinr", "rate"]
RELEASED = reference("release_3")


def released(case):
    return {row["name"]: float(row["value"]) for row in RELEASED if row["case"] == case}


def swept(case):
    """The simulated numbers of a case by name, and the requests that they rest on."""
    ds = d2dpipe.sweep(**SMALL | CASES[case])
    numbers = {name: float(ds[name]) for name in ds.data_vars if name.endswith(("_sim", "_sim_se", "n_drops"))}
    for name in ds.data_vars:
        if name.endswith("_percentiles"):
            numbers |= {f"{name} {percent}": float(ds[name].sel(percentile=percent)) for percent in PERCENTS}
    if "objective" in CASES[case]:
        numbers |= {"n_slots": float(ds.n_slots), "caching": weighted_mean(ds.caching_probability.values)}
    return numbers, float(ds.n_drops * ds.density * ds.side**2 * ds.activity)


def checksums(case):
    drop = d2dpipe.drop(3, **SMALL | DROPS[case])
    whole = {name: zlib.crc32(repr(getattr(drop, name).astype(int).tolist()).encode()) for name in WHOLE_ARRAYS}
    return whole | {name: weighted_mean(getattr(drop, name)) for name in REAL_ARRAYS}


def weighted_mean(values):
    """Each place has its own weight, so another order gives another result, whereas rounding hardly changes it."""
    values = np.nan_to_num(np.ravel(values), nan=100, neginf=-100, posinf=200)
    return float(np.mean(values * (1 + np.sin(np.arange(len(values)) ** 2))))


def tolerance(name, tipped_link=0):
    """A value in dB may be near 0, so it also has an absolute tolerance."""
    decibels = 1e-4 if name.startswith("sinr") else 0
    if "_percentiles" in name:
        # Rounding can move a value into the histogram's next bucket.
        return {"rel": 2**-7, "abs": decibels}
    if name.startswith("p_"):
        return {"abs": 2e-6 + (tipped_link if name.startswith("p_offload") else 0)}
    return {"rel": 1e-3 if name.endswith("_se") else 1e-5, "abs": decibels}


@pytest.mark.parametrize("case", CASES)
def test_a_seed_gives_the_released_numbers(case):
    """The probabilities have the tolerances of test_released_variations.py, which gives the reasons."""
    found, requests = swept(case)
    tipped_link = 1.5 / requests if case in DRAWN_FADING else 0
    assert released(case)
    for name, value in released(case).items():
        assert found[name] == pytest.approx(value, nan_ok=True, **tolerance(name, tipped_link)), name


@pytest.mark.parametrize("case", DROPS)
def test_a_seed_gives_the_released_drop(case):
    """No link of these drops is so near to the threshold that rounding could tip it."""
    found, expected = checksums(case), released(case)
    for name in WHOLE_ARRAYS:
        assert found[name] == expected[name], name
    for name in REAL_ARRAYS:
        assert found[name] == pytest.approx(expected[name], **tolerance(name)), name
