"""What `objective: simulation` promises, on small networks. tests/system has the large ones."""

import subprocess
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from d2dpipe.design import simulated_search, trials
from d2dpipe.design.effort import Effort, effort_for
from d2dpipe.design.interfaces import Design
from d2dpipe.design.policies import lower_bound
from d2dpipe.design.simulated_search import best_by_simulation
from d2dpipe.model.popularity import zipf
from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.schedulers.own_scheduler import OwnScheduler
from d2dpipe.simulation.statistics.estimator import estimate
from tests.common import ROOT
from tests.design.cases import WEAK_SIGNAL, assert_is_caching
from tests.design.simulated_cases import afresh, papers_design, task, with_slots
from tests.simulation.settings import label

SMALL = {"n_files": 30, "side": 100.0, "rc": 40, "R0": 2e6}


@pytest.fixture
def hasty(monkeypatch):
    """A search on few drops, for the tests that do not ask how good its design is."""
    monkeypatch.setattr(simulated_search, "effort_for", lambda scenario: Effort(4, (4, 4), (4,), 4))


def test_the_search_is_as_good_as_trying_every_design_of_two_files():
    q, scenario = task(**SMALL | {"n_files": 2, "rc": 15, "R0": 10e6, "noise": 1000 * WEAK_SIGNAL, "side": 40.0})
    every = [Design(np.array([c, 1 - c]), n) for c in np.linspace(0.5, 1, 11) for n in (1, 2, 3, 4, 6)]
    best = max(afresh(design, q, scenario, 4000).probability for design in every)
    assert afresh(papers_design(q, scenario), q, scenario, 4000).probability < best - 0.01
    assert afresh(best_by_simulation(q, scenario, 0), q, scenario, 4000).probability > best - 0.002


def test_designs_are_compared_on_common_drops_that_are_never_reported(monkeypatch):
    uses, fractions = Counter(), []

    def recording(q, c, scenario, seed, first, stop, **options):
        uses[seed, first, stop] += 1
        return simulate(q, c, scenario, seed, first, stop, **options)

    monkeypatch.setattr(trials, "simulate", recording)
    q, scenario = task(**SMALL)
    best_by_simulation(q, scenario, 7, progress=fractions.append)
    assert all(seed == 7 and first >= 2**62 and designs > 1 for (seed, first, _), designs in uses.items())
    _, declared = effort_for(scenario).typical(free_caching=True, free_slots=True)
    assert sum((stop - first) * designs for (_, first, stop), designs in uses.items()) == pytest.approx(declared, 0.3)
    assert fractions == sorted(fractions)
    assert (round(fractions[0], 1), fractions[-1]) == (0, 1)


@pytest.mark.system
def test_the_design_follows_the_seed_and_not_the_threads(hasty, monkeypatch):
    monkeypatch.setattr(trials, "_WORK_WORTH_THREADS", 0)
    q, scenario = task(**SMALL, positions="thomas", cluster_size=30, cluster_spread=3, density=0.003)
    first, threaded, other = (best_by_simulation(q, scenario, seed, n_jobs=n) for seed, n in [(0, 1), (0, 2), (1, 1)])
    assert (first.c.tolist(), first.n_slots) == (threaded.c.tolist(), threaded.n_slots)
    assert (first.c.tolist(), first.n_slots) != (other.c.tolist(), other.n_slots)


def test_given_slots_are_kept():
    q, scenario = task(**SMALL, noise=1000 * WEAK_SIGNAL)
    design = best_by_simulation(q, scenario, 0, free_slots=False)
    assert design.n_slots == scenario.network.n_slots
    found, papers = (afresh(each, q, scenario, 1000).probability for each in (design, papers_design(q, scenario)))
    assert found > papers + 0.01


@pytest.mark.parametrize("free_slots", [True, False])
def test_a_given_policy_is_computed_once_for_each_number_of_slots(free_slots):
    q, scenario = task(**SMALL, noise=100 * WEAK_SIGNAL)
    calls = Counter()

    def place(network):
        calls[network.n_slots] += 1
        return lower_bound.place(q, network)

    design = best_by_simulation(q, scenario, 0, place=place, free_slots=free_slots)
    assert set(calls.values()) == {1}
    assert design.n_slots < scenario.network.n_slots if free_slots else list(calls) == [design.n_slots]
    np.testing.assert_array_equal(design.c, lower_bound.place(q, with_slots(scenario, design.n_slots).network))


def test_a_scheduler_that_uses_one_slot_only_is_given_no_more(hasty):
    q, scenario = task(**SMALL)
    crowding = OwnScheduler(lambda links, rng, n_slots: np.zeros(len(links.sender_xy)), "crowding")
    assert best_by_simulation(q, replace(scenario, scheduler=crowding), 0).n_slots == 1


def test_an_error_of_an_own_part_is_not_hidden():
    q, scenario = task(**SMALL)
    with pytest.raises(ValueError, match="the scheduler broken returned None"):
        best_by_simulation(q, replace(scenario, scheduler=OwnScheduler(lambda *_, **__: None, "broken")), 0)


@pytest.mark.parametrize(
    "changes",
    [{"rc": 0}, {"willingness": 0}, {"R0": 1e12}, {"n_files": 1}, {"cache_size": 40}, {"beta": 1e4}, {"side": 0.01}],
    ids=label,
)
def test_where_links_cannot_help_nothing_beats_the_first_files(changes, hasty):
    q, scenario = task(**SMALL | changes)
    design = best_by_simulation(q, scenario, 0)
    assert_is_caching(design.c, q, scenario.network)
    if "side" in changes:
        # With nobody to simulate there is nothing to learn.
        np.testing.assert_array_equal(design.c, papers_design(q, scenario).c)
    else:
        assert q @ design.c == pytest.approx(q[: scenario.network.cache_size].sum())


@pytest.mark.parametrize(
    "changes",
    [
        {"cache_size": 29, "duplex": "half", "activity": 0.2},
        {"cache_size": 4, "beta": 0, "scheduler": "spaced", "rc": np.inf, "noise": 0},
        {"plane": True, "R0": 2e8, "nakagami_m": 3, "shadowing": 7},
    ],
    ids=label,
)
def test_any_variation_gives_a_design_that_can_be_simulated(changes, hasty):
    q, scenario = task(**SMALL | changes)
    design = best_by_simulation(q, scenario, 0)
    assert_is_caching(design.c, q, scenario.network)
    assert type(design.n_slots) is int
    assert 0 < afresh(design, q, scenario, 4).probability <= 1


def test_a_trial_lumps_the_uncached_files_without_changing_the_result():
    q, scenario = task(**SMALL | {"n_files": 500, "cache_size": 2})
    design = Design(np.pad(2 * zipf(6, 0.5), (0, 494)), scenario.network.n_slots)
    whole = estimate([simulate(q, design.c, scenario, 3, 10, 310)]).probability
    assert trials.Trials(q, scenario, 3, 1, lambda drops: None).value(design, range(10, 310)) == pytest.approx(
        whole, 1e-9
    )


def test_a_design_that_needs_a_vast_window_is_tried_only_as_a_start():
    q, scenario = task(n_files=2, plane=True, R0=2e8)
    design, drops = Design(np.array([0.9995, 0.0005]), 1), range(1)
    runner = trials.Trials(q, scenario, 0, 1, lambda drops: None)
    assert runner.value(design, drops) == -np.inf
    runner.admit(design)
    assert runner.value(design, drops) == pytest.approx(q[0], abs=0.02)


def test_the_cost_is_known_without_the_compiler():
    code = "import sys, d2dpipe.design.search_cost; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
