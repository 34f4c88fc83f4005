"""A tally: the sums over drops that the estimator needs, in one small array.

It holds two facts about the simulation. Then come sums for each fold: of the products of every two columns of the
drops' outcomes, and of each column's fourth power. Last come the plain sums of the columns for each block, from which
two simulations are compared. A drop's fold is its number modulo `N_FOLDS`, and its block the same modulo `N_BLOCKS`.
"""

import math

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.kernel.outcomes import N_COLUMNS, ONE

N_FOLDS = 4
N_BLOCKS = 64
"""A multiple of `N_FOLDS`, so that each block lies in one fold. An error from 64 blocks is itself uncertain by 9%."""
AREA, ALL_SELF_SERVED = range(2)
FOURTH_POWERS = -1
_N_FACTS = 2
_BLOCKS_AT = _N_FACTS + N_FOLDS * (N_COLUMNS + 1) * N_COLUMNS
TALLY_SIZE = _BLOCKS_AT + N_BLOCKS * N_COLUMNS


def empty_tally(area: float, all_self_served: bool) -> Floats:
    """The tally of no drops, for a window of `area` m². `all_self_served`: every user holds every wanted file."""
    tally = np.zeros(TALLY_SIZE)
    tally[AREA], tally[ALL_SELF_SERVED] = area, all_self_served
    return tally


def moments(tally: Floats) -> Floats:
    """A view of the sums, indexed by fold, then by one column or `FOURTH_POWERS`, then by the other column."""
    return tally[_N_FACTS:_BLOCKS_AT].reshape(N_FOLDS, N_COLUMNS + 1, N_COLUMNS)


def block_sums(tally: Floats) -> Floats:
    """A view of the sums over each block of drops, indexed by block and then by column."""
    return tally[_BLOCKS_AT:].reshape(N_BLOCKS, N_COLUMNS)


def total(tally: Floats, column: int) -> float:
    """The sum of a column over all drops. That of `ONE` is the number of drops."""
    return float(moments(tally)[:, ONE, column].sum())


def check_alike(tally: Floats, other: Floats) -> None:
    """Raise ValueError unless `other` can be a tally of the same simulation."""
    # Shards from unlike processors may differ in the last digits of an enlarged window.
    if np.shape(other) != (TALLY_SIZE,) or not np.allclose(tally[:_N_FACTS], other[:_N_FACTS], rtol=1e-9, atol=0):
        raise ValueError("these tallies are not of one simulation")


def add_drops(tally: Floats, first: int, outcomes: Floats) -> None:
    """Add the outcomes of drops `first`, `first` + 1, … one by one, so that rounding does not depend on batching."""
    for fold, sums in enumerate(moments(tally)):
        rows = outcomes[(fold - first) % N_FOLDS :: N_FOLDS]
        terms = np.empty((len(rows) + 1, *sums.shape))
        terms[0] = sums
        np.einsum("di,dj->dij", rows, rows, out=terms[1:, :N_COLUMNS])
        terms[1:, FOURTH_POWERS] = np.square(np.square(rows))
        sums[:] = _sum_in_order(terms)
    add_to_blocks(block_sums(tally), first, outcomes)


def add_to_blocks(sums: Floats, first: int, rows: Floats) -> None:
    """Add the rows (drops, columns) of drops `first`, `first` + 1, … to the sums (N_BLOCKS, columns), in order."""
    skipped = first % N_BLOCKS
    rounds = math.ceil((skipped + len(rows)) / N_BLOCKS)
    terms = np.zeros((1 + rounds, *sums.shape))
    terms[0] = sums
    by_drop = terms[1:].reshape(-1, sums.shape[1])
    by_drop[skipped : skipped + len(rows)] = rows
    sums[:] = _sum_in_order(terms)


def _sum_in_order(terms: Floats) -> Floats:
    """NumPy adds pairwise only along the axis that is contiguous in memory, so this adds one term after another."""
    return terms.sum(axis=0)
