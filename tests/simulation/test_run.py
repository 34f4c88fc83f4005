import math
import sys
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from d2dpipe.simulation import run
from d2dpipe.simulation.kernel import adapter
from d2dpipe.simulation.kernel.compile_cache import call_compiled
from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.statistics.estimator import estimate
from tests.common import peak_bytes
from tests.simulation.settings import label, setting

EVERYTHING = {"activity": 0.5, "willingness": 0.6, "duplex": "half", "nakagami_m": 2, "shadowing": 4}


@pytest.mark.parametrize(
    "changes",
    [
        {"side": 150},
        {"plane": True, "policy": "uniform", "cache_size": 3},
        {"side": 100, "slots": 13, **EVERYTHING},
        {"plane": True, "side": 1, **EVERYTHING, "activity": 0.2},
        # These drops outgrow the workspace at times, and which one does so first depends on the batches.
        {"side": 60, "slots": 5, "positions": "thomas", "cluster_size": 100},
        {"side": 100, "slots": 5, "positions": "thomas", "scheduler": "spaced", **EVERYTHING},
    ],
    ids=label,
)
def test_threads_and_resuming_change_no_bit(changes):
    q, c, scenario = setting(**changes)
    whole = simulate(q, c, scenario, 2**63 - 1, 0, 150)
    assert np.array_equal(whole, simulate(q, c, scenario, 2**63 - 1, 0, 150, n_jobs=3))
    beginning = simulate(q, c, scenario, 2**63 - 1, 0, 101)
    kept = beginning.copy()
    assert np.array_equal(whole, simulate(q, c, scenario, 2**63 - 1, 101, 150, n_jobs=2, tally=beginning))
    assert np.array_equal(beginning, kept)
    assert np.array_equal(whole, simulate(q, c, scenario, 2**63 - 1, 150, 150, tally=whole))
    assert not np.array_equal(whole, simulate(q, c, scenario, 2**63 - 2, 0, 150))


@pytest.mark.system
@pytest.mark.parametrize(("drops", "changes"), [(40_000, {"side": 10}), (130, {"side": 30, "shadowing": 3})], ids=str)
def test_memory_does_not_grow_with_drops(monkeypatch, drops, changes):
    # Each call of the kernel leaves some names in Python's attribute cache. They add up to anything from 0 to 230 kB,
    # by the chance of their addresses, and a small simulation takes only 100 kB.
    def run_and_empty_the_cache(*arguments):
        result = call_compiled(*arguments)
        sys._clear_type_cache()
        return result

    monkeypatch.setattr(adapter, "call_compiled", run_and_empty_the_cache)

    def peak(count):
        return peak_bytes(simulate, *setting(n_files=3, **changes), 0, 0, count)

    peak(1)
    assert peak(10 * drops) < 1.2 * peak(drops)


@pytest.mark.filterwarnings("ignore::UserWarning:joblib")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_interrupt_ends_an_endless_simulation_and_its_threads(monkeypatch, n_jobs):
    before = set(threading.enumerate())

    # Raised directly, since a real signal does nothing where the shell has told the process to ignore it.
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(run, "add_drops", interrupt)
    with pytest.raises(KeyboardInterrupt):
        simulate(*setting(), 0, 0, 10**12, n_jobs=n_jobs)
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
        assert not thread.is_alive()


@pytest.mark.parametrize(
    ("q", "c", "message"),
    [
        ([0.5, 0.5], [1.0], "one entry a file"),
        ([0.5, 0.4], [0.5, 0.5], "request probabilities"),
        ([math.nan, 1], [0.5, 0.5], "request probabilities"),
        ([0.5, 0.5], [0.5, 0.6], "caching probabilities"),
        ([0.5, 0.5], [1.5, -0.5], "caching probabilities"),
        ([0.5, 0.5], [math.nan, 1], "caching probabilities"),
    ],
)
def test_what_are_not_probabilities_is_refused(q, c, message):
    with pytest.raises(ValueError, match=message):
        simulate(np.array(q), np.array(c), setting()[2], 0, 0, 1)


@pytest.mark.parametrize(("seed", "first", "stop"), [(-1, 0, 1), (2**63, 0, 1), (0, -1, 1), (0, 2, 1)])
def test_bad_seeds_and_ranges_are_refused(seed, first, stop):
    with pytest.raises(ValueError, match=r"seed|range"):
        simulate(*setting(), seed, first, stop)


def test_the_tally_of_another_world_is_refused():
    with pytest.raises(ValueError, match="not of one simulation"):
        simulate(*setting(side=100), 0, 1, 2, tally=simulate(*setting(side=200), 0, 0, 1))


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@settings(max_examples=150)
@given(
    n_files=st.sampled_from([1, 2, 30, 2000]),
    beta=st.sampled_from([0, 1, 5, 500]),
    policy=st.sampled_from(["uniform", "top", "lower_bound", "scrambled"]),
    cache_size=st.sampled_from([1, 2, 29, 5000]),
    density=powers_of_ten(-9, 3),
    users=powers_of_ten(-1, 3),
    reach=st.sampled_from([0, 1e-200, 1e-3, 1, 300, 1e200, math.inf]),
    alpha=st.sampled_from([2 + 1e-9, 2.1, 4, 20]),
    slots=st.sampled_from([1, 2, 200, 10**12]),
    load=powers_of_ten(-12, 12),
    noise=st.sampled_from([0, 1e-300, 1e-9, 1e30]),
    plane=st.booleans(),
)
def test_extreme_settings_give_a_probability(users, reach, load, **changes):
    reach = min(reach, 300) if changes["plane"] else reach
    side, rc = (math.sqrt(count / changes["density"]) for count in (users, reach / math.pi))
    q, c, scenario = setting(side=side, rc=rc, R0=load * 20e6 / changes["slots"], **changes)
    tally = simulate(q, c, scenario, 0, 0, math.ceil(3 if scenario.plane else 2 + 300 / users))
    found = estimate([tally])
    assert np.isfinite(tally).all()
    assert 0 <= found.probability <= 1
    assert 0 <= found.standard_error < 1


@settings(max_examples=150)
@given(
    activity=st.sampled_from([1e-300, 0.2, 1]),
    willingness=st.sampled_from([0, 1e-300, 0.3, 1]),
    duplex=st.sampled_from(["full", "half"]),
    nakagami_m=st.sampled_from([0.5, 1, 1e300, math.inf]),
    shadowing=st.sampled_from([0, 1e-300, 8, 1000]),
    positions=st.sampled_from(["poisson", "thomas"]),
    cluster_size=st.sampled_from([1e-300, 1, 300]),
    cluster_spread=st.sampled_from([1e-300, 1e-6, 5, 1e100]),
    scheduler=st.sampled_from(["random", "spaced"]),
    cache_size=st.sampled_from([1, 7]),
    alpha=st.sampled_from([2 + 1e-9, 4, 20]),
    slots=st.sampled_from([1, 17, 10**12]),
    load=powers_of_ten(-12, 12),
    noise=st.sampled_from([0, 1e-9, 1e30]),
)
def test_extreme_variations_give_a_probability(load, **changes):
    plane = (changes["positions"], changes["scheduler"]) == ("poisson", "random")
    # With next to no transmissions, the plane's window would be huge or refused.
    plane &= 1e-300 not in (changes["activity"], changes["willingness"])
    q, c, scenario = setting("uniform", 20, plane=plane, side=80, rc=30, R0=load * 20e6 / changes["slots"], **changes)
    tally = simulate(q, c, scenario, 0, 0, 2 if plane else 8)
    found = estimate([tally])
    assert np.isfinite(tally).all()
    assert math.isnan(found.probability) or 0 <= found.probability <= found.hit_probability <= 1
