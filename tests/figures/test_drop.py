"""Maps and schedules show a drop of the simulator, for the model that made their dataset."""

import numpy as np
import pytest
import xarray as xr

import d2dpipe
from d2dpipe.cell.own import notebook_functions
from d2dpipe.figures.drop import drop_of, recorded_parts
from d2dpipe.figures.scope import scope_of_dataset
from tests.figures.helpers import SMALL, legend, pixels, texts

pytestmark = pytest.mark.filterwarnings("ignore:Check. no analysis holds")

PARTS = """from where import X
def line(rng, parameters):
    return [[X, y] for y in rng.uniform(0, parameters["side"], 60)]
"""


def links(ax):
    """The lines of a map, by their label."""
    return {lines.get_gid(): lines.get_segments() for lines in ax.collections if hasattr(lines, "get_segments")}


def users(ax):
    return np.concatenate([dots.get_offsets() for dots in ax.collections if not hasattr(dots, "get_segments")])


@pytest.mark.system
@pytest.mark.parametrize(
    "variation",
    [{}, {"positions": "thomas", "scheduler": "spaced", "nakagami_m": 3, "activity": 0.5, "duplex": "half"}],
)
def test_the_drops_of_a_cell_offload_as_its_simulation_does(variation):
    cell = d2dpipe.sweep(**SMALL, **variation, R0=2e6, power=0, cache_size=2, slots=4, drops=2000)
    drops = [drop_of(cell, {}, seed=seed) for seed in range(1, 150)]
    served = np.array([drop.offloaded.sum() for drop in drops])
    asked = np.array([(drop.requested >= 0).sum() for drop in drops])
    share = served.sum() / asked.sum()
    error = np.linalg.norm(served - share * asked) / asked.sum()
    assert share == pytest.approx(cell.p_offload_sim.item(), abs=4 * np.hypot(error, cell.p_offload_sim_se.item()))


def test_a_map_shows_every_user_once_and_every_link_with_its_success(drawn):
    ds, figure = drawn({"kind": "map"}, R0=2e6, rc=30, activity=0.7)
    drop, (ax,) = drop_of(ds, {}), figure.axes
    assert sorted(users(ax).tolist()) == sorted(drop.user_xy.tolist())
    ends = drop.user_xy[np.column_stack([drop.sender[drop.transmission], drop.receiver])]
    np.testing.assert_allclose(links(ax)["link succeeds"], ends[drop.offloaded[drop.receiver]])
    np.testing.assert_allclose(links(ax)["link fails"], ends[~drop.offloaded[drop.receiver]])
    assert legend(figure) == ["link succeeds", "link fails", "in own cache", "no helper in reach", "no request"]


def test_no_link_of_the_plane_is_drawn_across_the_window(drawn):
    _, figure = drawn({"kind": "map"}, world="plane", rc=30)
    lengths = [np.linalg.norm(start - end) for lines in links(figure.axes[0]).values() for start, end in lines]
    assert 25 < max(lengths) <= 30


def test_a_map_follows_the_seed_and_leaves_an_excluded_cell_blank(drawn):
    _, figure = drawn({"kind": "map", "hue": "slot"}, seed=[1, 2, 3], exclude=[{"seed": 3}])
    assert users(figure.axes[0]).tolist() != users(figure.axes[1]).tolist()
    assert not figure.axes[2].has_data()
    assert "Slot" in texts(figure)


@pytest.mark.parametrize("grid", [{}, {"density": 1e-4}, {"positions": "thomas"}, {"world": "plane", "cache_size": 2}])
def test_a_schedule_shows_eight_transmissions_in_the_colours_of_their_slots(drawn, grid):
    _, figure = drawn({"kind": "schedule"}, slots=5, rc=50, **grid)
    square, timeline = figure.axes
    assert [bar.get_center()[1] for bar in timeline.patches] == list(range(1, 9))
    assert len({(bar.get_x(), bar.get_facecolor()) for bar in timeline.patches}) == len(
        {bar.get_x() for bar in timeline.patches}
    )
    arrows = [text.arrow_patch for text in square.texts if hasattr(text, "arrow_patch")]
    assert {arrow.get_facecolor() for arrow in arrows} == {bar.get_facecolor() for bar in timeline.patches}


@pytest.mark.parametrize("grid", [{"rc": 0}, {"willingness": 0}, {"side": 0.1, "drops": 1}])
@pytest.mark.filterwarnings("ignore:Check. side and density")
def test_a_drop_without_links_is_drawn(drawn, grid):
    assert "Nobody transmits in this drop" in texts(drawn({"kind": "schedule"}, slots=5, **grid)[1])
    assert not any(links(drawn({"kind": "map"}, **grid)[1].axes[0]).values())


def test_an_own_scheduler_decides_the_slots_as_it_did_in_the_sweep():
    chosen = [2]

    def same(links, rng, parameters):
        return np.where(links.sender_xy[:, 0] < 50, chosen[0], -1)

    ds = d2dpipe.sweep(**SMALL, scheduler=same, slots=4)
    chosen[0] = 0
    shown = links(d2dpipe.plot(ds, kind="map", hue="slot").axes[0])
    assert {label: {bool(start[0] < 50) for start, _ in lines} for label, lines in shown.items() if lines} == {
        "slot 3": {True},
        "not sent": {False},
    }
    schedule = d2dpipe.plot(ds, kind="schedule").axes[1]
    assert {bar.get_x() for bar in schedule.patches} <= {2}
    assert len(schedule.patches) + len(schedule.texts) == 8


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """A dataset with own positions, as a later session finds it."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parts.py").write_text(PARTS)
    (tmp_path / "where.py").write_text("X = 40\n")
    d2dpipe.sweep(**SMALL, positions=["poisson", "parts.py:line"], slots=4).to_netcdf("stored.nc")
    monkeypatch.setattr(notebook_functions, "_REMEMBERED", {})
    return d2dpipe.load("stored.nc")


def test_own_positions_are_found_again_and_a_comment_is_no_change(stored, tmp_path):
    before = d2dpipe.plot(stored, kind="map")
    assert users(before.axes[1])[:, 0].tolist() == [40] * 60
    (tmp_path / "parts.py").write_text(PARTS + "# a comment\n")
    assert pixels(d2dpipe.plot(stored, kind="map")) == pixels(before)


@pytest.mark.parametrize("kind", ["map", "schedule"])
@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("parts.py", PARTS.replace("60", "61"), "has changed"),
        ("where.py", "X = 41\n", "has changed"),
        ("parts.py", None, "its file is missing"),
    ],
)
def test_a_changed_or_missing_file_is_refused(stored, tmp_path, kind, file, text, message):
    (tmp_path / file).write_text(text) if text else (tmp_path / file).unlink()
    with pytest.raises(ValueError, match=f"positions parts.py:line: .*{message}"):
        d2dpipe.plot(stored, kind=kind, where={"positions": "parts.py:line"})
    assert d2dpipe.plot(stored, kind=kind, where={"positions": "poisson"}).axes[0].has_data()


def corner(size):
    def crowd(rng, parameters):
        return rng.uniform(0, size, (20, 2))

    return crowd


def test_a_function_of_an_earlier_session_is_refused(monkeypatch):
    ds = d2dpipe.sweep(**SMALL, positions=corner(10))
    monkeypatch.setattr(notebook_functions, "_REMEMBERED", {})
    with pytest.raises(ValueError, match="positions crowd was a function in an earlier Python session"):
        d2dpipe.plot(ds, kind="map")


@pytest.mark.parametrize(
    ("along", "change"), [("rc", {"rc": 50}), ("rc", {}), ("version", {}), ("demand", {"demand": np.arange(30, 0, -1)})]
)
def test_cells_that_were_joined_from_other_code_are_refused(along, change):
    first, second = d2dpipe.sweep(**SMALL, positions=corner(10)), d2dpipe.sweep(**SMALL, **change, positions=corner(90))
    joined = xr.concat([first, second.drop_vars("item", errors="ignore")], along, data_vars="all")
    with pytest.raises(ValueError, match="does not record which code made these cells"):
        d2dpipe.plot(joined, kind="map")


def test_own_positions_are_drawn_with_measured_demand():
    ds = d2dpipe.sweep(**SMALL, demand=np.arange(30, 0, -1), positions=corner(10), noise="off", rc="inf")
    assert users(d2dpipe.plot(ds, kind="map").axes[0]).max() < 10


def test_a_map_shows_the_drop_that_a_notebook_gets_with_own_channel_and_placement():
    def wall(pairs, rng, parameters, at=50):
        crosses = (pairs.sender_xy[:, 0] < at) != (pairs.receiver_xy[:, 0] < at)
        return np.where(crosses, np.inf, 40 + 37 * np.log10(pairs.distance))

    def in_turn(user_xy, q, c, rng, parameters):
        return np.arange(len(user_xy)) % 5

    cell = SMALL | {"channel": wall, "at": 30, "placement": in_turn, "seed": 4}
    drop = d2dpipe.drop(0, **cell)
    ends = drop.user_xy[np.column_stack([drop.sender[drop.transmission], drop.receiver])]
    shown = links(d2dpipe.plot(d2dpipe.sweep(**cell), kind="map").axes[0])
    np.testing.assert_allclose(shown["link succeeds"], ends[drop.offloaded[drop.receiver]])
    assert {(start[0] < 30) == (end[0] < 30) for start, end in shown["link succeeds"]} == {True}


def test_a_map_shows_positions_from_data_unless_they_are_lost(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    town = np.random.default_rng(0).integers(0, 80, (60, 2))
    np.savetxt("my_town.csv", town, "%d", ",", header="x,y", comments="")
    ds = d2dpipe.sweep(N_f=30, policy="popularity", positions=["my_town.csv", town[:30] / 2], slots=3)
    figure = d2dpipe.plot(ds, kind="map")
    assert [ax.get_xlim()[1] for ax in figure.axes] == ds.side.values.tolist()
    assert sorted(users(figure.axes[0]).tolist()) == sorted((town - town.min(axis=0)).tolist())
    assert figure.axes[0].get_title().startswith("my_town.csv")

    monkeypatch.setattr("d2dpipe.study.datasets.recorded_inputs._REMEMBERED", {})
    assert d2dpipe.plot(ds, kind="schedule", where={"positions": "my_town.csv"}).axes[1].patches
    with pytest.raises(ValueError, match="an array in an earlier Python session"):
        d2dpipe.plot(ds, kind="map", where={"positions": "points"})
    np.savetxt("my_town.csv", town[1:], "%d", ",", header="x,y", comments="")
    with pytest.raises(ValueError, match=r"my_town\.csv: its file is missing or has changed"):
        d2dpipe.plot(ds, kind="map", where={"positions": "my_town.csv"})


def test_a_map_is_refused_once_the_data_that_its_function_reads_has_changed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "spots.txt").write_text("10 10\n20 20\n")
    (tmp_path / "read.py").write_text("import numpy\ndef spots(rng, parameters): return numpy.loadtxt('spots.txt')")
    ds = d2dpipe.sweep(**SMALL, positions="read.py:spots", drops=2)
    assert sorted(users(d2dpipe.plot(ds, kind="map").axes[0]).tolist()) == [[10, 10], [20, 20]]
    (tmp_path / "spots.txt").write_text("10 10\n30 30\n")
    with pytest.raises(ValueError, match=r"spots\.txt, which .* has changed"):
        d2dpipe.plot(ds, kind="map")


def in_one_slot(links, rng, parameters):
    return np.zeros(len(links.sender_xy), int)


@pytest.mark.parametrize("effort", [{}, {"effort": {"capped": {"drops": 5}, "free": {}}}], ids=["plain", "cases"])
def test_a_sweep_with_no_limit_on_drops_is_not_taken_for_a_join(effort):
    ds = d2dpipe.sweep(scheduler=in_one_slot, policy="uniform", N_f=3, side=50, precision=0.5, **effort)
    assert list(recorded_parts(ds, scope_of_dataset(ds))) == [("scheduler", "in_one_slot")]
