"""The literal simulator's links in a square, under any channel and power control. Everything is drawn."""

from types import SimpleNamespace

import numpy as np


def signals_and_interference(rng, positions, receivers, lengths, carriers, senders, slots, scenario, draw_gains):
    """Both for each link, in units of the full power less `path_loss`. A link that cannot listen has no signal."""
    assert not scenario.plane
    network = scenario.network
    farthest = np.zeros(len(senders))
    np.maximum.at(farthest, carriers, lengths)
    power = (farthest / network.collaboration_distance) ** (scenario.power_control * network.path_loss_exponent)
    drop_seed = int(rng.integers(2**32))
    x, y = positions.T
    link_slots = slots[carriers]
    signal, interference = np.zeros((2, len(receivers)))
    for slot in np.unique(slots):
        links, active = np.flatnonzero(link_slots == slot), np.flatnonzero(slots == slot)
        listening, talking = receivers[links, None], senders[active]
        squared = (x[listening] - x[talking]) ** 2 + (y[listening] - y[talking]) ** 2
        itself, wanted = listening == talking, carriers[links, None] == active
        squared[itself] = np.inf
        if scenario.channel.name in ("power_law", "two_slope"):
            gain = built_in_gain(squared, scenario)
        else:
            link, transmission = np.nonzero(~itself)
            ends = (receivers[links[link]], talking[transmission])
            gain = np.zeros(squared.shape)
            gain[~itself] = _own_gain(rng, positions, *ends, squared[~itself], wanted[~itself], drop_seed, scenario)
        received = power[active] * gain * draw_gains(rng, squared.shape, scenario.fading)
        signal[links] = received[wanted]
        received[wanted] = 0
        interference[links] = received.sum(axis=1)
        if scenario.behaviour.half_duplex:
            signal[links[itself.any(axis=1)]] = 0
    return signal, interference


def built_in_gain(squared, scenario):
    alpha, channel = scenario.network.path_loss_exponent, scenario.channel
    if channel.name == "power_law":
        return squared ** (-alpha / 2)
    near = np.minimum(squared, channel.breakpoint**2)
    return near ** (-channel.near_alpha / 2) * (squared / near) ** (-alpha / 2)


def _own_gain(rng, positions, receiver, sender, squared, wanted, drop_seed, scenario):
    pairs = SimpleNamespace(
        distance=np.sqrt(squared),
        wanted=wanted,
        sender_xy=positions[sender],
        receiver_xy=positions[receiver],
        sender=sender,
        receiver=receiver,
        drop_seed=drop_seed,
    )
    return 10 ** ((scenario.path_loss - scenario.channel.function(pairs, rng)) / 10)
