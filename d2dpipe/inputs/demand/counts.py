"""Measured demand as counts in order of rank, and the warning about a trace that is too short to measure it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from d2dpipe.model.network import Floats

# Far enough below the largest float that no sum overflows.
MAX_COUNT = 1e100

_TOLERABLE_SHARE = 0.1
# Below this, the counts are an example or a set of weights, and no sample of real demand.
_LEAST_ITEMS_SEEN_ONCE = 10
_WELL_MEASURED_COUNT = 10


@dataclass(frozen=True, eq=False)
class Demand:
    """Positive `counts` in descending order, the `items` that they count, and a one-line `summary` for the log."""

    counts: Floats
    items: Sequence[str]
    summary: str
    warnings: tuple[str, ...] = ()


def from_counts(values: Any) -> Demand:
    """Demand from an array of counts, whose items are named by their index, or from a pandas Series."""
    try:
        counts = np.ma.filled(values.astype(np.float64), np.nan) if np.ma.isMA(values) else np.asarray(values)
        if counts.dtype.kind not in "iufO" or (counts.dtype == object and str in set(map(type, counts.flat))):
            raise TypeError
        counts = counts.astype(np.float64)
    except (TypeError, ValueError):
        raise ValueError("the counts of demand must all be numbers, with none missing") from None
    if counts.ndim != 1 or not counts.size:
        found = f"have the shape {counts.shape}" if counts.size else "are empty"
        raise ValueError(f"the counts of demand {found}; give one count for each item")
    is_series = hasattr(values, "iloc")
    labels = [str(label) for label in (values.index if is_series else range(len(counts)))]
    for fault, found_at in ("NaN", np.isnan(counts)), ("negative", counts < 0), ("too large", counts > MAX_COUNT):
        if found_at.any():
            at = int(found_at.argmax())
            fault = "infinite" if np.isinf(counts[at]) else fault
            raise ValueError(f"the count of demand for item {labels[at]!r} is {fault}; give a finite number from 0")
    if not counts.any():
        raise ValueError("the counts of demand are all zero; at least one item must be requested")

    totals = dict.fromkeys(sorted(labels) if is_series else labels, 0.0)
    for label, count in zip(labels, counts.tolist(), strict=True):
        totals[label] += count
    items, sums = rank(list(totals), np.array(list(totals.values())))
    warning = (
        "the Series of demand lists some items more than once, and their counts were summed. "
        "Settle it with .groupby(level=0).sum() or .groupby(level=0).first()"
    )
    summary = describe_table(len(counts), len(totals), sums)
    return Demand(sums, items, summary, (warning,) if len(totals) < len(labels) else ())


def rank(items: Sequence[str], counts: Floats) -> tuple[tuple[str, ...], Floats]:
    """Items and counts by falling count, without the zeros. Ties keep the order given."""
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    return tuple(items[index] for index in order), counts[order]


def describe_table(n_rows: int, n_items: int, kept: Floats, repeats: str = "summed") -> str:
    return (
        f"rows read: {n_rows:,}, repeated items {repeats}: {n_rows - n_items:,}, "
        f"zero counts dropped: {n_items - len(kept):,}, items kept: {len(kept):,}, requests: {kept.sum():,.15g}"
    )


def short_trace_warning(counts: Floats, n_files: int | None = None) -> str | None:
    """A warning if many requests are for items seen once. The counts fall, and the first `n_files` are in use.

    By Good and Turing's estimate, that share is also the chance that the next request is for an item never seen.
    """
    n_seen_once = np.count_nonzero(counts == 1)
    share = n_seen_once / counts.sum()
    if share <= _TOLERABLE_SHARE or n_seen_once < _LEAST_ITEMS_SEEN_ONCE or (counts % 1).any():
        return None
    if counts[:n_files][-1] >= _WELL_MEASURED_COUNT:
        return None
    return (
        f"{share:.0%} of the requests are for items seen once, so the trace is short for its catalogue. Demand looks "
        "more concentrated than it is, and the results are too high. Give `demand` a longer trace, or keep only the "
        "well-measured items with `N_f`"
    )
