"""Traces that are not read as frames, and the unit of x and y. All tables are synthetic."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from d2dpipe.inputs.keys import PositionKeys
from d2dpipe.inputs.positions.reader import points_in_file, points_in_memory

HERE = Path(__file__).parent


def read(name, **keys):
    return points_in_file(HERE / name, PositionKeys.read(keys))


def in_memory(table, **keys):
    return points_in_memory(table, PositionKeys.read(keys))


def walkers(n_users=30, n_frames=20):
    """Column a holds the frames and b the users."""
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 200, (n_users, 2)) + rng.normal(0, 2, (n_frames, n_users, 2)).cumsum(axis=0)
    frames, users = np.indices((n_frames, n_users)).reshape(2, -1)
    return pd.DataFrame({"a": frames, "b": users, "x": xy[..., 0].ravel(), "y": xy[..., 1].ravel()})


@pytest.mark.parametrize(
    ("name", "keys", "frame"),
    [
        ("cars_timestep_time.csv", {"x": "vehicle_x", "y": "vehicle_y", "blanks": "skip"}, "timestep_time"),
        ("frames_headerless.txt", {"x": 3, "y": 4}, 1),
        ("hall_cm.txt", {"x": "x/cm", "y": "y/cm", "unit": "cm"}, "frame"),
    ],
)
def test_the_advised_key_gives_the_frames(name, keys, frame):
    (warning,) = read(name, **keys).warnings
    assert f"`frame: {frame}`" in warning
    points = read(name, **keys, frame=frame)
    assert (points.mean_users, points.warnings) == (30, ())


TRACES = {
    "in runs": walkers(),
    "in a cycle": walkers().sort_values(["b", "a"]),
    "two frames": walkers(n_frames=2),
    "frames of many users": walkers(1500, 3),
    "long tracks": walkers(3, 1500).sort_values(["b", "a"]),
    "users come and go": walkers().query("0 <= b - a < 8"),
    "beside a category": walkers().assign(floor=lambda table: table.b % 3),
    "dates in a zone": walkers().assign(a=lambda table: pd.to_datetime(table.a, unit="s", utc=True)),
    "dates": walkers().assign(a=lambda table: pd.to_datetime(table.a, unit="s")),
}


@pytest.mark.parametrize("table", TRACES.values(), ids=TRACES)
def test_a_trace_is_told_by_its_shape(table):
    (warning,) = in_memory(table).warnings
    assert "`frame: a`" in warning
    assert "users of column 'b' come back" in warning


@pytest.mark.parametrize("floor", [np.arange(600) // 200, np.arange(600) % 3, np.arange(600) // 20], ids=range(3))
@pytest.mark.parametrize("order", ["id", "x"])
def test_a_category_is_no_frame(floor, order):
    rng = np.random.default_rng(0)
    crowd = pd.DataFrame(rng.uniform(0, 200, (600, 2)), columns=["x", "y"]).assign(id=np.arange(600))
    crowd = crowd.sort_values(order).assign(floor=floor, age=rng.integers(18, 80, 600), kind=np.arange(600) % 2)
    assert in_memory(crowd).warnings == ()


def test_visits_to_buildings_are_no_fixes():
    rng = np.random.default_rng(0)
    building = rng.integers(0, 10, 600)
    xy = rng.uniform(0, 900, (10, 2))[building] + rng.normal(0, 10, (600, 2))
    visits = pd.DataFrame(xy, columns=["x", "y"]).assign(building=building, time=np.sort(rng.random(600)))
    assert in_memory(visits).warnings == ()


def test_fixes_with_times_of_their_own():
    assert "'user' has only 30 values" in read("async_gps.csv").warnings[0]
    assert "only 1.002 users" in read("async_gps.csv", frame="time").warnings[0]
    unnamed = pd.read_csv(HERE / "async_gps.csv").rename(columns={"time": "a", "user": "b"})
    assert "'b' has only 30 values" in in_memory(unnamed).warnings[0]
    fixes = walkers().assign(a=lambda table: 60 * table.a + 1.5 * table.b)
    assert "'b' has only 30 values" in in_memory(fixes).warnings[0]
    with pytest.raises(ValueError, match="Round the times"):
        in_memory(fixes, frame="a")


@pytest.mark.parametrize("as_time", [lambda seconds: seconds, lambda seconds: pd.to_datetime(seconds, unit="s")])
def test_the_advised_lines_round_the_times(as_time):
    fixes = walkers().assign(a=lambda table: as_time(30 * table.a + table.b // 1.01))
    names = {"table": fixes, "pandas": pd, "USER_COLUMN": "b"}
    for line in in_memory(fixes, frame="a").warnings[0].split("`")[1:4:2]:
        exec(line, names)
    assert in_memory(names["table"], frame="a").frame_sizes.tolist() == [30] * 10


def test_a_header_in_another_unit():
    keys = {"x": "x/cm", "y": "y/cm", "frame": "frame"}
    assert "`unit: cm`" in read("hall_cm.txt", **keys).warnings[0]
    assert "`unit: cm`" in read("hall_cm.txt", **keys, unit="mm").warnings[0]
    assert read("hall_cm.txt", **keys, unit="cm").extent == 10


@pytest.mark.parametrize(
    ("name", "advice"),
    [("East (feet)", "`unit: ft`"), ("x_km", "`unit: km`"), ("posXMm", "`unit: mm`"), ("x [px]", "Convert")],
)
def test_spellings_of_a_unit(name, advice):
    table = pd.DataFrame({name: [0, 30], "y [m]": [40, 0]})
    assert advice in in_memory(table, x=1, y=2).warnings[0]


@pytest.mark.parametrize(("unit", "metres"), [("m", 1), ("km", 1000), ("cm", 0.01), ("mm", 0.001), ("ft", 0.3048)])
def test_a_unit_gives_the_points_in_metres(unit, metres):
    xy = np.array([[0, 300], [1500, 0], [20, 70]])
    assert in_memory(xy / metres, unit=unit).digest == in_memory(xy).digest


def test_degrees_have_no_unit():
    with pytest.raises(ValueError, match="Leave `unit` out"):
        read("async_gps.csv", unit="km")
