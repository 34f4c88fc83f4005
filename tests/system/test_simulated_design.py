"""`objective: simulation` on networks of the paper's size, and what it reports."""

import math

import numpy as np
import pytest
from scipy import stats

import d2dpipe
from d2dpipe.design.simulated_search import best_by_simulation
from tests.design.simulated_cases import KNOWN_DESIGNS, afresh, papers_design, task, with_slots
from tests.simulation.literal import literal_estimate
from tests.simulation.settings import label

pytestmark = pytest.mark.system


@pytest.mark.parametrize(("changes", "papers", "best_known"), KNOWN_DESIGNS.values(), ids=KNOWN_DESIGNS)
def test_the_search_reaches_the_best_known_designs(changes, papers, best_known):
    q, scenario = task(**changes)
    # Clusters differ much from drop to drop.
    drops = 5000 if "positions" in changes else 500
    assert afresh(papers_design(q, scenario), q, scenario, drops).probability == pytest.approx(papers, abs=0.003)
    assert afresh(best_by_simulation(q, scenario, 0), q, scenario, drops).probability >= best_known - 0.002


@pytest.mark.parametrize(
    "changes",
    [
        {"beta": 0},
        {"beta": 0.05, "R0": 20e6},
        {"R0": 20e6, "plane": True},
        {"beta": 0.3, "R0": 100e6, "cache_size": 5},
    ],
    ids=label,
)
def test_where_few_files_win_the_search_is_not_below_the_papers_design(changes):
    q, scenario = task(**changes)
    found, papers = (
        afresh(each, q, scenario, 2000) for each in (best_by_simulation(q, scenario, 0), papers_design(q, scenario))
    )
    assert found.probability >= papers.probability - 3 * math.hypot(found.standard_error, papers.standard_error)


def test_over_many_seeds_the_reported_value_is_what_the_stored_design_delivers():
    # The edges of so small a square matter, so the design is the search's own and differs from seed to seed.
    seeds, small = 30, {"side": 60.0, "R0": 2e6}
    ds = d2dpipe.sweep(objective="simulation", seed=list(range(seeds)), N_f=20, drops=100, **small)
    q, scenario = task(n_files=20, **small)
    scores = []
    for seed in range(seeds):
        cell = ds.sel(seed=seed)
        c, stored = cell.caching_probability.values, with_slots(scenario, int(cell.n_slots))
        literal = literal_estimate(q, c, stored, seed, 1000)
        error = math.hypot(cell.p_offload_sim_se, literal.standard_error)
        scores.append(float(cell.p_offload_sim - literal.probability) / error)
    assert len(np.unique(ds.caching_probability, axis=0)) > seeds / 2
    assert abs(np.mean(scores)) * math.sqrt(seeds) < 3.3
    assert 0.0005 < stats.chi2(seeds).cdf(np.square(scores).sum()) < 0.9995
