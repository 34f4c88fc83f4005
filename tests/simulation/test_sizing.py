import math
import re
import subprocess
import sys

import pytest

from d2dpipe.simulation.driver import simulate
from d2dpipe.simulation.scenario import World
from d2dpipe.simulation.sizing import check_size, mean_users, memory_mb, seconds_per_drop, shards, window_side
from d2dpipe.simulation.window import least_transmitter_share, users_in_window
from tests.simulation.settings import label, setting, simulated
from tests.support import ROOT, network


def world(side=500.0, plane=False, **physical):
    return World(network(**physical), 0.0, plane, side)


def test_a_cell_keeps_its_side_and_takes_any_distance():
    check_size(world(side=3, rc=math.inf))
    assert window_side(world(side=3, rc=math.inf)) == 3


def test_the_plane_enlarges_only_a_window_that_is_too_small():
    assert window_side(world(plane=True)) == 500
    assert window_side(world(plane=True, rc=200)) == 800
    assert mean_users(world(plane=True, density=1e-9)) == pytest.approx(2000)


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"side": 14_143}, "side"),
        ({"side": math.inf}, "side"),
        ({"density": 1e3, "plane": True, "rc": 1}, "side"),
        ({"plane": True, "rc": 3600}, "rc"),
        ({"plane": True, "rc": math.inf}, "rc"),
    ],
    ids=str,
)
def test_too_large_a_drop_is_refused_with_a_value_that_works(changes, name):
    with pytest.raises(ValueError, match=r"`density`.*2 million") as refusal:
        check_size(world(**changes))
    limit = re.search(rf"set `{name}` to at most (\S+) m", str(refusal.value))[1]
    check_size(world(**{**changes, name: float(limit)}))


def test_simulate_refuses_too_large_a_drop_itself():
    with pytest.raises(ValueError, match="2 million"):
        simulate(*setting(side=1e6), 0, 0, 1)


@pytest.mark.parametrize("changes", [{}, {"slots": 1}, {"side": 1}, {"side": 14_000, "slots": 1}], ids=label)
def test_shards_cover_the_drops_and_keep_their_bounds_when_drops_rise(changes):
    few, many = (shards(world(**changes), 1000, drops) for drops in (123_457, 234_567))
    assert [first for first, _ in few] == [0] + [stop for _, stop in few[:-1]]
    assert few[-1][1] == 123_457
    assert few[:-1] == many[: len(few) - 1]
    length = few[0][1]
    assert re.fullmatch("[125]0{0,5}", str(length))
    assert length in (1, 100_000) or 12 <= length * seconds_per_drop(world(**changes), 1000) <= 30


def test_no_drops_need_no_shard():
    assert shards(world(), 1000, 0) == []


def test_resources_rise_with_the_work():
    assert seconds_per_drop(world(slots=1), 1000) > seconds_per_drop(world(), 1000)
    assert memory_mb(world(side=1e4), 1000, 2) > memory_mb(world(side=1e4), 1000, 1) > memory_mb(world(), 1000, 1)


@pytest.mark.parametrize("changes", [{}, {"rc": 5}, {"policy": "uniform", "beta": 2, "cache_size": 10}], ids=label)
def test_the_least_transmitter_share_is_a_close_lower_bound(changes):
    q, c, plane = setting(plane=True, **changes)
    share = simulated(200, plane=True, **changes).transmitter_density / plane.network.density
    assert 0.7 * share < least_transmitter_share(q, c, plane) < 1.01 * share


def test_the_window_grows_for_a_caching_only_where_few_transmit_and_are_heard_from_afar():
    def users(**changes):
        q, c, plane = setting(plane=True, **changes)
        return users_in_window(q, c, plane, least_transmitter_share(q, c, plane))

    few = {"policy": "uniform", "n_files": 10_000, "beta": 30}
    assert users() == users(slots=4300) == users(**few) == users(**few, slots=10**6) == 2500
    assert users(**few, slots=4300) > 25_000
    with pytest.raises(ValueError, match="use `world: cell`"):
        users(policy="uniform", n_files=10**6, beta=30, slots=5000)


def test_planning_and_estimating_import_nothing_heavy():
    code = (
        "import sys, d2dpipe.simulation.sizing, d2dpipe.simulation.estimator;"
        "assert not {'numba', 'joblib', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
