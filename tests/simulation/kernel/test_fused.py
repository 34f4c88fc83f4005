"""One drop's layout is read back from the kernel's workspace, and all that follows from it is redone in float64."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit

from d2dpipe.simulation.kernel.compile_cache import call_compiled
from d2dpipe.simulation.kernel.fused import WHOLE, run_drops
from d2dpipe.simulation.kernel.outcomes import N_COLUMNS, REQUESTS, SUCCESSES, TRANSMISSIONS
from d2dpipe.simulation.kernel.preparation import prepare
from d2dpipe.simulation.kernel.workspace import new_workspace
from tests.simulation.literal import cached_files, far_exponent
from tests.simulation.settings import label, setting

SMALL = {"n_files": 20, "side": 150}
SETTINGS = [
    SMALL,
    {**SMALL, "slots": 1},
    {**SMALL, "slots": 3, "R0": 5e6, "rc": 20, "noise": 0},
    {**SMALL, "slots": 7, "rc": math.inf, "policy": "scrambled", "cache_size": 6},
    {**SMALL, "slots": 1, "R0": 2e7, "policy": "lower_bound", "cache_size": 5},
    {**SMALL, "alpha": 20, "noise": 1e-25, "slots": 2},
    {**SMALL, "alpha": 20, "noise": 0, "slots": 1, "R0": 3e-5},
    {**SMALL, "alpha": 2.001, "slots": 10**12, "R0": 7e-4, "noise": 0},
    {**SMALL, "alpha": 20, "slots": 40, "R0": 1e9, "noise": 0},
    {"n_files": 20, "density": 1e-9, "side": 5e5, "rc": 1e5, "noise": 1e-18},
    {"n_files": 20, "density": 1e3, "side": 0.5, "slots": 5},
    {"n_files": 10**6, "side": 300},
    {"n_files": 3, "side": 450, "slots": 4, "R0": 5e6},
    {"n_files": 3, "plane": True, "side": 1, "slots": 1},
    {"plane": True, "side": 1, "alpha": 2.2, "slots": 40},
    {"plane": True, "side": 1, "policy": "uniform", "cache_size": 8, "slots": 900},
    {"plane": True, "side": 1, "policy": "uniform", "beta": 4, "slots": 1800, "noise": 0},
]


def one_drop(q, c, scenario):
    _, constants, catalogue = prepare(q, c, scenario)
    work, outcomes = new_workspace(constants.mean_users), np.zeros((2, N_COLUMNS))
    call_compiled(run_drops, WHOLE, constants, catalogue, work, 0, 0, outcomes)
    n_users, n_transmissions = int(outcomes[-1, REQUESTS]), int(outcomes[-1, TRANSMISSIONS])
    side = math.sqrt(constants.mean_users / scenario.network.density)
    lattice = np.column_stack((work.users.x[:n_users], work.users.y[:n_users])).view(np.uint32)
    n_groups = min(scenario.network.n_slots, max(1, n_transmissions // constants.group_size))
    n_links = work.groups.link_starts[n_groups]
    link = work.groups.link[:n_links]
    return SimpleNamespace(
        side=side,
        positions=lattice * (side / 2**constants.coordinate_bits),
        marks=work.users.marks[:n_users],
        wanted=work.requests.file[:n_users][np.argsort(work.requests.user[:n_users])],
        receivers=work.requests.user[work.links.request[link]],
        carriers=work.links.transmission[link],
        senders=work.links.helper[:n_transmissions],
        groups=work.groups.group[:n_transmissions],
        n_groups=n_groups,
        success=work.groups.success[:n_links],
        successes=outcomes[-1, SUCCESSES],
    )


def all_distances(drop, plane):
    gaps = [np.abs(coordinate[:, None] - coordinate) for coordinate in drop.positions.T]
    return np.sqrt(sum((np.minimum(gap, drop.side - gap) if plane else gap) ** 2 for gap in gaps))


def success_probabilities(drop, distances, scenario):
    network = scenario.network
    helpers = drop.senders[drop.carriers]
    lengths = distances[drop.receivers, helpers]
    away = distances[np.ix_(drop.receivers, drop.senders)]
    heard = (away > 0) & (drop.carriers[:, None] != np.arange(len(drop.senders)))
    heard &= drop.groups[drop.carriers, None] == drop.groups
    with np.errstate(divide="ignore"):
        log_loudness = network.log_sinr_threshold + network.path_loss_exponent * np.log(lengths)
        breaks = expit(log_loudness[:, None] - network.path_loss_exponent * np.log(away))
        against_noise = np.exp(-np.exp(log_loudness + np.log(scenario.noise_ratio)))
    breaks *= heard * drop.n_groups / network.n_slots
    if not scenario.plane:
        return against_noise * (1 - breaks).prod(axis=1)
    far_field = far_exponent(lengths, 1 / drop.side**2, drop.side / 2, network)
    others = ((drop.senders != helpers[:, None]) & (drop.senders != drop.receivers[:, None])).sum(axis=1)
    nearby = (1 - breaks * (away < drop.side / 2) / (1 - far_field[:, None])).prod(axis=1)
    return against_noise * (1 - far_field) ** others * nearby


@pytest.mark.parametrize("changes", SETTINGS, ids=label)
def test_links_and_success_probabilities_match_brute_force(changes):
    q, c, scenario = setting(**changes)
    drop = one_drop(q, c, scenario)
    distances = all_distances(drop, scenario.plane)
    holds = (cached_files(drop.marks, c)[None] == drop.wanted[:, None, None]).any(axis=2)
    to_holders = np.where(holds, distances, np.inf)
    helpers, lengths = to_holders.argmin(axis=1), to_holders.min(axis=1)
    own = holds.diagonal()
    receivers = np.flatnonzero(~own & np.isfinite(lengths) & (lengths <= scenario.network.collaboration_distance))

    assert len(receivers) > 10
    assert sorted(drop.receivers) == list(receivers)
    assert list(drop.senders[drop.carriers]) == list(helpers[drop.receivers])
    carried = set(zip(drop.carriers, helpers[drop.receivers], drop.wanted[drop.receivers], strict=True))
    assert len(carried) == len({pair[1:] for pair in carried}) == len(set(drop.carriers)) == len(drop.senders)

    expected = success_probabilities(drop, distances, scenario)
    assert drop.success == pytest.approx(expected, abs=1e-5)
    assert drop.successes == pytest.approx(own.sum() + expected.sum(), rel=1e-6)
