"""The laws that the kernel draws from, on which the controls' zero means rest."""

import numpy as np
import pytest
from scipy import stats

from d2dpipe.simulation.kernel.compile_cache import call_compiled
from d2dpipe.simulation.kernel.fused import WHOLE, run_drops
from d2dpipe.simulation.kernel.outcomes import CONTROLS, N_COLUMNS, REQUESTS, SUCCESSES
from d2dpipe.simulation.kernel.preparation import prepare
from d2dpipe.simulation.kernel.workspace import new_workspace
from tests.simulation.settings import label, setting

UNLIKELY = 1e-4


def run(drops, seed=0, first=0, group_size=None, **changes):
    _, constants, catalogue = prepare(*setting(**changes))
    constants = constants._replace(group_size=group_size or constants.group_size)
    work, outcomes = new_workspace(constants.mean_users), np.zeros((drops, N_COLUMNS))
    call_compiled(run_drops, WHOLE, constants, catalogue, work, seed, first, outcomes)
    return outcomes, work


@pytest.mark.parametrize("mean", [0.25, 4, 100])
def test_the_number_of_users_is_poisson(mean):
    users = run(20_000, n_files=5, side=10 * mean**0.5)[0][:, REQUESTS]
    edges = np.unique(stats.poisson.ppf(np.linspace(0.02, 0.98, 20), mean))
    expected = np.diff(stats.poisson.cdf([-1, *edges, np.inf], mean)) * len(users)
    assert stats.chisquare(np.bincount(np.searchsorted(edges, users)), expected).pvalue > UNLIKELY


def test_positions_caches_and_requests_are_independent_and_follow_their_laws():
    changes = {"n_files": 6, "side": 4000, "rc": 0}
    outcomes, work = run(1, **changes)
    count = int(outcomes[0, REQUESTS])
    user = work.requests.user[:count]
    assert np.array_equal(np.sort(user), np.arange(count))
    quarters = (work.users.x[user] >> 29, work.users.y[user] >> 29, (work.users.marks[user] * 4).astype(int))
    cells = np.ravel_multi_index((*quarters, work.requests.file[:count]), (4, 4, 4, 6))
    expected = np.tile(setting(**changes)[0], 64) * count / 64
    assert stats.chisquare(np.bincount(cells), expected).pvalue > UNLIKELY


@pytest.mark.parametrize(
    "changes",
    [
        {"n_files": 4, "side": 15},
        {"n_files": 40, "side": 60, "policy": "scrambled", "cache_size": 11},
        {"n_files": 100_000, "side": 60, "beta": 1.2},
        {"n_files": 5, "side": 60, "rc": 8, "policy": "uniform"},
        {
            "n_files": 12,
            "side": 60,
            "rc": 15,
            "policy": "scrambled",
            "cache_size": 3,
            "activity": 0.3,
            "willingness": 0.4,
        },
    ],
    ids=label,
)
def test_controls_have_mean_zero(changes):
    controls = run(50_000, **changes)[0][:, CONTROLS]
    assert (np.abs(controls.mean(axis=0)) <= 4 * stats.sem(controls)).all()


def test_neighbouring_seeds_and_drops_are_unrelated():
    small = {"n_files": 5, "side": 50}
    users = [
        run(20_000, seed, first, **small)[0][:, REQUESTS] for seed, first in [(0, 0), (1, 0), (0, 1), (2**63 - 1, 0)]
    ]
    assert np.abs(np.corrcoef(users) - np.eye(4)).max() < 4 / 20_000**0.5


def test_drawing_slots_and_averaging_over_them_agree():
    changes = {"n_files": 20, "side": 150, "slots": 9, "R0": 3e6}
    drawn, partly, averaged = (run(4000, group_size=size, **changes)[0][:, SUCCESSES] for size in (1, 30, 10**6))
    for difference in (drawn - averaged, partly - averaged):
        assert 0 < abs(difference.mean()) < 4 * stats.sem(difference)
