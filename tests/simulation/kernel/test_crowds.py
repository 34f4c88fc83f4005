"""Which drops count as large, and the search for holders among crowds. tests/system/ has the far field's bounds."""

import numpy as np
import pytest

from d2dpipe.simulation.kernel.adapter import Kernel
from d2dpipe.simulation.positions.own_positions import OwnPositions
from d2dpipe.simulation.size import is_large_drop, mean_users
from tests.simulation.settings import label, run_chain, setting

SPOTS = OwnPositions(lambda rng: rng.uniform(0, 500, (9, 2))[rng.integers(9, size=7000)], "spots")
TOWN = OwnPositions(lambda rng: 500 * rng.random((7000, 2)) ** 12, "town")


@pytest.mark.parametrize(
    ("changes", "n_users", "expected"),
    [
        ({"side": 500 * 2**0.5}, 5500, False),
        ({"side": 500 * 2**0.5, "positions": "thomas", "cluster_size": 1000}, 20_000, False),
        ({"side": 5000, "positions": SPOTS}, 5500, False),
        ({"positions": SPOTS}, 7000, True),
        ({"side": 840}, 7000, True),
    ],
)
def test_no_drop_is_large_where_the_mean_is_at_most_5000_users(changes, n_users, expected):
    scenario = setting(**changes)[2]
    assert is_large_drop(scenario, mean_users(scenario), n_users) == expected


@pytest.mark.parametrize(
    ("positions", "expected"), [("thomas", False), (SPOTS, True), (TOWN, True)], ids=["thomas", "spots", "town"]
)
def test_crowds_are_told_from_usual_clusters(positions, expected):
    assert run_chain(*setting(side=840, positions=positions)).kernel._is_crowded() == expected


@pytest.mark.parametrize("positions", [SPOTS, TOWN], ids=["spots", "town"])
@pytest.mark.parametrize(
    "changes",
    [{"n_files": 10**5}, {"n_files": 30, "policy": "scrambled", "cache_size": 3, "willingness": 0.4, "activity": 0.7}],
    ids=label,
)
def test_the_search_among_crowds_finds_links_as_short_as_the_grid_does(positions, changes, monkeypatch):
    """Of two holders at the very same distance, either may be taken."""

    def lengths(crowded):
        monkeypatch.setattr(Kernel, "_is_crowded", lambda kernel: crowded)
        drop = run_chain(*setting(positions=positions, **changes))
        users = drop.kernel._work.users
        points = np.column_stack((users.x, users.y)).astype(float)
        return drop.receiver, np.linalg.norm(points[drop.receiver] - points[drop.sender[drop.transmission]], axis=1)

    (receivers, by_tree), (expected_receivers, by_grid) = lengths(True), lengths(False)
    assert len(receivers) > 1000
    np.testing.assert_array_equal(receivers, expected_receivers)
    np.testing.assert_allclose(by_tree, by_grid, rtol=1e-6)
