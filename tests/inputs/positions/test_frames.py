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
    "sorted by x": walkers().sort_values("x"),
    "in the index": walkers().set_index(["a", "b"]),
    "drawn afresh": walkers().assign(x=walkers(600, 1).x, y=walkers(600, 1).y),
    "dates with slashes": walkers().assign(a=lambda table: [f"10/{day + 1}/2020 10:00" for day in table.a]),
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


@pytest.mark.parametrize(
    ("names", "shape"),
    [(("floor", "seat"), (3, 20)), (("a", "b"), (3, 20)), (("row", "col"), (10, 10)), (("a", "b"), (50, 2))],
)
def test_two_categories_are_no_trace(names, shape):
    labels = dict(zip(names, np.indices(shape).reshape(2, -1), strict=True))
    assert in_memory(walkers(np.prod(shape), 1)[["x", "y"]].assign(**labels)).warnings == ()


def test_seats_and_grids_are_no_trace():
    table = walkers()
    seats = table.groupby("b")[["x", "y"]].transform("first")
    assert in_memory(table.assign(x=seats.x, y=seats.y)).warnings == ()
    assert in_memory(table.assign(x=5 * table.b, y=table.a)).warnings == ()


def test_kinds_of_device_are_no_users():
    crowd = walkers(100, 1).assign(device=["ios", "android"] * 50, time=np.arange(100) ** 2)
    assert in_memory(crowd.rename(columns={"b": "id"})).warnings == ()


def test_named_frames_are_found_behind_many_columns_and_without_ids():
    wide = pd.DataFrame(np.ones((600, 12))).add_prefix("c").join(walkers().rename(columns={"a": "frame", "b": "id"}))
    assert "`frame: frame`" in in_memory(wide).warnings[0]
    without_ids = walkers().drop(columns="b").rename(columns={"a": "timestep_time"})
    assert "`frame: timestep_time`" in in_memory(without_ids).warnings[0]


def test_frames_that_hold_few_of_the_users():
    fixes = walkers(200, 10).assign(a=lambda table: 60 * table.a + table.b % 60)
    assert "only about 1.7% of the users of column 'b'" in in_memory(fixes, frame="a").warnings[0]
    at_random = fixes.assign(a=60 * (fixes.a // 60) + np.random.default_rng(0).integers(0, 60, 2000))
    assert "Round the times" in in_memory(at_random, frame="a").warnings[0]
    passing = walkers(100, 100).query("0 <= b - a < 8").rename(columns={"b": "id"})
    assert in_memory(passing, frame="a").warnings == ()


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
    [
        ("East (feet)", "`unit: ft`"),
        ("x_km", "`unit: km`"),
        ("posXMm", "`unit: mm`"),
        ("x [px]", "Convert"),
        ("x (in)", "inches"),
        ("x/µm", "micrometres"),
        ("xkm", "`unit: km`"),
    ],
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
