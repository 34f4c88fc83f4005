"""The pass over the drops that takes several measures."""

from functools import partial

import numpy as np
import pytest

from d2dpipe.simulation import run
from d2dpipe.simulation.measures.own_measure import OwnMeasure
from d2dpipe.simulation.measures.rate import rate
from d2dpipe.simulation.measures.sinr import sinr
from d2dpipe.simulation.measures.throughput import throughput
from d2dpipe.simulation.run import Measuring, full_drop, take_measures
from d2dpipe.support.messages import Fault
from tests.simulation.settings import setting

SMALL = setting(side=100, n_files=20, slots=4, R0=2e6)
RATE = partial(rate, parameters={})
SINR = partial(sinr, parameters={})


def taken(*functions, drops=20, **options):
    return take_measures(*SMALL, 3, [Measuring(function, 0) for function in functions], drops, **options)


def own(function):
    return OwnMeasure(function, "mine")


def test_a_measure_sees_the_drop_that_has_its_number():
    rates = np.concatenate([full_drop(*SMALL, 3, number).rate for number in range(20)])
    assert taken(RATE)[0].mean() == pytest.approx(rates.mean(), rel=1e-12)


def test_the_bits_depend_on_no_other_measure_and_on_no_cut(monkeypatch):
    def vandal(drop):
        drop.rate[:] = 0
        return 0

    (alone,) = taken(RATE)
    monkeypatch.setattr(run, "_MOST_VALUES_HELD", 100)
    _, beside = taken(own(vandal), RATE, n_jobs=2)
    begun = Measuring(RATE, 7, taken(RATE, drops=7)[0])
    continued, _ = take_measures(*SMALL, 3, [begun, Measuring(SINR, 0)], 20)
    np.testing.assert_array_equal(beside.as_array(), alone.as_array())
    np.testing.assert_array_equal(continued.as_array(), alone.as_array())


@pytest.mark.parametrize(
    ("result", "mean"),
    [(True, 1), (3, 3), ([1, 2], 1.5), (np.array([True, False]), 0.5), (np.ma.masked_invalid([1, np.nan]), 1)],
    ids=repr,
)
def test_what_a_measure_may_return(result, mean):
    assert taken(own(lambda drop: result), drops=2)[0].mean() == mean


@pytest.mark.parametrize(
    ("result", "words"),
    [(None, "None"), ("3", "a str"), (1j, "a complex"), ([[1, 2]], "shape (1, 2)"), ([1, np.nan], "NaN")],
    ids=repr,
)
def test_a_bad_result_fails_that_measure_alone_at_its_first_bad_drop(result, words):
    bad_from_here = full_drop(*SMALL, 3, 11).rate.sum()
    fault, fine = taken(
        own(lambda drop: result if drop.rate.sum() == bad_from_here else 0), partial(throughput, parameters={})
    )
    assert isinstance(fault, Fault)
    assert fault.message.startswith(f"the measure mine returned {words}")
    assert "in drop 11," in fault.message
    assert fine.count == 20
