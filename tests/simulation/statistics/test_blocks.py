import math

import numpy as np
import pytest

from d2dpipe.simulation.kernel.outcomes import HITS, SUCCESSES
from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.statistics.estimator import ShareOfRequests, block_estimates, merged
from d2dpipe.simulation.statistics.tally import N_BLOCKS, add_to_blocks, block_sums
from tests.simulation.settings import setting


def error_from(estimates):
    return estimates.std(ddof=1) / math.sqrt(N_BLOCKS)


def test_a_drop_goes_to_the_block_of_its_number():
    sums = np.zeros((N_BLOCKS, 1))
    add_to_blocks(sums, 60, np.arange(60.0, 130.0)[:, None])
    assert sums[:, 0].tolist() == [sum(d for d in range(60, 130) if d % N_BLOCKS == b) for b in range(N_BLOCKS)]


def test_blocks_do_not_depend_on_how_the_drops_are_cut():
    q, c, scenario = setting(side=60, n_files=20)
    whole = simulate(q, c, scenario, 0, 0, 300)
    continued = simulate(q, c, scenario, 0, 77, 300, n_jobs=2, tally=simulate(q, c, scenario, 0, 0, 77))
    shards = merged(simulate(q, c, scenario, 0, first, stop) for first, stop in [(0, 101), (101, 300)])
    assert np.array_equal(block_sums(continued), block_sums(whole))
    np.testing.assert_allclose(block_sums(shards), block_sums(whole), atol=1e-9)


@pytest.mark.parametrize("column", [SUCCESSES, HITS])
@pytest.mark.parametrize(("drops", "tolerance"), [(2, 1e-9), (N_BLOCKS, 1e-9), (5000, 0.3)])
def test_the_blocks_give_the_estimate_and_its_error(column, drops, tolerance):
    """Up to 64 drops each have a block of their own. Beyond that, the error from blocks has a spread of 9%."""
    share = ShareOfRequests(simulate(*setting(side=100, n_files=20, rc=15), 0, 0, drops), column)
    assert share.by_block().mean() == pytest.approx(share.probability, rel=1e-12)
    assert error_from(share.by_block()) == pytest.approx(share.standard_error, rel=tolerance)


def test_even_blocks_each_give_their_own_ratio():
    numerators = np.arange(float(N_BLOCKS))
    np.testing.assert_allclose(block_estimates(numerators, np.full(N_BLOCKS, 10.0)), numerators / 10, atol=1e-12)


def test_no_estimates_come_from_one_block_or_an_infinite_sum():
    one_block = np.eye(N_BLOCKS)[0]
    assert np.isnan(block_estimates(one_block, one_block)).all()
    assert np.isnan(block_estimates(np.where(one_block, np.inf, 1), np.ones(N_BLOCKS))).all()
