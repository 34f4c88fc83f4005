"""The channels, power control and placements against the reference table, a known answer, and many seeds."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import d2dpipe
from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.statistics.estimator import estimate
from tests.common import reference
from tests.simulation.radio_settings import (
    EXAMPLES,
    apart,
    by_halves,
    line_of_sight,
    power_law,
    radio_estimate,
    radio_label,
    radio_setting,
    random_walls,
)
from tests.simulation.settings import assert_agree

pytestmark = pytest.mark.system

HELPERS = 0.02


def cell_of(row):
    """The parameters of a row of measures.csv, whose columns of results begin with `p_offload_sim`."""
    names = list(row)[: list(row).index("p_offload_sim")]
    return {name: row[name] for name in names if row[name]}


@pytest.mark.parametrize("row", reference("measures"), ids=lambda row: "-".join(cell_of(row).values()))
def test_reference_rows(row):
    cell = cell_of(row)
    for kind, example in (("channel", "line_of_sight"), ("placement", "apart")):
        if cell.get(kind) == example:
            cell[kind] = f"{EXAMPLES}:{example}"
    ds = d2dpipe.sweep(**cell, drops=80 if "placement" in cell else 600, n_jobs=1)
    for name in ("p_offload_sim", "p_hit_sim"):
        error = math.hypot(ds[f"{name}_se"], float(row[f"{name}_se"]))
        assert abs(ds[name] - float(row[name])) <= 4 * error, name


def crowded_slots(pairs, rng, parameters):
    """A channel that looks at the other pairs: it loses 1 dB more for each that the receiver hears."""
    return power_law(pairs, rng, parameters) + np.bincount(pairs.receiver)[pairs.receiver]


@pytest.mark.parametrize(
    ("drops", "changes"),
    [
        (150, {"channel": "two_slope", "breakpoint": 15}),
        (150, {"power_control": 0.7}),
        (20, {"channel": "two_slope", "breakpoint": 15, "power_control": 0.4, "shadowing": 6}),
        (130, {"channel": line_of_sight}),
        (20, {"channel": random_walls, "nakagami_m": 2}),
        (20, {"channel": crowded_slots}),
        (130, {"placement": by_halves, "activity": 0.5}),
        (15, {"placement": apart}),
    ],
    ids=lambda value: radio_label(value) if isinstance(value, dict) else "",
)
def test_the_standard_error_is_the_spread_over_seeds_and_there_is_no_bias(drops, changes):
    """From about 130 drops on, the control variates are in use."""
    seeds = 200
    q, c, scenario = radio_setting(n_files=20, side=80, rc=40, slots=5, R0=4e6, **changes)
    tallies = [simulate(q, c, scenario, seed, 0, drops) for seed in range(seeds)]
    found, whole = [vars(estimate([tally])) for tally in tallies], vars(estimate(tallies))
    for prefix in ("", "hit_"):
        values = np.array([one[prefix + "probability"] for one in found])
        errors = np.array([one[prefix + "standard_error"] for one in found])
        spread = values.std(ddof=1)
        assert math.sqrt(np.mean(errors**2)) == pytest.approx(spread, rel=0.15)
        assert abs(values.mean() - whole[prefix + "probability"]) < 4 * spread / math.sqrt(seeds)


def coverage(breakpoint, near_alpha, alpha, slots, noise):
    """The chance that the SINR from the nearest of Poisson senders exceeds 1, under Rayleigh fading and two slopes.

    It is the mean over that distance r of exp(−N·l(r) − (ρ/slots)·∫ 2πx/(1 + l(x)/l(r)) dx), with x from r on.
    """
    density = 0.01 * HELPERS

    def loss(distance):
        return min(distance, breakpoint) ** near_alpha * max(distance / breakpoint, 1) ** alpha

    def at_distance(r):
        def harm(log_x):
            return 2 * math.pi * math.exp(2 * log_x) / (1 + loss(math.exp(log_x)) / loss(r))

        kink = math.log(max(r, breakpoint))
        interference = density / slots * (quad(harm, math.log(r), kink)[0] + quad(harm, kink, kink + 60)[0])
        return 2 * math.pi * density * r * math.exp(-math.pi * density * r * r - noise * loss(r) - interference)

    return quad(at_distance, 0, 125, points=[min(breakpoint, 100)])[0]


@pytest.mark.parametrize("nakagami_m", [1, 1 + 1e-9], ids=["averaged", "drawn"])
@pytest.mark.parametrize(
    "changes",
    [
        {"breakpoint": 72, "near_alpha": 2, "alpha": 4, "slots": 1, "noise": 1e-4},
        {"breakpoint": 400, "near_alpha": 1.5, "alpha": 2.6, "slots": 30, "noise": 0},
        {"breakpoint": 50, "near_alpha": 4, "alpha": 2.5, "slots": 3, "noise": 0},
    ],
    ids=radio_label,
)
def test_two_slopes_in_the_plane_give_the_coverage_of_poisson_senders(changes, nakagami_m):
    """All want one file that few hold, so nearly every helper transmits.

    The smallest window would hold as few as 50 of them, which leaves up to 0.002 under any channel. This one holds 800.
    """
    cell = {"channel": "two_slope", "plane": True, "rc": 125, "R0": 2e7 / changes["slots"], "nakagami_m": nakagami_m}
    scenario = radio_setting(**cell, **changes, side=2000)[2]
    q, c = np.array([1.0, 0]), np.array([HELPERS, 1 - HELPERS])
    found = estimate([simulate(q, c, scenario, 0, 0, 100 if nakagami_m == 1 else 12)])
    assert found.standard_error < 0.003
    assert_agree(found, HELPERS + (1 - HELPERS) * coverage(**changes))


def test_two_slopes_in_the_plane_do_not_depend_on_the_side():
    changes = {"channel": "two_slope", "breakpoint": 150, "alpha": 2.8, "plane": True}
    wide = radio_estimate(100, seed=1, side=1600, **changes)
    assert_agree(radio_estimate(1000, side=1, **changes), wide.probability, wide.standard_error)


def test_a_search_by_simulation_gains_under_a_placement_and_power_control():
    cell = {"N_f": 20, "side": 80, "rc": 40, "R0": 2e6, "power": -35, "channel": "two_slope", "power_control": 0.5}

    def sampled(user_xy, q, c, rng, parameters):
        return rng.choice(len(c), len(user_xy), p=c)

    ds = d2dpipe.sweep(**cell, placement=sampled, policy="popularity", objective=["paper", "simulation"], drops=500)
    papers, searched = ds.p_offload_sim.values
    assert searched > papers + 4 * math.hypot(*ds.p_offload_sim_se.values)
