"""Reading synthetic tables of positions."""

import gzip
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.spatial.distance import pdist

from d2dpipe.inputs.keys import PositionKeys
from d2dpipe.inputs.positions.reader import points_in_file, points_in_memory
from d2dpipe.inputs.positions.spread import filled_share

HERE = Path(__file__).parent
CLEAN = "x,y\n-10.5,20\n1200,-30.25\n40,50\n40,50\n"
XY = [[0, 50.25], [1210.5, 0], [50.5, 80.25], [50.5, 80.25]]
TABLE = pd.read_csv(io.StringIO(CLEAN))


def written(method):
    buffer = io.BytesIO()
    method(buffer, index=False)
    return buffer.getvalue()


FORMS = {
    "clean": CLEAN,
    "no header": CLEAN[4:],
    "blanks and no header": CLEAN[4:].replace(",", " "),
    "NumPy's savetxt": "# x y\n" + "".join(f"{x:.18e} {y:.18e}\n" for x, y in TABLE.to_numpy()),
    "other columns and capitals": "id,Y,X\na,20,-10.5\nb,-30.25,1200\nc,50,40\nd,50,40\n",
    "German": "Nutzer, alle\nx;y\n−10,5;20\n1.200;-30,25\n40;50\n40;50\n",
    "details above": "Exported by,me\nRows,4\n\n" + CLEAN,
    "joined files": CLEAN.replace("40,50\n", "x,y\n40,50\n", 1),
    "a second table": CLEAN + "\nTown,Users\nUlm,4\n",
    "UTM": (TABLE + np.array([500_000, 5_400_000])).to_csv(),
    "Unicode text in gzip": gzip.compress(CLEAN.replace(",", "\t").encode("utf-16"), mtime=0),
    "JSON lines": TABLE.to_json(orient="records", lines=True),
    "Parquet": written(TABLE.to_parquet),
    "xlsx": written(TABLE.to_excel),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        path = tmp_path / "users.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return points_in_file(path, PositionKeys.read(keys))

    return read


def in_memory(data, **keys):
    return points_in_memory(data, PositionKeys.read(keys))


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_points_and_digest(read, content):
    points = read(content)
    assert (points.xy.tolist(), points.warnings) == (XY, ())
    assert (points.extent, points.mean_users) == (1210.5, 4)
    assert points.digest == read(CLEAN).digest


@pytest.mark.parametrize(
    "data",
    [TABLE, TABLE.to_numpy(), TABLE.to_numpy(np.float32), TABLE.to_records(), TABLE.astype(str), pa.table(TABLE)],
    ids=lambda data: type(data).__name__,
)
def test_an_array_or_a_data_frame_gives_them_too(read, data):
    assert in_memory(data).digest == read(CLEAN).digest


def test_keys_name_the_columns(read):
    assert read(CLEAN.replace("x,y", "east,north"), x="East", y=2).xy.tolist() == XY


def test_three_decimals_are_no_thousands(read):
    assert read("x,y\n1.500,2.250\n31.750,12\n").extent == 30.25
    assert read("x;y\n1.500;2.250\n31.750;12\n", decimal=",").extent == 30250


def test_a_long_file_settles_its_decimal_mark_late(read, monkeypatch):
    monkeypatch.setattr("d2dpipe.inputs.tables.text.PIECE_BYTES", 100)
    assert read("x;y\n" + "1.250;7\n" * 100 + "0,5;9\n").extent == 1249.5


def test_frames_keep_their_order_and_share_one_origin(read):
    content = "t,x,y\n9,100,0\n2,5,5\n9,110,10\n2,15,15\n9,120,20\n"
    points = read(content, frame="t")
    assert [frame.tolist() for frame in points.frames] == [[[95, 0], [105, 10], [115, 20]], [[0, 5], [10, 15]]]
    assert points.mean_users == 2.5
    assert in_memory(pd.read_csv(io.StringIO(content)), frame="t").digest == points.digest
    assert "`frame: t`" in read(content).warnings[0]
    assert read(content).digest != points.digest


def test_the_town_in_degrees_is_the_town_in_metres():
    metres = points_in_file(HERE / "town_metres.csv", PositionKeys())
    degrees = points_in_file(HERE / "town_degrees.csv", PositionKeys())
    # The degrees were made for a round earth, whose parallel at 50° is 0.2% shorter.
    np.testing.assert_allclose(degrees.xy, metres.xy, atol=2.5)


@pytest.mark.parametrize(
    ("rows", "metres"),
    [
        ("0,10\n0,10.01", 1113.195),
        ("0,10\n0.01,10", 1105.743),
        ("60,-70\n60,-70.01", 558.000),
        ("-60,179.995\n-60,-179.995", 558.000),
        ("-60,359.995\n-60,0.005", 558.000),
        ("89.995,0\n89.995,180", 1116.940),
    ],
)
def test_distances_are_those_on_the_ellipsoid_anywhere(read, rows, metres):
    assert pdist(read(f"Lat,LNG\n{rows}\n").xy)[0] == pytest.approx(metres, abs=0.01)


def test_x_and_y_that_look_like_degrees(read):
    content = "x,y\n10.001,50.001\n10.002,50.0035\n"
    with pytest.raises(ValueError, match=r"row 2: .* look like degrees.*\n.*`longitude: x` and `latitude: y`"):
        read(content)
    assert read(content, longitude="x", latitude="y").extent == pytest.approx(278, abs=1)
    assert "look like degrees" in read(content, x="x", y="y").warnings[0]
    assert read("x,y\n10,50\n15,58\n").warnings == ()


def test_blanks_can_be_skipped(read):
    points = read(CLEAN + "7,\nNA,3\n", blanks="skip")
    assert points.xy.tolist() == XY
    assert "rows with a blank skipped: 2" in points.summary


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (CLEAN + "7,\n", {}, "row 6: the coordinate in column 'y' is missing.\n.*`blanks: skip`"),
        (CLEAN + "7\n", {}, "row 6: the coordinate in column 'y' is missing"),
        (CLEAN + "inf,3\n", {}, "row 6: 'inf' in column 'x' is not a finite number"),
        (CLEAN + "1269.5,89.75\n", {}, "row 6: .* looks like a total"),
        (CLEAN + "1e999,3\n", {}, "row 6: '1e999'"),
        (CLEAN + "7,5,3\n", {}, "row 6: the row has 3 cells"),
        ("x y z\n1 20 3\n40 5\n7 8 9\n", {}, "row 3: the row has 2 cells"),
        ("t,x,y\n1,5,5\n,9,9\n", {"frame": "t"}, "row 3: the frame in column 't' is missing"),
        ("t,x,y\n1,5,5\n2,9,9\n", {"frame": "t"}, "no frame has more than one user"),
        ("lat,lon\n35.1,139.2\n139.2,35.1\n", {}, "row 3: the latitude 139.2 .* beyond 90.\n.*`latitude`"),
        ("lat,lon\n35.1,139.2\n0,0\n35.2,139.2\n", {}, r"row 3: the user at \(0, 0\) is [\d,]+ km from"),
        ("x,y\n500000,5400000\n0,0\n500100,5400100\n", {}, r"row 3: the user at \(0, 0\)"),
        ("x,y\n179.99,-17\n-179.99,-17.01\n", {}, "look like degrees"),
        ("lon,lat\n10,50\n11,51\n", {"x": "lon", "y": "lat"}, "Give `latitude` and `longitude` instead"),
        ("x,y,lon,lat\n1,2,10,50\n30,4,11,51\n", {}, "several columns could be the coordinates"),
        ("a,b\n1,2\n30,40\n", {}, "no columns are called x and y.*\n.*`x` and `y`"),
        ("1,20,30\n2,30,40\n", {}, "no columns are called x and y"),
        ("x,y\n5,5\n5,5\n", {}, "at one spot"),
        ("x;y\n1,250;7\n30;9\n", {}, "row 2: '1,250' is ambiguous"),
        ("x;y\n1.5;7\n30;9,5\n", {}, "row 3: '9,5' and '1.5' in row 2"),
        (CLEAN, {"x": "x", "y": 1}, "the same column"),
        (CLEAN, {"x": "x"}, "give both `x` and `y`"),
        (CLEAN, {"x": "x", "latitude": "y"}, "give both `x` and `y`"),
    ],
    ids=lambda value: ascii(value)[-30:],
)
def test_a_fault_is_named(read, content, keys, message):
    with pytest.raises(ValueError, match=message):
        read(content, **keys)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.ones((2, 5)), r"shape \(users, 2\), not \(2, 5\)"),
        (np.empty((0, 2)), "empty"),
        (np.array([[0, 0], [9, np.nan], [30, 30]]), "row 1, counted from 0: the coordinate in column no. 2 is missing"),
        (np.ma.masked_equal([[0, 0], [9, -1], [30, 30]], -1), "row 1, counted from 0"),
        (np.array([[0, 0], [9, np.inf]]), "'inf' in column no. 2 is not a finite number"),
        (np.array([[10.001, 50.001], [10.002, 50.003]]), "look like degrees"),
    ],
)
def test_a_fault_in_an_array_is_named(data, message):
    with pytest.raises(ValueError, match=message):
        in_memory(data)


def test_the_share_of_the_square_that_users_fill():
    even = np.random.default_rng(0).random((400, 2)) * 1000
    assert filled_share([even], 1000) > 0.85
    assert filled_share([even] * 50, 1000) == filled_share([even], 1000)
    assert filled_share([even * [1, 0.02]], 1000) == pytest.approx(0.1, abs=0.01)
    assert filled_share([np.vstack([even[:200] / 5, 800 + even[200:] / 5])], 1000) == pytest.approx(0.08, abs=0.01)


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (CLEAN, "moved by +10.5 m in x and +30.25 m in y, so that the least x and y are 0"),
        ("x,y\n0,5400000.125\n30,5400040\n", "moved by -5400000.125 m in y, so that the least x and y are 0"),
        (
            "lat,lon\n48.1,9.1\n48.2,9.2\n",
            "projected to metres east and north, and moved so that the least of each is 0",
        ),
        ("x,y\n0,40\n30,0\n", None),
    ],
)
def test_the_summary_says_how_far_the_points_were_moved(read, table, note):
    notes = read(table).summary.split("; ")
    assert [each for each in notes if "moved" in each] == ([note] if note else [])
