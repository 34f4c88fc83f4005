import math

import numpy as np
import pytest

from d2dpipe.design import global_search
from d2dpipe.design.policies import interior_point, optimal
from d2dpipe.design.upper_bound import offloading_bound
from d2dpipe.model.offloading import offloading_probability
from d2dpipe.model.popularity import zipf
from tests.common import network, reference
from tests.design.cases import from_counts, ordinary_setting, seeds
from tests.design.rivals import exhaustive, multistart


def solve(q, setting):
    c = optimal.place(q, setting)
    return c, offloading_probability(q, c, setting), offloading_bound(q, setting, c)


@pytest.mark.parametrize("row", reference("optimum"))
def test_it_reaches_the_reference_and_the_bound_is_close(row):
    c, value, bound = solve(zipf(int(row["N_f"]), float(row["beta"])), network(**row))
    assert value >= float(row["p_offload_at_least"])
    assert np.count_nonzero(c) == int(row["files_cached"])
    assert value <= bound <= value + 1e-4


@pytest.mark.parametrize("seed", seeds(6, 45))
def test_it_matches_exhaustive_search(seed):
    n_files = 2 + seed % 3
    q, setting = ordinary_setting(seed, n_files, n_files)
    _, value, bound = solve(q, setting)
    rival = exhaustive(q, setting, steps={2: 2000, 3: 150, 4: 40}[n_files])
    assert rival - 1e-11 <= value <= rival + 1e-7
    assert rival <= bound


@pytest.mark.parametrize("seed", seeds(2, 15))
def test_slsqp_finds_nothing_better_from_any_number_of_cached_files(seed):
    q, setting = ordinary_setting(seed, 5, 16)
    ranks, held = np.arange(len(q)), setting.cache_size
    rival = multistart(q, setting, [(ranks < cached) * held / cached for cached in range(held, len(q) + 1)])
    _, value, bound = solve(q, setting)
    assert rival - 1e-11 <= value
    assert rival <= bound


@pytest.mark.parametrize(
    ("q", "setting"),
    [
        pytest.param(zipf(437, 0), network(R0=632e3, rc=80.5, slots=63, cache_size=3), id="ties on two levels"),
        pytest.param(zipf(34, 0), network(R0=7.5e6, rc=19.25, slots=5, cache_size=6), id="a high low level"),
        pytest.param(from_counts([3] + [1] * 11), network(R0=7.4e6, rc=45.5, slots=5), id="a jump inside a step"),
        pytest.param(zipf(81, 1.11), network(R0=266e3, rc=308, slots=149, cache_size=2), id="convex top files"),
    ],
)
def test_it_finds_maxima_whose_tail_is_cached_a_little(q, setting):
    _, value, bound = solve(q, setting)
    rival = interior_point.place(q, setting, starts=20, seed=0, n_jobs=1)
    assert value >= offloading_probability(q, rival, setting) - 1e-11
    assert bound - value <= 1e-4


@pytest.mark.parametrize(
    ("n_files", "beta", "setting"),
    [
        pytest.param(3000, 0.4, network(cache_size=30), marks=pytest.mark.system),
        (3000, 0, network(rc=math.inf, cache_size=43)),
        pytest.param(2500, 1e-4, network(R0=1.65e6, rc=60, slots=24, cache_size=224), marks=pytest.mark.system),
    ],
)
def test_grouping_files_loses_nothing(n_files, beta, setting, monkeypatch):
    q = zipf(n_files, beta)
    grouped = offloading_probability(q, optimal.place(q, setting), setting)
    monkeypatch.setattr(global_search, "_UNGROUPED_FILES", n_files)
    assert grouped == pytest.approx(offloading_probability(q, optimal.place(q, setting), setting), abs=1e-10)
