"""Power control, and what a scheduler sees of it. test_channels.py holds the kernel to these powers."""

import math
from dataclasses import replace

import numpy as np
import pytest

from d2dpipe.simulation.interfaces import Links
from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.schedulers.own_scheduler import OwnScheduler
from tests.simulation.radio_settings import by_power, radio_estimate, radio_setting


def scheduler(function):
    def call(links, rng, n_slots):
        return function(links, rng, {"n_slots": n_slots, "alpha": 3.68})

    return OwnScheduler(call, function.__name__)


@pytest.mark.parametrize("power_control", [0, 0.4, 1])
def test_a_scheduler_sees_the_power_that_the_farthest_receiver_sets(power_control):
    seen = []

    def recorded(links, rng, parameters):
        seen.append(links)
        return np.zeros(len(links.power), int)

    q, c, scenario = radio_setting(side=200, rc=50, power_control=power_control, scheduler=scheduler(recorded))
    simulate(q, c, replace(scenario, power=10), 0, 0, 1)
    (links,) = seen
    lengths = np.linalg.norm(links.receiver_xy - links.sender_xy[links.transmission], axis=1)
    farthest = np.array([lengths[links.transmission == each].max() for each in range(len(links.sender_xy))])
    assert 10 ** (links.power / 10) == pytest.approx(10 * (farthest / 50) ** (power_control * 3.68), rel=1e-5)


def test_links_can_be_built_without_a_power():
    assert Links(np.zeros((1, 2)), np.ones((1, 2)), np.zeros(1, int)).power.size == 0


def test_power_control_needs_a_finite_rc():
    with pytest.raises(ValueError, match=r"`power_control` 0\.5 needs a finite `rc`"):
        radio_estimate(1, power_control=0.5, rc=math.inf)


@pytest.mark.parametrize("changes", [{}, {"shadowing": 3}])
def test_power_control_without_any_link(changes):
    found = radio_estimate(5, power_control=1, rc=0, side=100, **changes)
    assert found.probability == radio_estimate(5, rc=0, side=100, **changes).probability


def test_the_example_scheduler_beats_random_slots_under_power_control():
    random = radio_estimate(30, power_control=0.5)
    sorted_by_power = radio_estimate(30, power_control=0.5, scheduler=scheduler(by_power))
    error = math.hypot(random.standard_error, sorted_by_power.standard_error)
    assert sorted_by_power.probability > random.probability + 4 * error
