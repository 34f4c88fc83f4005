"""Own positions are a function `name(rng, parameters)`, and an own scheduler one `name(links, rng, parameters)`.

Take every random number from `rng`, so that a drop depends only on the seed and its number.
"""

import numpy as np


def crowd(rng, parameters):
    """Half of the users gather around a stage in the middle of the square, and the others are anywhere.

    The result has a row for each user, with x and y in metres from 0 to `side`.
    """
    side = parameters["side"]
    gathered, scattered = rng.poisson(parameters["density"] * side**2 / 2, size=2)
    xy = np.vstack([rng.normal(side / 2, side / 10, (gathered, 2)), rng.uniform(0, side, (scattered, 2))])
    return xy[((xy >= 0) & (xy <= side)).all(axis=1)]


def turns(links, rng, parameters):
    """Senders take the slots in turn, strip by strip across the square, so that neighbours seldom share one.

    The result has a slot for each transmission, from 0 to `n_slots` - 1. A slot of -1 would mean that it is not sent.
    """
    x, y = links.sender_xy.T
    n_slots = parameters["n_slots"]
    # A strip is as high as a square that holds one sender for each slot.
    strip = np.floor(y / parameters["side"] * np.sqrt(len(y) / n_slots))
    slot = np.empty(len(y), dtype=int)
    slot[np.lexsort((x, strip))] = np.arange(len(y)) % n_slots
    return slot
