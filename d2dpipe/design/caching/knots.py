"""A few files that stand for a whole catalogue, so that searches cost the same for any N_f."""

import numpy as np

from d2dpipe.model.network import Floats


def choose_knots(q: Floats, importance: Floats, error: float) -> np.ndarray:
    """Ascending indices of files with distinct q > 0, from the highest q to the lowest.

    Linear interpolation between knots a fraction δ apart errs by about δ²/12 of a file's part. The knots spread that
    evenly, so that the mean error, weighted by `importance`, is about `error`.
    """
    firsts = np.flatnonzero(np.diff(q, prepend=np.inf))
    weights = np.add.reduceat(importance, firsts) / importance.sum()
    lengths = np.cbrt((weights[:-1] + weights[1:]) / 2 * np.diff(np.log(q[firsts])) ** 2)
    if not lengths.any():
        return firsts
    lengths /= np.sqrt(12 * error / lengths.sum())
    chosen = np.diff(np.floor(np.cumsum(lengths)), prepend=0) > 0
    # A step in popularity needs a knot on both of its sides.
    chosen[:-1] |= lengths[1:] > 1
    chosen[-1] = True
    return firsts[np.append(True, chosen)]
