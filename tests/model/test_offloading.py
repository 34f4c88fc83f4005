import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import d2dpipe
from d2dpipe.cell.parameters import PART_KINDS
from d2dpipe.model import offloading
from d2dpipe.model.popularity import zipf
from d2dpipe.model.refined_offloading import refined_offloading_probability
from d2dpipe.model.scheduling import best_nats, ceiling_slots, optimal_slots
from tests.common import network, reference
from tests.strategies import log_uniform

ANY_SETTING = st.fixed_dictionaries(
    {
        "R0": log_uniform(1, 1e15) | log_uniform(1e4, 1e8),
        "rc": st.sampled_from([0, 1e-200, 1e-6, 1e200, math.inf]) | log_uniform(0.1, 1e4),
        "beta": st.floats(0, 3) | st.sampled_from([0, 50, 2000, 1e9]),
        "N_f": st.integers(1, 60),
        "zipf_shift": st.just(0) | log_uniform(0.1, 1e12),
        "cache_size": st.just(1) | st.integers(1, 70),
        "density": log_uniform(1e-9, 1e3),
        "alpha": st.floats(2, 20, exclude_min=True),
        "bandwidth": st.just(2e7) | log_uniform(1, 1e12),
        "noise": st.just("off") | st.floats(-300, 100),
        "slots": st.sampled_from(["optimal", "ceiling", 1, 7, 10**12]),
    }
)


@pytest.mark.parametrize("row", reference("analysis"), ids=lambda row: "-".join(list(row.values())[:6]))
def test_reference_values(row):
    cell = d2dpipe.sweep(**{name: row[name] for name in ("policy", "N_f", "beta", "R0", "rc", "slots")})
    assert float(cell.p_offload) == pytest.approx(float(row["p_offload"]), rel=1e-9, abs=0)
    assert float(cell.transmitter_density) == pytest.approx(float(row["transmitter_density"]), rel=1e-9, abs=0)
    assert int((cell.caching_probability > 0).sum()) == int(row["files_cached"])


@pytest.mark.system
@settings(max_examples=250)
@given(ANY_SETTING, st.sampled_from(PART_KINDS["policy"].built_in))
def test_any_cell_is_a_distribution_with_ordered_probabilities(setting, policy):
    cell = d2dpipe.sweep(**setting, policy=policy, starts=1)
    c = cell.caching_probability.values
    assert c.min() >= 0
    assert c.max() <= 1
    assert c.sum() == pytest.approx(min(setting["cache_size"], setting["N_f"]), abs=1e-9)
    assert float(cell.request_probability.sum()) == pytest.approx(1, abs=1e-12)
    rounding = 1e-12
    for offload in (cell.p_offload, cell.p_offload_refined):
        assert 0 <= cell.p_self <= offload + rounding
        assert offload <= cell.p_hit + rounding
    assert cell.p_hit <= 1
    assert 0 <= cell.transmitter_density < math.inf
    assert cell.p_offload <= cell.p_offload_bound <= 1 if policy == "optimal" else np.isnan(cell.p_offload_bound)


@given(ANY_SETTING, st.integers(1, 10**6), st.integers(0, 2**32))
def test_no_number_of_slots_beats_optimal(setting, other, seed):
    physics = {name: setting[name] for name in ("R0", "rc", "density", "alpha", "bandwidth")}
    q = zipf(setting["N_f"], setting["beta"])
    c = np.random.default_rng(seed).dirichlet(np.ones(len(q)))
    best = optimal_slots(setting["R0"], setting["bandwidth"], setting["alpha"])

    def value(slots):
        return offloading.offloading_probability(q, c, network(**physics, slots=slots))

    assert value(best) >= max(value(n) for n in (1, max(best - 1, 1), best + 1, 2 * best, other)) - 1e-12


def test_schedules():
    assert best_nats(3.68) == pytest.approx(1.3745794542272858, rel=1e-14)
    assert [optimal_slots(rate, 2e7, 3.68) for rate in (2e5, 3e7)] == [198, 1]
    assert [ceiling_slots(rate, 2e7, 3.68) for rate in (2e5, 3e7)] == [199, 2]


@pytest.mark.parametrize("alpha", [2 + 1e-12, 2.0001, 2.00021, 2.5, 20])
def test_best_load_next_to_the_branch_point(alpha):
    with mpmath.workdps(50):
        half = mpmath.mpf(alpha) / 2
        exact = float(mpmath.lambertw(-half * mpmath.exp(-half)) + half)
    assert best_nats(alpha) == pytest.approx(exact, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("q", "c", "setting", "expected"),
    [
        pytest.param([1], [1], {}, 1, id="one file"),
        pytest.param([1, 0], [0, 1], {}, 0, id="nobody transmits"),
        pytest.param([1, 0], [0, 1], {"rc": math.inf, "R0": 1e15}, 0, id="nobody transmits, at any distance"),
        pytest.param([0.6, 0.4], [0.5, 0.5], {"rc": 1e-200}, 0.5, id="tiny rc"),
        pytest.param([0.6, 0.4], [0.5, 0.5], {"R0": 1e15}, 0.5, id="unreachable rate"),
        pytest.param([0.6, 0.4], [1, 0], {"rc": math.inf}, 0.6, id="a file nobody caches"),
        pytest.param([0.6, 0.4], [1, 1e-300], {}, 0.6, id="a file next to nobody caches"),
    ],
)
def test_limits(q, c, setting, expected):
    q, c, net = np.array(q, float), np.array(c, float), network(**setting)
    assert offloading.offloading_probability(q, c, net) == pytest.approx(expected, abs=1e-12)
    assert refined_offloading_probability(q, c, net, 1e-9) == pytest.approx(expected, abs=1e-12)


def test_hit_and_self_probabilities():
    q, c, reach = np.array([0.7, 0.3]), np.array([0.25, 0.75]), 0.01 * math.pi * 25
    assert offloading.self_probability(q, c) == pytest.approx(0.4)
    expected = 1 - 0.7 * 0.75 * math.exp(-0.25 * reach) - 0.3 * 0.25 * math.exp(-0.75 * reach)
    assert offloading.hit_probability(q, c, network(rc=5)) == pytest.approx(expected, rel=1e-14)


def test_mandelbrot_zipf():
    weights = (np.arange(1, 6) + 2.5) ** -1.7
    assert zipf(5, 1.7, 2.5) == pytest.approx(weights / weights.sum(), rel=1e-14)


def test_caches_of_five_files():
    assert float(d2dpipe.sweep(policy="lower_bound", cache_size=5).p_offload) == pytest.approx(0.648205, abs=5e-7)
