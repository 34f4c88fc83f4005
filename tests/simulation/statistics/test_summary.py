"""A measure's summary against the sample that it stands for."""

import math

import numpy as np
import pytest

from d2dpipe.simulation.statistics.percentiles import errors_of_percentiles, histogram_of, percentiles_of
from d2dpipe.simulation.statistics.summary import PERCENTS, Summary, values_of, whole_summary

RNG = np.random.default_rng(0)
SAMPLES = {
    "both signs": RNG.normal(5, 20, 5000),
    "600 powers of ten": 10 ** RNG.uniform(-300, 300, 5000),
    "tiny and negative": -1e-200 * RNG.exponential(size=5000),
    "mostly zeros": RNG.exponential(size=5000) * (RNG.random(5000) < 0.3),
    "few": np.array([3.3, 1.1, 70.7]),
}


def summary_of(by_drop, first=0):
    summary = Summary()
    summary.add(values_of(first, [np.asarray(values, float) for values in by_drop]))
    return summary


def uneven_drops(offset=0.0):
    rng = np.random.default_rng(1)
    return [offset + rng.normal(rng.normal(), 1, rng.poisson(3)) for _ in range(200)]


@pytest.mark.parametrize("name", SAMPLES)
def test_percentiles_are_the_samples_own(name):
    found = summary_of(np.array_split(SAMPLES[name], 7)).percentiles()
    np.testing.assert_allclose(found, np.percentile(SAMPLES[name], PERCENTS), rtol=0.004)


def test_small_whole_numbers_and_a_constant_are_exact():
    counts = np.random.default_rng(0).integers(0, 257, 1001)
    assert summary_of([counts]).percentiles().tolist() == np.percentile(counts, PERCENTS).tolist()
    constant = summary_of([[0.1234567], [0.1234567]])
    assert set(constant.percentiles()) == {0.1234567}
    assert constant.standard_error() == 0


@pytest.mark.parametrize("sign", [1, -1])
def test_an_infinite_value_makes_the_mean_infinite_and_leaves_the_percentiles(sign):
    summary = summary_of([sign * np.arange(1, 91), [sign * math.inf] * 11])
    assert summary.mean() == sign * math.inf
    assert math.isnan(summary.standard_error())
    assert (sign * summary.percentiles()[::sign]).tolist() == [*range(2, 91), *[math.inf] * 10]


def test_without_values_nothing_is_known_and_one_drop_has_no_error():
    empty = whole_summary([summary_of([[], []]).as_array()])
    assert np.isnan([empty.mean(), empty.standard_error(), *empty.percentiles()]).all()
    one = summary_of([[], [1, 2]])
    assert one.mean() == 1.5
    assert math.isnan(one.standard_error())


def test_with_one_value_a_drop_the_error_is_the_usual_one():
    values = SAMPLES["both signs"][:50]
    assert summary_of(values[:, None]).standard_error() == pytest.approx(values.std(ddof=1) / 50**0.5, rel=1e-12)


def test_the_mean_is_over_all_values_and_a_large_offset_does_not_spoil_its_error():
    plain, offset = summary_of(uneven_drops()), summary_of(uneven_drops(offset=1e10))
    assert plain.mean() == pytest.approx(np.concatenate(uneven_drops()).mean(), rel=1e-12)
    assert offset.standard_error() == pytest.approx(plain.standard_error(), rel=1e-4)


@pytest.mark.parametrize("cut", [1, 70, 199])
def test_continuing_gives_the_same_bits_and_merging_the_same_percentiles(cut):
    drops = uneven_drops()
    whole = summary_of(drops)
    continued = Summary.from_array(summary_of(drops[:cut]).as_array())
    continued.add(values_of(cut, drops[cut:]))
    np.testing.assert_array_equal(continued.as_array(), whole.as_array())

    merged = whole_summary([summary_of(drops[:cut]).as_array(), summary_of(drops[cut:], first=cut).as_array()])
    np.testing.assert_array_equal(merged.percentiles(), whole.percentiles())
    np.testing.assert_array_equal(merged.errors_of_percentiles(), whole.errors_of_percentiles())
    np.testing.assert_allclose(merged.blocks, whole.blocks, atol=1e-12)
    assert merged.standard_error() == pytest.approx(whole.standard_error(), rel=1e-12)


@pytest.mark.parametrize("count", [2000, 200_000])
def test_its_size_is_bounded_however_many_values_there_are(count):
    assert summary_of(np.array_split(np.geomspace(1, 128, count), 100)).as_array().nbytes < 70_000


def test_the_percentiles_of_a_narrow_measure_stay_apart():
    values = np.random.default_rng(0).uniform(-99.64, -99.45, 50_000)
    found = summary_of(np.array_split(values, 50)).percentiles()
    np.testing.assert_allclose(found, np.percentile(values, PERCENTS), rtol=0, atol=0.19 / 1000)


@pytest.mark.parametrize("spread", [1e-9, 1e-3, 100])
def test_histograms_of_unlike_fineness_merge_exactly_in_any_order(spread):
    rng = np.random.default_rng(2)
    drops = [rng.normal(-7, spread, size) for size in (3, 0, 900, 1500, 9000, 40)]
    whole = summary_of(drops).histogram.as_array()
    for _ in range(5):
        merged = whole_summary(summary_of([drops[index]]).as_array() for index in rng.permutation(len(drops)))
        np.testing.assert_array_equal(merged.histogram.as_array(), whole)


@pytest.mark.parametrize("shape", [np.positive, np.exp, lambda values: values / 100 - 99.5])
def test_the_errors_of_percentiles_are_their_spread_though_a_drops_values_are_correlated(shape):
    found, errors = [], []
    for seed in range(200):
        rng = np.random.default_rng(seed)
        summary = summary_of([shape(rng.normal(rng.normal(), 1, rng.poisson(30))) for _ in range(100)])
        found.append(summary.percentiles()[[4, 49, 94]])
        errors.append(summary.errors_of_percentiles()[[4, 49, 94]])
    np.testing.assert_allclose(np.std(found, axis=0, ddof=1), np.mean(errors, axis=0), rtol=0.25)


def test_the_median_of_whole_numbers_does_not_pass_for_certain_while_it_varies_between_seeds():
    rng, median = np.random.default_rng(0), np.array([50.0])
    histograms = [histogram_of(list(rng.poisson(8, (100, 1)).astype(float))) for _ in range(200)]
    assert np.std([percentiles_of(histogram, median) for histogram in histograms]) > 0.2
    assert all(errors_of_percentiles(histogram, median) > 0 for histogram in histograms)


def test_a_percentile_has_no_error_where_it_is_certain_and_an_unknown_one_where_nothing_tells():
    assert not summary_of([[0.1234567], [0.1234567]]).errors_of_percentiles().any()
    assert summary_of(np.array_split(SAMPLES["mostly zeros"], 50)).errors_of_percentiles()[4] == 0
    assert np.isnan(summary_of([[], [1, 2, 3]]).errors_of_percentiles()).all()
    assert np.isnan(Summary().errors_of_percentiles()).all()
    values = np.where(SAMPLES["both signs"] > 30, np.inf, SAMPLES["both signs"])
    errors = summary_of(np.array_split(values, 50)).errors_of_percentiles()
    assert errors[49] > 0
    assert np.isnan(errors[94])
