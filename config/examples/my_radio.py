"""A channel, a placement and a scheduler of your own. own_radio.yaml uses them, and docs/extending.md explains them."""

import numpy as np


def line_of_sight(pairs, rng, parameters):
    """A pair has a clear view with the probability of ITU-R M.2135's urban micro-cell, and then loses less."""
    distance = pairs.distance
    near = np.exp(-distance / 36)
    chance_of_view = np.minimum(18 / distance, 1) * (1 - near) + near
    clear = rng.random(len(distance)) < chance_of_view
    per_decade = np.where(clear, 22.7, 10 * parameters["alpha"])
    return parameters["path_loss"] + per_decade * np.log10(distance)


def random_walls(pairs, rng, parameters):
    """The power law, and 5 dB for each wall in between. A drop has ten walls, which run from south to north."""
    # `rng` would give other walls for each piece of a drop's pairs.
    walls_x = np.random.default_rng(pairs.drop_seed).uniform(0, parameters["side"], 10)
    sender_is_west = pairs.sender_xy[:, [0]] < walls_x
    receiver_is_west = pairs.receiver_xy[:, [0]] < walls_x
    walls_between = (sender_is_west != receiver_is_west).sum(axis=1)
    return parameters["path_loss"] + 10 * parameters["alpha"] * np.log10(pairs.distance) + 5 * walls_between


def apart(user_xy, q, c, rng, parameters):
    """Users choose in random order. Each takes the files with the largest c·d², where d is the way to the nearest copy.

    A file that nobody holds within `side` counts as `side` away, and a tie goes to the more popular file.
    """
    order = rng.permutation(len(user_xy))
    x, y = user_xy[order].T
    chosen = np.full((len(order), parameters["cache_size"]), -1)
    for turn in range(len(order)):
        to_earlier_users = (x[:turn] - x[turn]) ** 2 + (y[:turn] - y[turn]) ** 2
        # The last entry is the one that the empty places, -1, fall on.
        to_nearest_copy = np.full(len(c) + 1, parameters["side"] ** 2, dtype=float)
        for files in chosen[:turn].T:
            np.minimum.at(to_nearest_copy, files, to_earlier_users)
        score = c * to_nearest_copy[:-1]
        for place in range(min(parameters["cache_size"], len(c))):
            best = score.argmax()
            chosen[turn, place] = best
            score[best] = -1
    cached = np.empty_like(chosen)
    cached[order] = chosen
    return cached


def by_power(links, rng, parameters):
    """Transmissions of like power share a slot, so that no loud one drowns a quiet one. Loud ones get more room."""
    # Equal powers, as without power control, come in random order.
    order = np.lexsort((rng.random(len(links.power)), links.power))
    # The area that a transmission disturbs grows as its power in mW to the 2/alpha.
    area = 10 ** (links.power[order] / 10 * 2 / parameters["alpha"])
    area_before = np.cumsum(area) - area
    slots = np.empty(len(order), int)
    slots[order] = area_before / area.sum() * parameters["n_slots"]
    return slots
