"""Scenarios with a channel, power control or a placement, for the tests and the benchmark."""

import runpy
from dataclasses import replace

import numpy as np

from d2dpipe.simulation.channels.own_channel import OwnChannel
from d2dpipe.simulation.channels.power_law import PowerLaw
from d2dpipe.simulation.channels.two_slope import TwoSlope
from d2dpipe.simulation.placements.independent import Independent
from d2dpipe.simulation.placements.own_placement import OwnPlacement
from d2dpipe.simulation.run import simulate
from d2dpipe.simulation.statistics.estimator import estimate
from tests.common import ROOT
from tests.simulation.settings import setting

EXAMPLES = ROOT / "config/examples/my_radio.py"
_EXAMPLES = runpy.run_path(str(EXAMPLES))
apart, by_power = _EXAMPLES["apart"], _EXAMPLES["by_power"]
line_of_sight, random_walls = _EXAMPLES["line_of_sight"], _EXAMPLES["random_walls"]

ITU = {"channel": "two_slope", "path_loss": 40.03, "alpha": 4}


def radio_setting(
    channel="power_law", breakpoint=72, near_alpha=2, power_control=0, placement=None, path_loss=37.6, **changes
):
    """q, c and the scenario. The channel and the placement may be functions, written as a user would write them."""
    q, c, scenario = setting(**changes)
    parameters = {
        "alpha": scenario.network.path_loss_exponent,
        "cache_size": scenario.network.cache_size,
        "side": scenario.side,
        "path_loss": path_loss,
        "breakpoint": breakpoint,
        "near_alpha": near_alpha,
    }

    def own(kind, function):
        return kind(lambda *arguments, n_slots=None: function(*arguments, parameters), function.__name__)

    built_in = {"power_law": PowerLaw(), "two_slope": TwoSlope(breakpoint, near_alpha)}
    scenario = replace(
        scenario,
        channel=own(OwnChannel, channel) if callable(channel) else built_in[channel],
        placement=own(OwnPlacement, placement) if placement else Independent(),
        power_control=power_control,
        path_loss=path_loss,
        noise_ratio=scenario.noise_ratio * 10 ** ((path_loss - scenario.path_loss) / 10),
    )
    return q, c, scenario


def radio_estimate(drops, seed=0, **changes):
    """The estimate for `radio_setting(**changes)`."""
    return estimate([simulate(*radio_setting(**changes), seed, 0, drops)])


def radio_label(changes):
    """A test's name for a setting."""
    return ",".join(f"{name}={getattr(value, '__name__', value)}" for name, value in changes.items())


def power_law(pairs, rng, parameters):
    return parameters["path_loss"] + 10 * parameters["alpha"] * np.log10(pairs.distance)


def two_slope(pairs, rng, parameters):
    near = parameters["near_alpha"] * np.log10(np.minimum(pairs.distance, parameters["breakpoint"]))
    far = parameters["alpha"] * np.log10(np.maximum(pairs.distance / parameters["breakpoint"], 1))
    return parameters["path_loss"] + 10 * (near + far)


def by_halves(user_xy, q, c, rng, parameters):
    """The west holds the most popular files, the east holds files at random, and one user in ten holds none."""
    cached = rng.random((len(user_xy), len(q))).argsort(axis=1)[:, : parameters["cache_size"]]
    cached[user_xy[:, 0] < parameters["side"] / 2] = np.arange(parameters["cache_size"])
    cached[rng.random(len(user_xy)) < 0.1] = -1
    return cached
