import math
import re
import subprocess
import sys

import pytest

from d2dpipe.simulation.checks import check_size
from d2dpipe.simulation.cost import memory_mb, seconds_per_drop
from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.shards import shard_length, shards, work_of
from d2dpipe.simulation.size import least_transmitter_share, likely_users, mean_users, users_in_window, window_side
from tests.common import ROOT, network, peak_bytes
from tests.simulation.settings import label, setting, simulated


def scenario(side=500.0, plane=False, **physical):
    return Scenario(network(**physical), 0.0, plane, side)


def test_a_cell_keeps_its_side_and_takes_any_distance():
    check_size(scenario(side=3, rc=math.inf))
    assert window_side(scenario(side=3, rc=math.inf)) == 3


def test_the_plane_enlarges_only_a_window_that_is_too_small():
    assert window_side(scenario(plane=True)) == 500
    assert window_side(scenario(plane=True, rc=200)) == 800
    assert mean_users(scenario(plane=True, density=1e-9)) == pytest.approx(2000)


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
        check_size(scenario(**changes))
    limit = re.search(rf"set `{name}` to at most (\S+) m", str(refusal.value))[1]
    check_size(scenario(**{**changes, name: float(limit)}))


def test_clusters_that_could_overfill_a_drop_are_refused():
    check_size(setting(positions="thomas", cluster_size=1e5)[2])
    for changes in ({"cluster_size": 1e6}, {"side": 14_140}):
        with pytest.raises(ValueError, match=r"`positions: thomas`.*2 million.*`cluster_size`"):
            simulate(*setting(positions="thomas", **changes), 0, 0, 1)


@pytest.mark.parametrize(("key", "name"), [("positions", "thomas"), ("scheduler", "spaced")])
def test_the_plane_refuses_other_positions_and_schedulers_by_name(key, name):
    with pytest.raises(ValueError, match=f"`world: plane`.*`{key}: {name}`.*use `world: cell`"):
        simulate(*setting(plane=True, **{key: name}), 0, 0, 1)


def test_simulate_refuses_too_large_a_drop_itself():
    with pytest.raises(ValueError, match="2 million"):
        simulate(*setting(side=1e6), 0, 0, 1)


@pytest.mark.parametrize("changes", [{}, {"slots": 1}, {"side": 1}, {"side": 14_000, "slots": 1}], ids=label)
def test_shards_cover_the_drops_and_keep_their_bounds_when_drops_rise(changes):
    few, many = (shards(shard_length(scenario(**changes), 1000), drops) for drops in (123_457, 234_567))
    assert [first for first, _ in few] == [0] + [stop for _, stop in few[:-1]]
    assert few[-1][1] == 123_457
    assert few[:-1] == many[: len(few) - 1]
    length = few[0][1]
    assert re.fullmatch("[125]0{0,5}", str(length))
    assert length in (1, 100_000) or 1.2e10 <= length * work_of(scenario(**changes), 1000) <= 3e10


def test_no_drops_need_no_shard():
    assert shards(shard_length(scenario(), 1000), 0) == []


def test_resources_rise_with_the_work():
    assert seconds_per_drop(scenario(slots=1), 1000) > seconds_per_drop(scenario(), 1000)
    assert (
        memory_mb(scenario(side=1e4), 1000, 2) > memory_mb(scenario(side=1e4), 1000, 1) > memory_mb(scenario(), 1000, 1)
    )


def test_the_cost_follows_the_variation():
    def seconds(**changes):
        return seconds_per_drop(setting(**changes)[2], 1000)

    assert seconds(activity=0.1) < seconds() / 2
    assert seconds(willingness=0.1, slots=1) < seconds(slots=1) / 5
    assert seconds(willingness=0.1, plane=True) > 4 * seconds(plane=True)
    assert seconds() < seconds(shadowing=7) < seconds(shadowing=7, positions="thomas")
    assert seconds(shadowing=7, plane=True, activity=0.01, alpha=2.5) > 50 * seconds(shadowing=7, activity=0.01)
    assert seconds(scheduler="spaced", side=5000) > 2 * seconds(side=5000)


@pytest.mark.parametrize(
    "changes", [{}, {"slots": 1}, {"slots": 1, "shadowing": 7}, {"scheduler": "spaced"}], ids=label
)
def test_the_cost_of_a_city_is_near_linear(changes):
    """From 200,000 users to 2 million, where both sum their far senders by a tree."""
    town, city = (seconds_per_drop(setting(side=side, **changes)[2], 1000) for side in (4470, 14_136))
    assert 8 * town < city < 20 * town


@pytest.mark.parametrize(
    "changes", [{}, {"positions": "thomas", "scheduler": "spaced"}, {"plane": True, "shadowing": 7}], ids=label
)
def test_the_memory_asked_for_holds_a_drop(changes):
    q, c, large = setting("uniform", 20, side=1500, **changes)
    simulate(*setting(**changes), 0, 0, 1)
    assert peak_bytes(simulate, q, c, large, 0, 0, 2) < 1e6 * (memory_mb(large, 20, 1) - memory_mb(large, 20, 0))


@pytest.mark.parametrize(
    "changes",
    [{}, {"rc": 5}, {"policy": "uniform", "beta": 2, "cache_size": 10}, {"activity": 0.2, "willingness": 0.5}],
    ids=label,
)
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


@pytest.mark.parametrize("changes", [{"activity": 0.05}, {"alpha": 2.3}, {"alpha": 3, "willingness": 0.1}], ids=label)
def test_planning_foresees_the_window_that_drawn_fading_needs(changes):
    q, c, plane = setting(plane=True, nakagami_m=2, **changes)
    users = users_in_window(q, c, plane, least_transmitter_share(q, c, plane))
    assert users / 1.5 < likely_users(plane) < 2 * users


def test_planning_and_estimating_import_nothing_heavy():
    code = (
        "import sys, d2dpipe.simulation.size, d2dpipe.simulation.statistics.estimator;"
        "assert not {'numba', 'joblib', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
