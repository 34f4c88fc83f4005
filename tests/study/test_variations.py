"""What a dataset shows beyond the paper's model, and what `objective` does to a sweep."""

import warnings

import pytest
import xarray as xr

import d2dpipe
from d2dpipe.study.datasets.joins import without_records

SMALL = {"N_f": 10, "side": 80, "drops": 8}
FORMULAS = {"p_offload", "p_offload_bound", "p_offload_refined", "p_hit", "transmitter_density"}


def silent(links, rng, parameters):
    return [-1] * len(links.sender_xy)


@pytest.mark.parametrize(
    ("change", "holding"),
    [
        ({"cluster_size": 5}, FORMULAS),
        ({"activity": "50%"}, {"p_offload_refined", "p_hit"}),
        ({"willingness": 0.5}, {"p_offload_refined", "p_hit"}),
        ({"duplex": "half"}, {"p_offload_refined", "p_hit", "transmitter_density"}),
        ({"nakagami_m": "inf"}, {"p_hit", "transmitter_density"}),
        ({"shadowing": "7 dB"}, {"p_hit", "transmitter_density"}),
        ({"scheduler": "spaced"}, {"p_hit", "transmitter_density"}),
        ({"scheduler": silent}, {"p_hit"}),
        ({"positions": "thomas"}, set()),
        ({"objective": "refined"}, FORMULAS - {"p_offload_bound"}),
    ],
)
def test_a_formula_is_nan_where_it_does_not_hold(change, holding):
    ds = d2dpipe.sweep(**SMALL, **change)
    assert {name for name, values in ds.data_vars.items() if values.isnull().any()} == FORMULAS - holding


def test_cells_that_share_an_analysis_keep_their_own_formulas():
    ds = d2dpipe.sweep(**SMALL, positions=["thomas", "poisson"], scheduler=["random", silent])
    assert ds.p_offload.notnull().values.tolist() == [[False, False], [True, False]]
    xr.testing.assert_equal(without_records(ds).sel(positions="poisson", scheduler="random"), d2dpipe.sweep(**SMALL))


def test_the_hit_probability_with_few_willing_users_agrees_with_the_simulation():
    ds = d2dpipe.sweep(N_f=50, rc=30, willingness=0.3, policy="popularity", world="plane", drops=100)
    assert abs(ds.p_hit - ds.p_hit_sim) < 4 * ds.p_hit_sim_se < 0.01


def test_cells_without_an_analysis_or_drops_get_a_warning():
    with pytest.warns(UserWarning, match="no analysis holds for 1 of the 2 cells.*shadowing=7.*give drops"):
        d2dpipe.sweep(shadowing=[0, 7], policy="uniform")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"objective": "refined", "positions": "thomas", "drops": 5}, "positions: thomas; use objective: simulation"),
        ({"objective": "refined", "nakagami_m": [1, 3]}, "nakagami_m: 3.*objective: simulation"),
        ({"objective": "simulation", "drops": [0, 5]}, "objective: simulation needs drops"),
        ({"activity": 0}, "activity: 0 is out of range"),
        ({"nakagami_m": 0.4}, "nakagami_m: 0.4 is out of range"),
        ({"scheduler": "spacd"}, "did you mean 'spaced'"),
    ],
)
def test_what_cannot_be_done_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        d2dpipe.sweep(**keywords)


def test_an_objective_searches_only_what_is_asked_for():
    ds = d2dpipe.sweep(
        power=0, N_f=50, objective=["paper", "refined"], policy=["optimal", "popularity"], slots=["optimal", 198]
    )
    paper, refined = (ds.sel(objective=name, drop=True) for name in ("paper", "refined"))
    gains = (refined.p_offload_refined - paper.p_offload_refined).values
    assert ((gains > 0.001).tolist(), gains[1, 1]) == ([[True, True], [True, False]], 0)
    assert (refined.n_slots < 198).values.tolist() == [[True, False]] * 2
    assert (refined.caching_probability == paper.caching_probability).sel(policy="popularity").all()


def test_the_search_by_simulation_does_not_follow_drops_and_simulates_its_own_slots():
    network = {"N_f": 10, "side": 60, "power": -20}
    ds = d2dpipe.sweep(**network, policy="popularity", objective="simulation", drops=[20, 40])
    (n_slots,) = set(ds.n_slots.values)
    assert n_slots < 198
    given = d2dpipe.sweep(**network, policy="popularity", slots=n_slots, drops=[20, 40])
    assert ds.p_offload_sim.values.tolist() == given.p_offload_sim.values.tolist()


def test_noise_that_spoils_the_papers_design_gets_one_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        d2dpipe.sweep(N_f=50, power=[5, 0, 23])
        for quiet in ({"objective": "paper"}, {"noise": "off"}):
            d2dpipe.sweep(N_f=50, power=0, **quiet)
    (warning,) = caught
    assert "power=0" in str(warning.message)
    assert "objective: refined" in str(warning.message)
