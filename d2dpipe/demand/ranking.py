"""Measured demand, ranked by count."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from d2dpipe.model.network import Floats

# Far enough below the largest float that no sum overflows.
MAX_COUNT = 1e100


@dataclass(frozen=True, eq=False)
class Demand:
    """Positive `counts` in descending order, the `items` that they count, and a one-line `summary` for the log."""

    counts: Floats
    items: Sequence[str]
    summary: str
    doubts: tuple[str, ...] = ()


def from_counts(values: Any) -> Demand:
    """Demand from an array of counts, whose items are named by their index, or from a pandas Series."""
    try:
        counts = np.ma.filled(values.astype(np.float64), np.nan) if np.ma.isMA(values) else np.asarray(values)
        if counts.dtype.kind not in "iufO":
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
    demand = rank(list(totals), np.array(list(totals.values())), len(counts), [])
    if len(totals) == len(labels):
        return demand
    doubt = (
        "the Series of demand lists some items more than once, and their counts were summed. "
        "Settle it with .groupby(level=0).sum() or .groupby(level=0).first()"
    )
    return replace(demand, doubts=(doubt,))


def rank(items: Sequence[str], counts: Floats, n_rows: int, notes: Sequence[str]) -> Demand:
    """Rank distinct items, whose counts were summed over `n_rows` rows. Ties keep the order given."""
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    figures = (
        f"rows read: {n_rows:,}, repeated items summed: {n_rows - len(items):,}, "
        f"zero counts dropped: {len(items) - len(order):,}, items kept: {len(order):,}"
    )
    return Demand(counts[order], tuple(items[index] for index in order.tolist()), "; ".join([figures, *notes]))
