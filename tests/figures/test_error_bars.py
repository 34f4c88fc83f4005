"""The error bars of a dataset that a user has averaged or selected from are true, or else left out."""

import numpy as np
import pytest
from scipy import stats

import d2dpipe
from d2dpipe.figures.warnings import FigureWarning
from tests.figures.helpers import bars, legend

pytestmark = pytest.mark.filterwarnings("error::d2dpipe.figures.warnings.FigureWarning")


def pooled_error(ds):
    return np.sqrt((ds.p_offload_sim_se**2).sum("seed")) / ds.sizes["seed"]


@pytest.mark.parametrize("keys", [{}, {"kind": "validation"}, {"baseline": {"rc": 20}}], ids=str)
def test_averaged_errors_are_left_out_with_the_reason(seeds, keys):
    with pytest.warns(FigureWarning, match="error bars are left out, because the dataset has lost seed"):
        figure = d2dpipe.plot(seeds.drop_dims("block").mean("seed"), **keys)
    assert [container.has_yerr for container in figure.axes[0].containers] == [False]
    assert not any("95%" in text for text in [*legend(figure), figure.get_supylabel()])


@pytest.mark.parametrize("n_seeds", [4, 12])
def test_the_mean_of_a_paired_dataset_has_the_error_of_the_mean(seeds, n_seeds):
    some = seeds.isel(seed=slice(n_seeds))
    (half_widths,) = bars(d2dpipe.plot(some.mean("seed")).axes[0])
    assert half_widths == pytest.approx(1.96 * pooled_error(some).values, rel=0.3)


def test_errors_that_were_pooled_by_hand_are_drawn(seeds):
    pooled = seeds.drop_dims("block").mean("seed")
    pooled["p_offload_sim_se"] = pooled_error(seeds).assign_attrs(pooled=12)
    (half_widths,) = bars(d2dpipe.plot(pooled).axes[0])
    assert half_widths == pytest.approx(stats.t.ppf(0.975, 12 * 256 - 1) * pooled_error(seeds).values)


def test_a_selection_that_drops_its_coordinate_keeps_its_errors(seeds):
    one = seeds.drop_dims("block").sel(seed=3, drop=True)
    (half_widths,) = bars(d2dpipe.plot(one).axes[0])
    assert half_widths == pytest.approx(stats.t.ppf(0.975, 255) * one.p_offload_sim_se.values)


def test_intervals_follow_the_drops_that_each_cell_took(seeds):
    one = seeds.isel(seed=0).assign(n_drops=("rc", [3, np.nan]))
    (half_widths,) = bars(d2dpipe.plot(one).axes[0])
    assert half_widths == pytest.approx(stats.t.ppf(0.975, [2, 255]) * one.p_offload_sim_se.values)
