"""A histogram of numbers of any sign and size, from which percentiles follow to within 0.4%.

A value is rounded to 8 significant bits, and equal results are counted. That gives buckets of nearly constant relative
width, as in HdrHistogram and DDSketch. Counts add up, so histograms merge exactly and in any order. Zeros, infinities
and whole numbers up to 256 are kept as they are. The Python packages of those two take one value at a time and no
infinity, and sketches such as t-digest depend on the order of merging, which is why none of them is used.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from d2dpipe.model.network import Floats

# A float64 has 52 bits after its leading 1, of which 7 are kept.
_DROPPED_BITS = 45
_HALF_A_BUCKET = 1 << (_DROPPED_BITS - 1)


@dataclass(frozen=True)
class Histogram:
    """How often each rounded value occurred."""

    values: Floats
    """Of shape (buckets,), in rising order."""
    counts: Floats
    """Of shape (buckets,)."""


def histogram_of(values: Floats) -> Histogram:
    """The histogram of float64 values, none of which is NaN."""
    # Adding 0 turns −0 into 0.
    bits = (values + 0.0).view(np.int64)
    # These leading bits fit an int32, which is the quicker to sort.
    buckets, counts = np.unique(((bits + _HALF_A_BUCKET) >> _DROPPED_BITS).astype(np.int32), return_counts=True)
    rounded = (buckets.astype(np.int64) << _DROPPED_BITS).view(np.float64)
    order = np.argsort(rounded)
    return Histogram(rounded[order], counts[order].astype(np.float64))


def joined(histograms: Iterable[Histogram]) -> Histogram:
    """The histogram of all the values of one or more histograms."""
    parts = list(histograms)
    values, bucket = np.unique(np.concatenate([part.values for part in parts]), return_inverse=True)
    counts = np.zeros(len(values))
    np.add.at(counts, bucket, np.concatenate([part.counts for part in parts]))
    return Histogram(values, counts)


def percentiles_of(histogram: Histogram, percents: Floats) -> Floats:
    """What `numpy.percentile` gives for the rounded values, but infinite next to an infinite one. NaN for no values."""
    if not histogram.values.size:
        return np.full(len(percents), np.nan)
    up_to = np.cumsum(histogram.counts)
    rank = percents * (up_to[-1] - 1) / 100
    below = histogram.values[np.searchsorted(up_to, np.floor(rank), side="right")]
    above = histogram.values[np.searchsorted(up_to, np.ceil(rank), side="right")]
    with np.errstate(invalid="ignore"):
        between = below + (rank % 1) * (above - below)
    return np.select([np.isinf(below), np.isinf(above)], [below, above], between)
