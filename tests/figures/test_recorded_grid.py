"""What a dataset's attributes say of its grid."""

import numpy as np
import pytest

import d2dpipe
from d2dpipe.figures.drop import recorded_parts
from d2dpipe.figures.scope import scope_of_dataset


def in_one_slot(links, rng, parameters):
    return np.zeros(len(links.sender_xy), int)


@pytest.mark.parametrize("effort", [{}, {"effort": {"capped": {"drops": 5}, "free": {}}}], ids=["plain", "cases"])
def test_a_sweep_with_no_limit_on_drops_is_not_taken_for_a_join(effort):
    ds = d2dpipe.sweep(scheduler=in_one_slot, policy="uniform", N_f=3, side=50, precision=0.5, **effort)
    assert list(recorded_parts(ds, scope_of_dataset(ds))) == [("scheduler", "in_one_slot")]
