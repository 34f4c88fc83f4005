"""What is kept of a measure's values: enough for their mean and percentiles, the errors of those, and pairing.

Its size does not grow with the number of drops. With S and N the sum and the number of one drop's values,

    mean = ΣS/ΣN,    error² = Σ(S − mean·N)²/(ΣN)² · k/(k − 1),    k = (ΣN)²/ΣN²

where k is the number of drops if all have equally many values.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.statistics.percentiles import (
    Histogram,
    errors_of_percentiles,
    histogram_of,
    joined,
    percentiles_of,
)
from d2dpipe.simulation.statistics.tally import N_BLOCKS, add_to_blocks

PERCENTS = np.arange(1, 100)
SUM, NUMBER = range(2)
"""The columns of `Values.drops` and of `Summary.blocks`."""


@dataclass(frozen=True)
class Values:
    """What a measure gave in some consecutive drops."""

    first: int
    """The number of the first of these drops."""
    drops: Floats
    """Of shape (drops, 2): S and N."""
    histogram: Histogram
    least: float
    greatest: float


def values_of(first: int, by_drop: list[Floats]) -> Values:
    """Condense the values of the drops `first`, `first` + 1, …, of which there is at least one."""
    together = np.concatenate(by_drop)
    with np.errstate(invalid="ignore", over="ignore"):
        drops = np.array([(values.sum(), len(values)) for values in by_drop])
    return Values(first, drops, histogram_of(by_drop), together.min(initial=np.inf), together.max(initial=-np.inf))


@dataclass
class Summary:
    """The summary of the drops that were added so far, which at first are none."""

    centre: float = math.nan
    """The mean of the first drop that had values. Squares are taken about it, or they would cancel in the error."""
    least: float = math.inf
    greatest: float = -math.inf
    squares: Floats = field(default_factory=lambda: np.zeros(3))
    """ΣD², ΣDN and ΣN², where D = S − `centre`·N."""
    blocks: Floats = field(default_factory=lambda: np.zeros((N_BLOCKS, 2)))
    """ΣS and ΣN over each block of drops."""
    histogram: Histogram = field(default_factory=Histogram.empty)

    @classmethod
    def from_array(cls, array: Floats) -> "Summary":
        """The inverse of `as_array`."""
        (centre, least, greatest), squares, blocks, buckets = np.split(array.copy(), np.cumsum([3, 3, 2 * N_BLOCKS]))
        histogram = Histogram.from_array(buckets)
        return cls(centre, least, greatest, squares, blocks.reshape(N_BLOCKS, 2), histogram)

    def as_array(self) -> Floats:
        """All of it in one row, as the store holds it."""
        single = [self.centre, self.least, self.greatest]
        return np.concatenate([single, self.squares, self.blocks.ravel(), self.histogram.as_array()])

    @np.errstate(invalid="ignore", over="ignore")
    def add(self, values: Values) -> None:
        """Add the drops that follow, one by one, so that rounding does not depend on how they were batched."""
        sums, numbers = values.drops[values.drops[:, NUMBER] > 0].T
        if not numbers.size:
            return
        if not self.count:
            self.centre = sums[0] / numbers[0]
        deviations = sums - self.centre * numbers
        terms = np.column_stack((deviations * deviations, deviations * numbers, numbers * numbers))
        self.squares = np.add.accumulate(np.vstack((self.squares, terms)))[-1]
        add_to_blocks(self.blocks, values.first, values.drops)
        self._add_distribution(values)

    @np.errstate(invalid="ignore", over="ignore")
    def merge(self, other: "Summary") -> None:
        """Add the summary of other drops."""
        if not other.count:
            return
        if not self.count:
            self.centre = other.centre
        self.squares = self.squares + other._squares_about(self.centre)
        self.blocks = self.blocks + other.blocks
        self._add_distribution(other)

    @property
    def count(self) -> float:
        """The number of values."""
        return float(self.blocks[:, NUMBER].sum())

    @property
    def has_infinite_values(self) -> bool:
        return self.least == -math.inf or self.greatest == math.inf

    @np.errstate(invalid="ignore", over="ignore")
    def mean(self) -> float:
        """NaN if there are no values, or infinite ones of both signs."""
        return float(self.blocks[:, SUM].sum() / self.count) if self.count else math.nan

    @np.errstate(invalid="ignore", over="ignore")
    def standard_error(self) -> float:
        """NaN unless two drops had values and the mean is finite."""
        if not math.isfinite(self.mean()):
            return math.nan
        residuals, _, numbers = self._squares_about(self.mean())
        worth = self.count**2 / numbers
        if worth <= 1:
            return math.nan
        return math.sqrt(max(residuals, 0) * worth / (worth - 1)) / self.count

    def percentiles(self) -> Floats:
        """Of shape (99,), at `PERCENTS`. Rounding carries none of them past the least or the greatest value."""
        return np.clip(percentiles_of(self.histogram, PERCENTS.astype(np.float64)), self.least, self.greatest)

    def errors_of_percentiles(self) -> Floats:
        """Of shape (99,), at `PERCENTS`."""
        return errors_of_percentiles(self.histogram, PERCENTS.astype(np.float64))

    def _squares_about(self, centre: float) -> Floats:
        deviations, mixed, numbers = self.squares
        shift = self.centre - centre
        return np.array([deviations + 2 * shift * mixed + shift * shift * numbers, mixed + shift * numbers, numbers])

    def _add_distribution(self, other: "Values | Summary") -> None:
        self.histogram = joined([self.histogram, other.histogram])
        self.least = min(self.least, other.least)
        self.greatest = max(self.greatest, other.greatest)


def whole_summary(shards: Iterable[Floats]) -> Summary:
    """The summary of a whole simulation, from the arrays of its shards in order."""
    whole = Summary()
    for shard in shards:
        whole.merge(Summary.from_array(shard))
    return whole
