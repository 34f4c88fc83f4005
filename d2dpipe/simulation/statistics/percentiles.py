"""A histogram of numbers of any sign and size, from which percentiles follow to within 0.4%, with their errors.

At first each distinct value has a bucket of its own. While there are too many buckets, the values lose their last bit,
as in UDDSketch, until 9 significant bits are left. They are rounded to odd: a value that fits stays as it is, and any
other moves to the middle between two that end in a 0 bit. Rounding so in steps is the same as rounding at once, so
histograms merge exactly and in any order. Zeros, infinities and whole numbers up to 512 are always kept as they are.
The Python packages of such sketches take one value at a time and no infinity, and know nothing of drops.

The values of one drop are correlated, so the errors come from the spread between drops. With C the number of a drop's
values up to some bucket and N the number of all its values, the share F = ΣC/ΣN has the variance Σ(C − F·N)²/(ΣN)².
Each bucket therefore holds what it adds to ΣC, ΣC² and ΣCN. Those are whole numbers, which add up exactly. The error
of the share, times the slope of the percentiles around it, is the error of a percentile (Woodruff's method).
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from d2dpipe.model.network import Floats

MOST_BUCKETS = 2048
"""A histogram has more only if it cannot grow coarser."""
# A float64 has 52 bits after its leading 1, of which at least 8 are kept.
_MOST_DROPPED_BITS = 44
# The slope of the percentiles is taken over so many errors of the share to either side.
_REACH = 1.5
# A measure of whole numbers may be flat that far, though another seed could well give the next number.
_FAR_REACH = 4.0
_N_SUMS = 3


@dataclass(frozen=True)
class Histogram:
    """How often each rounded value occurred, and how that differed between drops."""

    dropped_bits: int
    values: Floats
    """Of shape (buckets,), in rising order."""
    sums: Floats
    """Of shape (3, buckets): what each bucket adds to ΣC, ΣC² and ΣCN."""

    @classmethod
    def empty(cls) -> "Histogram":
        return cls(0, np.empty(0), np.empty((_N_SUMS, 0)))

    @classmethod
    def from_array(cls, array: Floats) -> "Histogram":
        """The inverse of `as_array`."""
        rows = array[1:].reshape(1 + _N_SUMS, -1)
        return cls(int(array[0]), rows[0], rows[1:])

    def as_array(self) -> Floats:
        return np.concatenate([[self.dropped_bits], self.values, self.sums.ravel()])

    @property
    def counts(self) -> Floats:
        counts: Floats = self.sums[0]
        return counts

    @property
    def widths(self) -> Floats:
        """How wide each bucket is. One whose last bit is 0 holds only that very value."""
        is_odd = (self.values.view(np.int64) >> self.dropped_bits) & 1 == 1
        widths = np.zeros(len(self.values))
        if self.dropped_bits:
            widths[is_odd] = np.spacing(np.abs(self.values[is_odd])) * 2.0 ** (self.dropped_bits + 1)
        return widths


def histogram_of(by_drop: Sequence[Floats]) -> Histogram:
    """The histogram of the float64 values of one or more drops. None of the values is NaN."""
    # Adding 0 turns −0 into 0.
    values = np.concatenate([np.sort(of_a_drop) for of_a_drop in by_drop]) + 0.0
    numbers = np.array([len(of_a_drop) for of_a_drop in by_drop])
    n_smaller = np.arange(len(values)) - np.repeat(np.cumsum(numbers) - numbers, numbers)
    # A value takes its drop's C from k to k + 1, and so C² up by 2k + 1.
    sums = np.array([np.ones(len(values)), 2 * n_smaller + 1, np.repeat(numbers, numbers)])
    return _in_buckets(values, sums, 0)


def joined(histograms: Iterable[Histogram]) -> Histogram:
    """The histogram of all the drops of one or more histograms."""
    parts = list(histograms)
    values = np.concatenate([part.values for part in parts])
    sums = np.concatenate([part.sums for part in parts], axis=1)
    return _in_buckets(values, sums, max(part.dropped_bits for part in parts))


def percentiles_of(histogram: Histogram, percents: Floats) -> Floats:
    """What `numpy.percentile` gives for the rounded values, but infinite next to an infinite one. NaN for no values."""
    if not histogram.values.size:
        return np.full(len(percents), np.nan)
    return _percentiles(histogram, percents, np.zeros(len(histogram.values)))


@np.errstate(invalid="ignore", over="ignore", divide="ignore")
def errors_of_percentiles(histogram: Histogram, percents: Floats) -> Floats:
    """The standard error of each percentile, with that of its rounding.

    It is NaN unless two drops had values, and where the percentile is infinite or might as well have been.
    """
    error_in_percent = 100 * _errors_of_shares(histogram, percents / 100)
    if np.isnan(error_in_percent).any():
        return np.full(len(percents), np.nan)
    widths = histogram.widths
    nearby = _errors_of_sampling(histogram, percents, error_in_percent, _REACH)
    of_sampling = np.where(nearby == 0, _errors_of_sampling(histogram, percents, error_in_percent, _FAR_REACH), nearby)

    up_to = np.cumsum(histogram.counts)
    bucket = np.searchsorted(up_to, percents * (up_to[-1] - 1) / 100, side="right")
    of_rounding = widths[bucket] / np.sqrt(12)
    errors = np.hypot(of_sampling, of_rounding)
    return np.where(np.isfinite(errors), errors, np.nan)


def _errors_of_sampling(histogram: Histogram, percents: Floats, error_in_percent: Floats, reach: float) -> Floats:
    widths = histogram.widths
    lower = np.maximum(percents - reach * error_in_percent, 0)
    upper = np.minimum(percents + reach * error_in_percent, 100)
    rise = _percentiles(histogram, upper, widths) - _percentiles(histogram, lower, widths)
    return rise * np.where(upper > lower, error_in_percent / (upper - lower), 0)


def _errors_of_shares(histogram: Histogram, shares: Floats) -> Floats:
    """The standard error of the share of the values that lie below each true percentile."""
    if not histogram.values.size:
        return np.full(len(shares), np.nan)
    up_to, squares, mixed = np.cumsum(histogram.sums, axis=1)
    # At the last bucket, each C is its drop's N.
    count, squared_numbers = up_to[-1], squares[-1]
    worth = count**2 / squared_numbers
    if worth <= 1:
        return np.full(len(shares), np.nan)
    if len(up_to) == 1:
        return np.zeros(len(shares))
    known = up_to[:-1] / count
    residuals = squares[:-1] - 2 * known * mixed[:-1] + known**2 * squared_numbers
    variances = np.maximum(residuals, 0) / count**2 * worth / (worth - 1)
    # A variance falls to 0 at both ends as F(1 − F) does, so its ratio to that is what can be interpolated.
    ratios = np.interp(shares, known, variances / (known * (1 - known)))
    errors: Floats = np.sqrt(ratios * shares * (1 - shares))
    return errors


def _percentiles(histogram: Histogram, percents: Floats, widths: Floats) -> Floats:
    """The percentiles if each bucket's values lie evenly over this width."""
    up_to = np.cumsum(histogram.counts)

    def value_at(rank: Floats) -> Floats:
        bucket = np.searchsorted(up_to, rank, side="right")
        share_above = (up_to[bucket] - rank - 0.5) / histogram.counts[bucket]
        values: Floats = histogram.values[bucket] + (0.5 - share_above) * widths[bucket]
        return values

    rank = percents * (up_to[-1] - 1) / 100
    below, above = value_at(np.floor(rank)), value_at(np.ceil(rank))
    with np.errstate(invalid="ignore"):
        between = below + (rank % 1) * (above - below)
    return np.select([np.isinf(below), np.isinf(above)], [below, above], between)


def _in_buckets(values: Floats, sums: Floats, least_dropped_bits: int) -> Histogram:
    """The finest histogram of these values that has few enough buckets, or else the coarsest that is allowed."""
    if not values.size:
        return Histogram.empty()
    rising = np.sort(values)

    def buckets_at(dropped_bits: int) -> Floats:
        return _distinct(_rounded_to_odd(rising, dropped_bits))

    # Most measures end at the coarsest, so the search begins there.
    dropped_bits = _MOST_DROPPED_BITS
    if least_dropped_bits < dropped_bits and len(buckets_at(dropped_bits - 1)) <= MOST_BUCKETS:
        allowed = range(least_dropped_bits, dropped_bits)
        dropped_bits = allowed[bisect_left(allowed, True, key=lambda bits: len(buckets_at(bits)) <= MOST_BUCKETS)]
    buckets = buckets_at(dropped_bits)
    bucket = np.searchsorted(buckets, _rounded_to_odd(values, dropped_bits))
    return Histogram(dropped_bits, buckets, np.array([np.bincount(bucket, weights=row) for row in sums]))


def _rounded_to_odd(values: Floats, dropped_bits: int) -> Floats:
    """Clear the last bits, and set the bit before them if any of them was set."""
    bits = values.view(np.int64)
    dropped = (1 << dropped_bits) - 1
    carry = (bits & dropped) + dropped
    return ((bits | carry) & ~dropped).view(np.float64)


def _distinct(rising: Floats) -> Floats:
    is_new = np.concatenate([[True], rising[1:] != rising[:-1]])
    return rising[is_new]
