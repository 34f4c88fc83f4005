"""Scenarios and cachings for the simulation's tests and benchmark."""

import math

import numpy as np

from d2dpipe.design.policies import lower_bound
from d2dpipe.model.behaviour import Behaviour
from d2dpipe.model.popularity import zipf
from d2dpipe.simulation.drop import DropState
from d2dpipe.simulation.kernel.adapter import Kernel
from d2dpipe.simulation.kernel.preparation import prepare
from d2dpipe.simulation.positions.poisson import Poisson
from d2dpipe.simulation.positions.thomas import Thomas
from d2dpipe.simulation.radio.fading import Fading
from d2dpipe.simulation.run import outcomes_of, simulate
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.schedulers.random import RandomSlots
from d2dpipe.simulation.schedulers.spaced import Spaced
from d2dpipe.simulation.stages import run_stages
from d2dpipe.simulation.statistics.estimator import estimate
from tests.common import NOISE_RATIO, network


def parts(
    activity=1,
    willingness=1,
    duplex="full",
    nakagami_m=1,
    shadowing=0,
    positions="poisson",
    cluster_size=50,
    cluster_spread=10,
    scheduler="random",
    **_other_columns,
):
    """A scenario's variations, from a config's names or a reference row. Positions and scheduler may also be parts."""
    if isinstance(positions, str):
        positions = {"poisson": Poisson(), "thomas": Thomas(float(cluster_size), float(cluster_spread))}[positions]
    if isinstance(scheduler, str):
        scheduler = {"random": RandomSlots(), "spaced": Spaced()}[scheduler]
    behaviour = Behaviour(float(activity), float(willingness), duplex == "half")
    return behaviour, Fading(float(nakagami_m), float(shadowing)), positions, scheduler


def setting(policy="popularity", n_files=1000, beta=1.0, plane=False, side=500.0, noise=NOISE_RATIO, **physical):
    """q, c and the scenario. The defaults are the paper's."""
    scenario = Scenario(network(**physical), noise, plane, side, *parts(**physical))
    q = zipf(n_files, beta)
    held = min(scenario.network.cache_size, n_files)
    if policy == "popularity":
        assert held == 1
        return q, q, scenario
    if policy == "lower_bound":
        return q, lower_bound.place(q, scenario.network), scenario
    if policy == "top":
        return q, (np.arange(n_files) < held).astype(float), scenario
    if policy == "scrambled":
        return q, np.random.default_rng(0).permutation(lower_bound.place(q, scenario.network)), scenario
    assert policy == "uniform"
    return q, np.full(n_files, held / n_files), scenario


def simulated(drops, seed=0, **changes):
    """The estimate for `setting(**changes)`."""
    return estimate([simulate(*setting(**changes), seed, 0, drops)])


def run_chain(q, c, scenario, number=0, seed=0, in_full=False):
    """The state of one drop after all its stages."""
    return run_stages(DropState(scenario, Kernel(prepare(q, c, scenario), seed), number, in_full=in_full))


def chain_outcomes(q, c, scenario, drops, seed=0):
    """The first drops' rows for the tally."""
    return outcomes_of(prepare(q, c, scenario), seed, range(drops))


def label(changes):
    """A test's name for a setting."""
    return ",".join(f"{name}={getattr(value, 'name', value)}" for name, value in changes.items()) or "defaults"


def assert_agree(found, probability, standard_error=0.0):
    """The offloading probability is within four combined standard errors."""
    assert abs(found.probability - probability) <= 4 * math.hypot(found.standard_error, standard_error)


def assert_hits_agree(found, probability, standard_error=0.0):
    assert abs(found.hit_probability - probability) <= 4 * math.hypot(found.hit_standard_error, standard_error)


def assert_same_law(found, other):
    assert_agree(found, other.probability, other.standard_error)
    assert_hits_agree(found, other.hit_probability, other.hit_standard_error)


def seeded_combination(seed):
    """A small square in which each variation is on or off by chance, with caches of up to five files."""
    rng = np.random.default_rng(seed)
    choices = {
        "policy": ["lower_bound", "uniform", "scrambled"],
        "n_files": [15, 60],
        "cache_size": [1, 2, 5],
        "rc": [15, 60],
        "alpha": [2.6, 3.68, 5],
        "noise": [0, 1e-6],
        "slots": [1, 3, 13, 40],
        "activity": [1, 0.3],
        "willingness": [1, 0.4],
        "duplex": ["full", "half"],
        "nakagami_m": [1, 1, 0.5, 4, math.inf],
        "shadowing": [0, 0, 10],
        "positions": ["poisson", "thomas"],
        "cluster_size": [0.7, 8, 40],
        "cluster_spread": [4, 30],
        "scheduler": ["random", "spaced"],
    }
    chosen = {name: values[rng.integers(len(values))] for name, values in choices.items()}
    # The threshold is then 0 dB whatever the slots, so that neither all links nor none succeed.
    return {**chosen, "side": 120, "R0": 2e7 / chosen["slots"]}
