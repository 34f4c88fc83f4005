"""The files' popularity: request probabilities q from the Zipf law or from counts, always in descending order."""

import numpy as np

from d2dpipe.model.network import Floats


def zipf(n_files: int, exponent: float, shift: float = 0.0) -> Floats:
    """q_i ∝ (i + shift)^−β. The tail underflows to exactly 0 for a very large β."""
    weights = np.exp(-exponent * np.log1p(np.arange(n_files) / (1 + shift)))
    return weights / weights.sum()


def measured(counts: Floats, n_files: int) -> Floats:
    """q_i ∝ count, over the first `n_files` of the ranked counts."""
    weights = counts[:n_files] / counts[0]
    return weights / weights.sum()
