"""A figure's words are the user's, and say nothing false of a dataset that was joined or derived from."""

import pytest
import xarray as xr

import d2dpipe
from d2dpipe.figures.warnings import FigureWarning
from tests.figures.helpers import SMALL, legend, tick_texts

pytestmark = pytest.mark.filterwarnings("error::d2dpipe.figures.warnings.FigureWarning")


def joined(along, *grids):
    parts = [d2dpipe.sweep(**SMALL | grid) for grid in grids]
    return xr.concat(parts, along, data_vars="all", coords="different", compat="equals")


def test_a_join_names_what_else_differs():
    beta = [0.5, 1]
    ds = joined("policy", {"beta": beta, "rc": 20, "policy": ["uniform", "popularity"]}, {"beta": beta, "rc": 50})
    figure = d2dpipe.plot(ds, labels={"uniform": "Even"})
    assert legend(figure) == ["Even, $r_c$ = 20 m", "popularity, $r_c$ = 20 m", "popularity, $r_c$ = 50 m"]
    assert len({line.get_color() for line in figure.axes[0].lines}) == 3

    gain = d2dpipe.plot(ds, baseline="uniform", where={"rc": 50})
    assert gain.axes[0].get_ylabel().replace("\n", " ") == "Gain over uniform, $r_c$ = 20 m (%)"
    assert gain.get_suptitle() == "popularity, $r_c$ = 50 m"
    heatmap = d2dpipe.plot(ds, kind="heatmap", x="beta", y="policy")
    assert tick_texts(heatmap.axes[0].yaxis)[-1] == "popularity\n$r_c$ = 50 m"


def test_a_join_along_the_axis_says_what_else_differs_even_under_a_title():
    ds = joined("rc", {"rc": [10, 20], "beta": 1}, {"rc": [30, 40], "beta": 0.5})
    assert d2dpipe.plot(ds, title="T").get_suptitle() == "T\nThe cells also differ: $\\beta$ = 1, $\\beta$ = 0.5"
    assert d2dpipe.plot(ds, where={"rc": [10, 20]}).get_suptitle() == ""


@pytest.mark.parametrize(
    ("derive", "label"),
    [
        (lambda ds: 100 * ds.p_offload, "My share"),
        (lambda ds: 1e6 * ds.transmitter_density, "My share"),
        (lambda ds: ds.transmitter_density / ds.transmitter_density_sim, "My share"),
        (lambda ds: ds.rc**2, "My share"),
        (lambda ds: ds.rc * ds.p_hit, "My share"),
        (lambda ds: (100 * ds.p_offload).assign_attrs(units="%"), "My share (%)"),
        (lambda ds: ds.p_offload.assign_attrs(long_name="mmWave share", units="m"), "mmWave share (m)"),
    ],
)
def test_a_derived_variable_keeps_only_the_words_that_its_user_gave(seeds, derive, label):
    ds = seeds.isel(seed=0)
    assert d2dpipe.plot(ds.assign(my_share=derive(ds)), y="my_share").axes[0].get_ylabel() == label


def test_a_percentage_under_the_name_of_a_probability_is_not_called_one(seeds):
    assert d2dpipe.plot((100 * seeds.p_offload).to_dataset()).axes[0].get_ylabel() == "P offload"


def test_labels_name_values_and_variables(ds):
    labels = {
        "optimal": "any optimum",
        "policy": {"optimal": "_ours, $5"},
        "1 Mbps": "fast",
        "R0": {1e5: "slow"},
        "p_offload": "Theory",
        "p_offload_sim": "Monte Carlo",
    }
    figure = d2dpipe.plot(ds, x="slots", hue="policy", col="R0", labels=labels)
    assert legend(figure) == [r"_ours, \$5", "popularity", "Theory", "Monte Carlo"]
    assert [ax.get_title() for ax in figure.axes] == ["slow", "fast", "$R_0$ = 10 Mbps"]
    assert tick_texts(figure.axes[0].xaxis) == ["any optimum", "1"]


def test_a_label_for_nothing_is_pointed_out_but_not_one_for_a_value_that_is_hidden(ds):
    with pytest.warns(FigureWarning) as caught:
        d2dpipe.plot(ds, where={"policy": "optimal"}, labels={"popularity": "a", "optimla": "b"})
    assert [str(warning.message) for warning in caught] == [
        "labels: 'optimla' is no value or variable of these cells; did you mean 'optimal'?"
    ]
