"""A tally: the sums over drops that the estimator needs, in one small array.

It holds two facts about the simulation and then sums for each fold: of the products of every two columns of the drops'
outcomes, and of each column's fourth power. A drop's fold is its number modulo `N_FOLDS`.
"""

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.kernel.outcomes import N_COLUMNS

N_FOLDS = 4
AREA, ALL_SELF_SERVED = range(2)
FOURTH_POWERS = -1
_N_FACTS = 2
TALLY_SIZE = _N_FACTS + N_FOLDS * (N_COLUMNS + 1) * N_COLUMNS


def empty_tally(area: float, all_self_served: bool) -> Floats:
    """The tally of no drops, for a window of `area` m². `all_self_served`: every user holds every wanted file."""
    tally = np.zeros(TALLY_SIZE)
    tally[AREA], tally[ALL_SELF_SERVED] = area, all_self_served
    return tally


def moments(tally: Floats) -> Floats:
    """A view of the sums, indexed by fold, then by one column or `FOURTH_POWERS`, then by the other column."""
    return tally[_N_FACTS:].reshape(N_FOLDS, N_COLUMNS + 1, N_COLUMNS)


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
        terms[1:, :N_COLUMNS] = rows[:, :, None] * rows[:, None, :]
        terms[1:, FOURTH_POWERS] = np.square(np.square(rows))
        sums[:] = np.add.accumulate(terms)[-1]
