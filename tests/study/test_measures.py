"""The key `measures` in `d2dpipe.sweep`, and `d2dpipe.drop`."""

import math
from functools import partial

import numpy as np
import pytest
import xarray as xr

import d2dpipe
from tests.common import ROOT

SMALL = {"N_f": 20, "side": 100, "policy": "popularity", "slots": 4, "R0": 2e6}


def delay(drop, parameters, file_size=8e6):
    """Download time

    More words.
    """
    return file_size / drop.rate[drop.rate > parameters["R0"]]


delay.units = "s"


def named(name):
    def measure(drop, parameters):
        return 1

    measure.__name__ = name
    return measure


def test_the_variables_are_those_of_the_drops_and_no_other_number_changes():
    ds = d2dpipe.sweep(**SMALL, drops=[0, 12], seed=3, measures=["sinr", delay, "throughput"])
    drops = [d2dpipe.drop(number, **SMALL, seed=3) for number in range(12)]
    delays = np.concatenate([delay(drop, SMALL) for drop in drops])
    assert ds.delay_sim[1] == pytest.approx(delays.mean(), rel=1e-12)
    np.testing.assert_allclose(ds.delay_percentiles[1], np.percentile(delays, range(1, 100)), rtol=0.004)
    assert ds.throughput_sim[1] == pytest.approx(np.mean([drop.rate.sum() for drop in drops]) / 100**2)
    assert ds.delay_sim.attrs == {"long_name": "Download time", "units": "s"}
    assert ds.sinr_percentiles.dims == ("drops", "percentile")
    assert ds.sinr_percentiles[0].isnull().all()

    plain = d2dpipe.sweep(**SMALL, drops=[0, 12], seed=3)
    assert "percentile" not in plain.dims
    xr.testing.assert_equal(ds[list(plain)], plain)


def test_a_measures_argument_sweeps_and_pairs():
    ds = d2dpipe.sweep(**SMALL, drops=70, measures=[delay, "rate"], file_size=[1e6, 2e6], paired=True)
    gains = d2dpipe.compare(ds, baseline={"file_size": 1e6}, variable="delay_sim")
    assert gains.gain[1] == pytest.approx(100)
    assert gains.gain_se[1] < 1e-9
    assert ds.rate_sim[0] == ds.rate_sim[1]


def test_with_a_precision_measures_take_the_cells_drops():
    ds = d2dpipe.sweep(**SMALL, precision=0.002, measures="rate")
    plain = d2dpipe.sweep(**SMALL, drops=int(ds.n_drops), measures="rate")
    assert ds.n_drops > 100
    for name in ("rate_sim", "rate_sim_se", "rate_percentiles"):
        np.testing.assert_array_equal(ds[name], plain[name])


def test_a_measure_gets_the_slots_that_a_search_found():
    def slots(drop, parameters):
        return [parameters["n_slots"], 1 / parameters["tau"]]

    given = SMALL | {"slots": "optimal", "objective": "refined", "power": "-20 dBm"}
    ds = d2dpipe.sweep(**given, drops=2, measures=[slots])
    assert ds.slots_sim == pytest.approx(int(ds.n_slots))
    assert ds.n_slots != d2dpipe.sweep(**given | {"objective": "paper"}).n_slots
    assert d2dpipe.drop(**given).slot.max() < ds.n_slots


def test_a_lone_link_without_noise_has_an_infinite_rate_and_the_run_says_why():
    with pytest.warns(UserWarning, match="leave rate_sim infinite.*alone in its slot"):
        ds = d2dpipe.sweep(**SMALL | {"slots": 20}, noise="off", drops=10, measures=["rate", "link_length"])
    assert ds.rate_sim == math.inf
    assert ds.rate_sim_se.isnull()
    assert np.isfinite([ds.rate_percentiles.sel(percentile=50), ds.link_length_sim_se]).all()


def test_a_sweep_without_drops_is_told_so():
    with pytest.warns(UserWarning, match="this sweep has none, so rate will be NaN"):
        assert d2dpipe.sweep(**SMALL, measures=["rate"]).rate_sim.isnull()


def test_a_measure_that_raises_is_named_with_its_drop():
    bad = d2dpipe.drop(4, **SMALL).rate.sum()

    def fragile(drop, parameters):
        return 1 / int(drop.rate.sum() != bad)

    with pytest.raises(ValueError, match=r"(?s)measure fragile raised ZeroDivisionError.*in drop 4\b"):
        d2dpipe.sweep(**SMALL, drops=9, measures=["rate", fragile])


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"measures": ["rates"]}, "did you mean 'rate'"),
        ({"measures": [named("p_hit")]}, "p_hit_sim, which every dataset already has"),
        ({"measures": ["rate", named("rate")]}, "two measures are called rate"),
        ({"measures": [lambda drop, parameters: 1]}, "define the function with `def`"),
        ({"measures": [["rate"], ["sinr"]]}, "is not the name of a measure"),
        ({"measures": ["rate"], "rate_sim": {"a": {"rc": 5}}}, "would give the variable rate_sim"),
        ({"measures": [delay], "file_sise": 1}, "did you mean 'file_size'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_list_is_refused_before_any_work(keywords, words):
    with pytest.raises(ValueError, match=words):
        d2dpipe.sweep(drops=10**6, **keywords)


def test_labels_come_from_a_partial_and_from_a_file_that_has_to_be_run(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("def plain(drop, parameters):\n    return 1\n\nalias = plain\nalias.units = 'k' + 'g'\n")
    measures = [partial(delay, file_size=1), f"{file}:plain", f"{ROOT}/config/examples/my_measures.py:energy"]
    ds = d2dpipe.sweep(**SMALL, drops=2, measures=measures)
    assert ds.delay_sim.attrs == {"long_name": "Download time", "units": "s"}
    assert ds.plain_sim.attrs == {"long_name": "plain", "units": "kg"}
    assert ds.energy_percentiles.attrs == {"long_name": "energy for each delivered bit", "units": "J/bit"}


def test_a_drop_takes_a_sweeps_keywords_but_only_single_values():
    plain = d2dpipe.drop(1, **SMALL)
    same = d2dpipe.drop(1, **SMALL, drops=500, measures=[delay], file_size=5)
    np.testing.assert_array_equal(same.rate, plain.rate)
    with pytest.raises(ValueError, match="rc: a drop belongs to one cell"):
        d2dpipe.drop(rc=[10, 20])
    for number in (-1, 1.5, True):
        with pytest.raises(ValueError, match="is not the number of a drop"):
            d2dpipe.drop(number)
