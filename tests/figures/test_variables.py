"""Which variable a figure shows if its user names none."""

import pytest

from tests.figures.helpers import planned


@pytest.mark.parametrize("entry", [None, {}, {"title": "T"}, {"x": "rc"}, {"kind": "heatmap", "x": "rc", "y": "N_f"}])
@pytest.mark.parametrize("varied", [{"noise": ["off", -90]}, {"power": [0, 10]}, {"path_loss": [30, 40]}], ids=str)
def test_the_default_variable_feels_noise_whatever_the_keys(entry, varied):
    assert planned(entry, rc=[20, 50], **varied).variables == ("p_offload_refined",)


def test_one_value_of_noise_keeps_the_papers_analysis():
    assert planned({"where": {"noise": -90}}, rc=[20, 50], noise=["off", -90]).variables == ("p_offload",)


@pytest.mark.parametrize("entry", [None, {"x": "rc"}, {"kind": "heatmap", "x": "rc", "y": "beta"}], ids=str)
@pytest.mark.parametrize(
    ("grid", "variable"),
    [
        ({}, "p_offload"),
        ({"drops": 10}, "p_offload"),
        ({"activity": [0.5, 1], "drops": 10}, "p_offload_refined"),
        ({"duplex": ["full", "half"], "exclude": [{"duplex": "half"}]}, "p_offload"),
        ({"positions": ["poisson", "thomas"], "drops": 10}, "p_offload_sim"),
        ({"shadowing": 8, "drops": 10}, "p_offload_sim"),
        ({"scheduler": ["random", "spaced"]}, "p_offload_refined"),
        ({"objective": ["paper", "refined"], "drops": 10}, "p_offload_refined"),
        ({"objective": ["paper", "refined", "simulation"], "drops": 10}, "p_offload_sim"),
    ],
    ids=str,
)
def test_the_default_variable(entry, grid, variable):
    assert planned(entry, rc=[20, 50, 80], beta=[0.5, 1], **grid).variables == (variable,)


def test_only_the_cells_that_are_shown_choose_the_variable():
    grid = {"rc": [20, 50], "beta": [0, 1], "positions": ["poisson", "thomas"], "drops": 10}
    assert planned({"where": {"positions": "poisson"}}, **grid).variables == ("p_offload",)
    gain = {"kind": "heatmap", "x": "rc", "y": "beta", "where": {"positions": "poisson"}}
    assert planned(gain | {"baseline": {"positions": "thomas"}}, **grid).variables == ("p_offload_sim",)
