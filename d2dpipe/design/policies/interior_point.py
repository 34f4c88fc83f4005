"""The paper's method: an interior-point solver from many random starts, keeping the best local maximum."""

from functools import partial

import numpy as np

from d2dpipe.design.barrier_method import climb
from d2dpipe.design.constraint import settle, top_files
from d2dpipe.design.derivatives import PaperGroups, contested_files
from d2dpipe.design.interfaces import Policy
from d2dpipe.model.network import Floats, Network
from d2dpipe.model.offloading import offloading_probability
from d2dpipe.support.parallel import in_workers

_FIRST_BARRIER = 0.1


def build(starts: int, seed: int, n_jobs: int) -> Policy:
    return Policy(partial(place, starts=starts, seed=seed, n_jobs=n_jobs))


def place(q: Floats, network: Network, *, starts: int, seed: int, n_jobs: int) -> Floats:
    """The best of `starts` local maxima. A start depends only on `seed` and its number, so `n_jobs` changes nothing."""
    if not contested_files(q, network):
        return top_files(len(q), network.cache_size)
    n_jobs = min(n_jobs, starts)
    if n_jobs == 1:
        return _best_of(q, network, seed, range(starts))[1]
    chunks = (range(starts * job // n_jobs, starts * (job + 1) // n_jobs) for job in range(n_jobs))
    with in_workers((partial(_best_of, q, network, seed, chunk) for chunk in chunks), n_jobs) as results:
        return max(results, key=lambda result: result[0])[1]


def _best_of(q: Floats, network: Network, seed: int, numbers: range) -> tuple[float, Floats]:
    """The value and the caching of the first best among the numbered starts."""
    q = np.asarray(q)  # a long one reaches a worker as a memory map, which is slower
    n_files = contested_files(q, network)
    groups = PaperGroups(q[:n_files], np.ones(n_files), network)

    def solve(number: int) -> tuple[float, Floats]:
        generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
        c, _ = climb(groups, random_start(generator, n_files, network.cache_size), _FIRST_BARRIER)
        c = settle(np.pad(c, (0, len(q) - n_files)), network.cache_size)
        return offloading_probability(q, c, network), c

    return max(map(solve, numbers), key=lambda result: result[0])


def random_start(generator: np.random.Generator, n_files: int, cache_size: int) -> Floats:
    """Uniform draws from (0, 1), shrunk towards 0 or towards 1 until they sum to M < N_f."""
    draws = generator.uniform(1e-6, 1 - 1e-6, n_files)
    if draws.sum() >= cache_size:
        return draws * (cache_size / draws.sum())
    return 1 - (1 - draws) * ((n_files - cache_size) / (1 - draws).sum())
