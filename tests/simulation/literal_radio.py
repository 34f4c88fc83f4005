"""The literal simulator's links in a square, under any channel and power control. Everything is drawn."""

from types import SimpleNamespace

import numpy as np


def signals_and_interference(rng, positions, receivers, lengths, carriers, senders, slots, world, draw_gains):
    """Both for each link, in units of the full power less `path_loss`. A link that cannot listen has no signal."""
    assert not world.plane
    network = world.network
    farthest = np.zeros(len(senders))
    np.maximum.at(farthest, carriers, lengths)
    power = (farthest / network.collaboration_distance) ** (world.power_control * network.path_loss_exponent)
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
        if world.channel.name in ("power_law", "two_slope"):
            gain = _built_in_gain(squared, world)
        else:
            link, transmission = np.nonzero(~itself)
            ends = (receivers[links[link]], talking[transmission])
            gain = np.zeros(squared.shape)
            gain[~itself] = _own_gain(rng, positions, *ends, squared[~itself], wanted[~itself], drop_seed, world)
        received = power[active] * gain * draw_gains(rng, squared.shape, world.fading)
        signal[links] = received[wanted]
        received[wanted] = 0
        interference[links] = received.sum(axis=1)
        if world.behaviour.half_duplex:
            signal[links[itself.any(axis=1)]] = 0
    return signal, interference


def _built_in_gain(squared, world):
    alpha, channel = world.network.path_loss_exponent, world.channel
    if channel.name == "power_law":
        return squared ** (-alpha / 2)
    near = np.minimum(squared, channel.breakpoint**2)
    return near ** (-channel.near_alpha / 2) * (squared / near) ** (-alpha / 2)


def _own_gain(rng, positions, receiver, sender, squared, wanted, drop_seed, world):
    pairs = SimpleNamespace(
        distance=np.sqrt(squared),
        wanted=wanted,
        sender_xy=positions[sender],
        receiver_xy=positions[receiver],
        sender=sender,
        receiver=receiver,
        drop_seed=drop_seed,
    )
    return 10 ** ((world.path_loss - world.channel.function(pairs, rng)) / 10)
