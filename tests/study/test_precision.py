"""`precision` in `d2dpipe.sweep`. The statistics of stopping are tested with the simulation."""

import pytest

import d2dpipe

SMALL = {"N_f": 10, "side": 100, "policy": "popularity"}


def test_a_cell_has_the_numbers_of_a_plain_run_with_as_many_drops():
    ds = d2dpipe.sweep(**SMALL, precision=[0.004, 0.0007])
    assert (ds.p_offload_sim_se <= ds.precision).all()
    assert 100 <= ds.n_drops[0] < ds.n_drops[1]
    plain = d2dpipe.sweep(**SMALL, drops=int(ds.n_drops[1]))
    for name in ("p_offload_sim", "p_offload_sim_se", "p_hit_sim", "n_drops"):
        assert ds[name][1] == plain[name]


def test_drops_is_the_most_that_a_cell_takes():
    with pytest.warns(UserWarning, match=r"precision 0\.0001.* reached only 0\.00\d"):
        ds = d2dpipe.sweep(**SMALL, precision=1e-4, drops=[0, 130])
    assert ds.n_drops.values.tolist() == [0, 130]
    assert ds.p_offload_sim.notnull().values.tolist() == [False, True]


def test_without_drops_only_the_cells_with_a_precision_are_simulated():
    assert d2dpipe.sweep(**SMALL, precision=[0, 0.01]).n_drops.values.tolist() == [0, 100]


def test_a_precision_serves_where_drops_are_needed():
    ds = d2dpipe.sweep(**SMALL, positions="thomas", objective="simulation", slots=3, precision=0.02)
    assert d2dpipe.plot(ds).axes[0].has_data()


def test_a_hopeless_precision_is_refused_with_the_estimate():
    with pytest.raises(ValueError, match=r"precision 1e-07 would take about .* drops, which is .* days on one core"):
        d2dpipe.sweep(**SMALL, precision=1e-7)
