"""The speed of measures, beside a plain NumPy simulator that gives the same four."""

from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.report import report
from benchmarks.timing import fastest
from d2dpipe.cell.measures import built_in_function
from d2dpipe.simulation.run import Measuring, simulate, take_measures
from d2dpipe.simulation.statistics.summary import PERCENTS
from tests.common import peak_bytes
from tests.simulation.settings import label, setting

ROUNDS = 5
NAMES = ("rate", "sinr", "link_length", "throughput")


def plain_drop(rng, q, c, scenario):
    """The four measures of one drop of the paper's model."""
    network, side = scenario.network, scenario.side
    n_users = rng.poisson(network.density * side**2)
    xy = side * rng.random((n_users, 2))
    cached = rng.choice(len(q), n_users, p=c)
    wanted = rng.choice(len(q), n_users, p=q)
    askers = np.flatnonzero(cached != wanted)
    # One tree serves all files, each lifted to a height that no link can span.
    tree = cKDTree(np.column_stack((xy, 3 * side * cached)))
    wishes = np.column_stack((xy[askers], 3 * side * wanted[askers]))
    length, helper = tree.query(wishes, distance_upper_bound=network.collaboration_distance)
    linked = np.isfinite(length)
    receiver, helper, length = askers[linked], helper[linked], length[linked]

    senders = np.unique(helper)
    slot_of = rng.integers(network.n_slots, size=n_users)
    x, y = xy.T
    interference = np.zeros(len(receiver))
    for slot in np.unique(slot_of[senders]):
        links = np.flatnonzero(slot_of[helper] == slot)
        listening, talking = receiver[links, None], senders[slot_of[senders] == slot]
        squared = (x[listening] - x[talking]) ** 2 + (y[listening] - y[talking]) ** 2
        squared[(talking == listening) | (talking == helper[links, None])] = np.inf
        gains = rng.standard_exponential(squared.shape)
        interference[links] = (gains * squared ** (-network.path_loss_exponent / 2)).sum(axis=1)
    signal = rng.standard_exponential(len(length)) * length**-network.path_loss_exponent
    sinr = signal / (interference + scenario.noise_ratio)
    rate = network.bandwidth / network.n_slots * np.log2(1 + sinr)
    return rate, 10 * np.log10(sinr), length, [rate.sum() / side**2]


def plain(q, c, scenario, drops):
    rng = np.random.default_rng(0)
    by_measure = zip(*(plain_drop(rng, q, c, scenario) for _ in range(drops)), strict=True)
    samples = [np.concatenate(values) for values in by_measure]
    return [(sample.mean(), np.percentile(sample, PERCENTS)) for sample in samples]


def ours(q, c, scenario, drops):
    """A sweep with measures also runs the tally, so that is timed too."""
    simulate(q, c, scenario, 0, 0, drops)
    measures = [Measuring(partial(built_in_function(name), parameters={}), 0) for name in NAMES]
    return [(summary.mean(), summary.percentiles()) for summary in take_measures(q, c, scenario, 0, measures, drops)]


def against_plain_numpy(changes, plain_drops, our_drops, at_least=None):
    works = [partial(plain, *setting(**changes), plain_drops), partial(ours, *setting(**changes), our_drops)]
    plain_time, our_time = fastest(works, ROUNDS) / [plain_drops, our_drops]
    detail = f"{plain_time * 1e3:.1f} ms against {our_time * 1e3:.2f} ms a drop"
    name = f"time a drop with four measures, plain NumPy over ours, {label(changes)}"
    return report(name, plain_time / our_time, at_least=at_least, detail=detail)


def same_means():
    """The two simulators must agree, or their times say nothing."""
    means = [np.array([mean for mean, _ in method(*setting(), 100)]) for method in (plain, ours)]
    return report("largest relative difference of their means", np.abs(means[0] / means[1] - 1).max(), at_most=0.02)


def main() -> bool:
    """Print every figure, and return whether all meet their targets."""
    agree = same_means()
    growth = peak_bytes(ours, *setting(), 1500) / peak_bytes(ours, *setting(), 150)
    return all(
        [
            agree,
            against_plain_numpy({}, 50, 400, at_least=5),
            against_plain_numpy({"slots": 1}, 10, 30),
            report("memory, ten times the drops", growth, at_most=1.5),
        ]
    )
