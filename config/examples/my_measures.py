"""An own measure is a function `name(drop, parameters)` that returns one number, or an array of them, for a drop.

The first line of its docstring labels it in figures, and so does its attribute `units`.
"""


def delay(drop, parameters, file_size=8e6):
    """download delay

    There is one value for each link that is fast enough to offload its request. `file_size` is in bits.
    """
    return file_size / drop.rate[drop.rate > parameters["R0"]]


delay.units = "s"


def energy(drop, parameters):
    """energy for each delivered bit

    There is one value for each drop: what all helpers radiate, over what the links that are fast enough deliver.
    """
    delivered = drop.rate[drop.rate > parameters["R0"]].sum()
    if delivered == 0:
        return []
    watts = 10 ** (drop.power[drop.slot >= 0] / 10) / 1000
    # A transmission is on the air in one slot of a period, which is the share tau of the time.
    return parameters["tau"] * watts.sum() / delivered


energy.units = "J/bit"
