"""Positions from a table, an array or a DataFrame, through `d2dpipe.sweep`."""

import json

import numpy as np
import pandas as pd
import pytest

import d2dpipe
from tests.common import ROOT
from tests.study.caught_warnings import sweep_with_warnings

METRES = ROOT / "tests/inputs/positions/town_metres.csv"
DEGREES = METRES.with_name("town_degrees.csv")
TABLE = pd.read_csv(METRES)
QUICK = {"policy": "popularity", "drops": 3, "N_f": 20}


@pytest.mark.parametrize("file", [METRES, DEGREES], ids=lambda file: file.name)
def test_the_town_gives_the_right_numbers_in_silence(file):
    ds, said = sweep_with_warnings(positions=file, policy=["optimal", "popularity"], drops=300)
    assert ds.p_offload_sim.values == pytest.approx([0.294, 0.212], abs=0.005)
    assert ds.side.item() == pytest.approx(995.4, abs=0.2)
    assert ds.density.item() == 400 / ds.side.item() ** 2
    assert ds.p_offload.isnull().all()
    assert said == []


def test_every_form_gives_the_numbers_of_a_function_that_returns_the_points():
    points = TABLE.to_numpy() - TABLE.to_numpy().min(axis=0)
    renamed = {"file": TABLE.rename(columns={"x": "east"}), "x": "east", "y": "y"}
    forms = [str(METRES), {"file": METRES, "x": 1, "y": 2}, TABLE, TABLE.to_numpy() + 5e6, renamed]
    square = {"side": 1000, "density": 4e-4}
    expected = d2dpipe.sweep(positions=lambda rng, parameters: points.round(6), **square, **QUICK).p_offload_sim.item()
    datasets = [d2dpipe.sweep(positions=form, **square, **QUICK) for form in forms]
    assert {ds.p_offload_sim.item() for ds in datasets} == {expected}
    assert len({digest for ds in datasets for digest in json.loads(ds.attrs["input_digests"]).values()}) == 1


def test_each_drop_takes_one_frame_at_random():
    """Each user asks for the one file and half of them hold it, so only the close frame has hits beyond that half."""
    grid = np.indices((10, 10)).reshape(2, -1).T
    frames = pd.DataFrame(np.vstack([grid, 50 * grid]), columns=["x", "y"]).assign(t=np.repeat([1, 2], 100))
    ds = d2dpipe.sweep(
        positions={"file": frames, "frame": "t"},
        policy="uniform",
        demand=np.array([1, 1]),
        rc=20,
        drops=400,
    )
    assert (ds.side.item(), ds.density.item()) == (450, 100 / 450**2)
    assert ds.p_hit_sim.item() == pytest.approx(0.75, abs=0.05)


def test_side_and_density_lie_along_the_dimensions_that_change_them():
    ds = d2dpipe.sweep(positions=[TABLE, TABLE[:200] / 2, "poisson"], rc=[50, 100], **QUICK)
    assert ds.positions.values.tolist() == ["points 1", "points 2", "poisson"]
    assert ds.side.dims == ds.density.dims == ("positions",)
    assert ds.side.values[[0, 2]].tolist() == [995.4, 500]
    assert (ds.density * ds.side**2).values == pytest.approx([400, 200, 2500])
    wider = d2dpipe.sweep(positions=TABLE, side=[1000, 2000], **QUICK)
    assert wider.density.values.tolist() == [4e-4, 1e-4]


def test_cases_leave_side_and_density_to_the_data_unless_they_set_them():
    site = {"town": {"positions": METRES}, "wide": {"positions": METRES, "side": 2000}, "model": {"density": 4e-4}}
    ds = d2dpipe.sweep(site=site, **QUICK)
    assert ds.side.values.tolist() == [995.4, 2000, 500]
    assert ds.density.values.tolist() == [400 / 995.4**2, 1e-4, 4e-4]
    assert json.loads(ds.attrs["config"])["grid"]["site"]["town"] == {"positions": {"file": str(METRES)}}
    crossed = d2dpipe.sweep(positions=[TABLE, TABLE / 2], square={"tight": {}, "wide": {"side": 2000}}, **QUICK)
    assert crossed.side.values.tolist() == [[995.4, 2000], [497.7, 2000]]


def test_exclude_names_a_table_or_an_array():
    half = TABLE[:200]
    rules = [{"positions": METRES, "rc": 50}, {"positions": half, "rc": 100}]
    ds = d2dpipe.sweep(positions=[METRES, half], rc=[50, 100], exclude=rules, **QUICK)
    assert ds.p_offload_sim.notnull().values.tolist() == [[False, True], [True, False]]


def test_the_search_by_simulation_takes_them():
    street = TABLE[:60] * [0.3, 0.01]
    ds, said = sweep_with_warnings(positions=street, objective="simulation", slots=20, rc=15, N_f=30, drops=400)
    by_formula = d2dpipe.sweep(positions=street, slots=20, rc=15, N_f=30, drops=400)
    assert ds.p_offload_sim > by_formula.p_offload_sim
    assert said == []


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"positions": METRES, "side": 500}, r"side: 500 m is below the extent of .*995\.4 m"),
        ({"positions": METRES, "world": "plane"}, "use `world: cell`"),
        ({"positions": "absent.csv"}, "positions: there is no file 'absent.csv'"),
        ({"positions": "poison"}, "did you mean 'poisson'"),
        ({"positions": "mine.py"}, r"file\.py:name"),
        ({"positions": {"file": METRES, "lat": 1}}, "positions: unknown key 'lat'"),
        ({"positions": {"x": 1, "y": 2}}, "its file is missing"),
        ({"positions": [[0, 0], [5, 9]]}, "a list is an axis"),
        ({"positions": np.arange(4.0)}, r"shape \(users, 2\)"),
    ],
)
def test_bad_input_is_named(keywords, message):
    with pytest.raises(ValueError, match=message):
        d2dpipe.sweep(**keywords, **QUICK)
