"""The table from which the kernel draws gains, against the laws' closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from d2dpipe.simulation.kernel.gain_table import gain_table
from d2dpipe.simulation.kernel.sinr_drawn import TAIL_HALVINGS, TAIL_ROWS, TAIL_STEPS
from d2dpipe.simulation.radio.fading import Fading

LAWS = {
    Fading(1): stats.expon(),
    Fading(0.5): stats.gamma(0.5, scale=2),
    Fading(400): stats.gamma(400, scale=1 / 400),
    Fading(math.inf, 10): stats.lognorm(math.log(10)),
}
# The probability of each row of `quantiles`.
ROW_MASSES = np.tile(2.0 ** (np.arange(TAIL_ROWS) // TAIL_STEPS - TAIL_HALVINGS - 1) / TAIL_STEPS, 2)


@pytest.mark.parametrize("fading", LAWS, ids=repr)
def test_thresholds_have_the_tails_of_the_law(fading):
    table, law = gain_table(fading), LAWS[fading]
    thresholds = 2 ** (table.lowest + table.step * np.arange(len(table.exceeding)))
    usual = (law.sf(thresholds) > 1e-8) & (law.cdf(thresholds) > 1e-8)
    assert table.exceeding[usual] == pytest.approx(-law.logcdf(thresholds[usual]), rel=1e-3)
    row = np.searchsorted(thresholds, law.isf(0.01))
    assert 2 ** table.mean_below[row] == pytest.approx(law.expect(ub=thresholds[row], conditional=True), rel=1e-3)


@pytest.mark.parametrize("fading", [*LAWS, Fading(3, 7), Fading(0.5, 0.001), Fading(1e9), Fading(math.inf)], ids=repr)
@pytest.mark.parametrize("order", [0.5, 1])
def test_quantiles_have_the_moments_of_the_law(fading, order):
    moment = ROW_MASSES @ 2 ** (order * gain_table(fading).quantiles.astype(float))
    assert moment == pytest.approx(math.exp(fading.log_moment(order)), rel=1e-3)
