"""A measure's summary against the sample that it stands for."""

import math

import numpy as np
import pytest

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
    np.testing.assert_allclose(merged.blocks, whole.blocks, atol=1e-12)
    assert merged.standard_error() == pytest.approx(whole.standard_error(), rel=1e-12)


def test_its_size_depends_on_the_range_of_the_values_and_not_on_their_number():
    few, many = (summary_of(np.array_split(np.geomspace(1, 128, count), 100)) for count in (2000, 200_000))
    assert few.as_array().size == many.as_array().size < 2000
