"""The simulation against the reference table, the literal simulator, and cases that can be solved exactly."""

import math

import numpy as np
import pytest

from d2dpipe.model.offloading import hit_probability, self_probability
from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.statistics.estimator import estimate
from tests.common import NOISE_RATIO, reference
from tests.simulation.literal import literal_estimate
from tests.simulation.settings import assert_agree, label, setting, simulated


@pytest.mark.parametrize("row", reference("simulation"), ids=lambda row: "-".join(list(row.values())[:10]))
def test_reference_rows(row):
    found = simulated(
        500,
        policy=row["policy"],
        n_files=int(row["N_f"]),
        beta=float(row["beta"]),
        plane=row["world"] == "plane",
        noise={"off": 0, "-100 dBm": NOISE_RATIO}[row["noise"]],
        **{name: row[name] for name in ("R0", "rc", "slots", "density", "alpha")},
    )
    assert_agree(found, float(row["p_offload_sim"]), float(row["standard_error"]))
    assert found.transmitter_density * 500**2 == pytest.approx(float(row["transmitters"]), rel=0.015)


def test_reference_value_for_caches_of_five_files():
    assert_agree(simulated(500, policy="lower_bound", cache_size=5, plane=True, noise=0), 0.6587, 0.0006)


@pytest.mark.parametrize(
    ("drops", "changes"),
    [
        (300, {"n_files": 30, "side": 200, "slots": 1, "R0": 5e6}),
        (400, {"n_files": 50, "side": 200, "slots": 12, "R0": 2e6, "rc": math.inf, "alpha": 2.5, "noise": 0}),
        (300, {"n_files": 40, "side": 200, "slots": 20, "R0": 1e6, "policy": "scrambled", "cache_size": 4}),
        (400, {"n_files": 12, "side": 200, "slots": 2, "R0": 5e6, "policy": "lower_bound", "cache_size": 5}),
        (400, {"n_files": 10, "side": 200, "slots": 5, "R0": 4e6, "alpha": 8, "noise": 1e-9}),
        (2000, {"n_files": 3, "side": 20, "slots": 2, "R0": 2e7, "rc": 15}),
        (60, {"n_files": 4, "density": 0.1, "side": 200, "slots": 50, "R0": 4e6, "rc": 3}),
        (80, {"plane": True, "alpha": 2.3, "slots": 40}),
        (80, {"plane": True, "policy": "uniform", "n_files": 200, "cache_size": 3, "slots": 30, "R0": 2e6}),
    ],
    ids=lambda value: label(value) if isinstance(value, dict) else "",
)
def test_literal_simulator(drops, changes):
    literal = literal_estimate(*setting(**changes), 0, drops)
    found = simulated(5 * drops, **changes)
    assert literal.standard_error < 0.01
    assert_agree(found, literal.probability, literal.standard_error)
    # Counts of transmissions vary about as a Poisson number does, and more where one helper sends several files.
    seen = literal.transmitter_density * setting(**changes)[2].side ** 2 * drops
    assert found.transmitter_density == pytest.approx(literal.transmitter_density, rel=6 / math.sqrt(seen))


@pytest.mark.parametrize("changes", [{}, {"policy": "scrambled", "cache_size": 7, "rc": 20}], ids=label)
def test_at_a_negligible_rate_every_hit_is_offloaded(changes):
    q, c, scenario = setting(plane=True, slots=10**12, R0=1e-17, **changes)
    assert_agree(estimate([simulate(q, c, scenario, 0, 0, 500)]), hit_probability(q, c, scenario.network))


@pytest.mark.parametrize(
    "changes",
    [{"rc": 0}, {"rc": 0, "plane": True}, {"R0": 1e12}, {"R0": 1e12, "plane": True, "noise": 0}, {"policy": "top"}],
    ids=label,
)
def test_without_usable_links_only_own_caches_serve(changes):
    q, c, scenario = setting(**changes)
    assert_agree(estimate([simulate(q, c, scenario, 0, 0, 200)]), self_probability(q, c))


@pytest.mark.parametrize("changes", [{"n_files": 1}, {"n_files": 5, "cache_size": 9, "policy": "uniform"}], ids=label)
def test_a_cache_that_holds_everything(changes):
    found = simulated(100, **changes)
    assert (found.probability, found.standard_error, found.transmitter_density) == (1, 0, 0)


def test_files_that_nobody_wants_or_holds():
    q, c = np.array([0.5, 0.5, 0, 0]), np.array([0, 1, 0.5, 0.5])
    found = estimate([simulate(q, c, setting("uniform", cache_size=2)[2], 0, 0, 100)])
    assert_agree(found, 0.5)
    assert found.transmitter_density == 0
