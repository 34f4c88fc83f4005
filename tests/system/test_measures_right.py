"""Measures against reference values and published ones, and their errors against the spread over seeds."""

import math

import numpy as np
import pytest

import d2dpipe
from d2dpipe.simulation.statistics.summary import whole_summary
from tests.common import ROOT, reference
from tests.simulation.measured import assert_mean, of_the_nearest_helper, share_above, summaries
from tests.simulation.nearest_helper import coverage
from tests.simulation.settings import label, setting

pytestmark = pytest.mark.system

BUILT_IN = ["rate", "sinr", "link_length", "throughput"]
EXAMPLE_PARTS = {name: f"{ROOT}/config/examples/my_radio.py:{name}" for name in ("line_of_sight", "apart")}


def parameters_of(row):
    given = {name: value for name, value in row.items() if value and "_sim" not in name and "sinr_" not in name}
    return {name: EXAMPLE_PARTS.get(value, value) for name, value in given.items()}


def offloaded(drop, parameters):
    return drop.offloaded[drop.requested >= 0]


@pytest.mark.parametrize("number", range(len(reference("measures"))))
def test_reference_row(number):
    row = reference("measures")[number]
    drops = 40 if row["placement"] else 200

    def below(percent):
        def measure(drop, parameters):
            return drop.sinr[~np.isnan(drop.sinr)] < float(row[f"sinr_p{percent}"])

        measure.__name__ = f"below_{percent}"
        return measure

    percents = (5, 50, 95)
    ds = d2dpipe.sweep(**parameters_of(row), drops=drops, measures=[*BUILT_IN, offloaded, *map(below, percents)])
    for ours, theirs in [*zip(BUILT_IN, BUILT_IN, strict=True), ("offloaded", "p_offload")]:
        error = math.hypot(ds[f"{ours}_sim_se"], float(row[f"{theirs}_sim_se"]))
        assert abs(ds[f"{ours}_sim"] - float(row[f"{theirs}_sim"])) < 4 * error, ours
    for percent in percents:
        # The reference's percentile is itself from 1500 drops.
        error = ds[f"below_{percent}_sim_se"] * math.sqrt(1 + drops / 1500)
        assert abs(ds[f"below_{percent}_sim"] - percent / 100) < 4 * error


def test_the_rate_and_the_sinr_of_andrews_baccelli_and_ganti():
    rate, sinr = of_the_nearest_helper(["rate", "sinr"], 300, alpha=4)
    assert rate.standard_error() < 0.004
    assert_mean(rate, 2.14816)
    assert_mean(sinr, 2.544)
    np.testing.assert_allclose(sinr.percentiles()[[4, 49, 94]], [-12.712, 1.307, 22.097], rtol=0.01, atol=0.05)


@pytest.mark.parametrize(
    ("alpha", "nakagami_m", "shadowing", "slots", "drops"),
    [(2.8, 1, 0, 1, 10), (3.68, 2, 10, 1, 30), (3.68, 1, 0, 200, 30)],
)
def test_the_sinr_in_the_plane_has_its_exact_law(alpha, nakagami_m, shadowing, slots, drops):
    """With a low α or many slots, much of the interference comes from beyond the window."""
    levels = np.array([-10, 0, 10]) + 5 * alpha * math.log10(slots)
    changes = {"alpha": alpha, "nakagami_m": nakagami_m, "shadowing": shadowing, "slots": slots}
    shares = of_the_nearest_helper(map(share_above, levels), drops, **changes)
    for level, share in zip(levels, shares, strict=True):
        assert share.standard_error() < 0.004
        assert_mean(share, coverage(alpha, nakagami_m, shadowing, 10 ** (level / 10), slots))


@pytest.mark.parametrize(
    "changes",
    [{"side": 100}, {"side": 100, "positions": "thomas", "cluster_size": 15, "shadowing": 8, "duplex": "half"}],
    ids=label,
)
def test_the_standard_error_is_the_spread_over_seeds_and_there_is_no_bias(changes):
    seeds = 300
    q, c, scenario = setting(n_files=50, slots=4, R0=2e6, **changes)
    by_seed = [summaries(q, c, scenario, BUILT_IN, 40, seed) for seed in range(seeds)]
    for found in zip(*by_seed, strict=True):
        means = np.array([summary.mean() for summary in found])
        errors = np.array([summary.standard_error() for summary in found])
        assert means.std(ddof=1) == pytest.approx(math.sqrt(np.mean(errors**2)), rel=0.15)
        whole = whole_summary(summary.as_array() for summary in found)
        assert abs(means.mean() - whole.mean()) < 4 * whole.standard_error()


def test_the_errors_of_percentiles_are_their_spread_over_seeds():
    measures = ["rate", "sinr", "link_length"]
    cell = {"rc": 50, "slots": 4, "policy": "popularity", "side": 200, "N_f": 50, "drops": 30}
    ds = d2dpipe.sweep(**cell, seed=list(range(200)), measures=measures).sel(percentile=[5, 50, 95])
    for name in measures:
        spread = ds[f"{name}_percentiles"].std("seed", ddof=1)
        np.testing.assert_allclose(spread, ds[f"{name}_percentiles_se"].mean("seed"), rtol=0.25, err_msg=name)
