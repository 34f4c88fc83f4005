"""The one declaration of the parameters. Validation, cell identity, netCDF attributes and the reference follow it."""

import math
from dataclasses import dataclass
from enum import Flag, auto

from d2dpipe.config import quantities as units
from d2dpipe.config.values import Choice, DemandSource, Kind, Noise, Policy, Real, Slots, Whole

MAX_FILES = 1_000_000


class Affects(Flag):
    """Which cells a parameter is part of the identity of."""

    EVERYTHING = auto()
    ZIPF = auto()
    """Everything, unless the demand is measured."""
    SEARCH = auto()
    """Everything, for a policy with random starts."""
    SIMULATION = auto()


@dataclass(frozen=True)
class Parameter:
    name: str
    default: str
    long_name: str
    kind: Kind
    affects: Affects = Affects.EVERYTHING
    note: str = ""
    symbol: str = ""
    """For figures, in TeX."""


_DECLARED = (
    Parameter(
        "R0", "200 kbps", "rate threshold", Real(1, 1e15, units.RATE), note="a link must exceed it", symbol="R_0"
    ),
    Parameter(
        "rc",
        "100",
        "collaboration distance",
        Real(0, math.inf, units.LENGTH),
        note="a helper must be within it",
        symbol="r_c",
    ),
    Parameter("beta", "1", "Zipf exponent", Real(0, 1e9), Affects.ZIPF, symbol=r"\beta"),
    Parameter(
        "N_f",
        "1000",
        "files in the catalogue",
        Whole(1, MAX_FILES),
        note="with measured demand it keeps the most requested items, and all are kept unless it is given",
        symbol="N_f",
    ),
    Parameter("policy", "optimal", "caching policy", Policy()),
    Parameter(
        "slots",
        "optimal",
        "slots per period",
        Slots(1, 10**12),
        note="1/τ; `ceiling` is the paper's rounding, and 1 is no scheduling",
    ),
    Parameter("cache_size", "1", "files a user holds", Whole(1, 10**9), symbol="M"),
    Parameter("zipf_shift", "0", "Zipf shift", Real(0, 1e12), Affects.ZIPF, "q_i ∝ (i + zipf_shift)^−beta"),
    Parameter("demand", "zipf", "demand", DemandSource()),
    Parameter("density", "0.01", "user density", Real(1e-9, 1e3, units.DENSITY), symbol=r"\lambda"),
    Parameter("alpha", "3.68", "path-loss exponent", Real(2, 20, above_low=True), symbol=r"\alpha"),
    Parameter("bandwidth", "20 MHz", "bandwidth", Real(1, 1e12, units.FREQUENCY), symbol="W"),
    Parameter("power", "23", "transmit power", Real(-100, 100, units.POWER)),
    Parameter("path_loss", "37.6", "path loss at 1 m", Real(0, 300, units.LOSS)),
    Parameter(
        "noise",
        "-100",
        "noise power",
        Noise(-300, 100, units.POWER),
        note="`off` is stored as −inf; the paper's analysis ignores noise",
    ),
    Parameter("starts", "1000", "random starts", Whole(1, 10**6), Affects.SEARCH, "of `interior_point`"),
    Parameter("drops", "0", "Monte Carlo drops", Whole(0, 10**9), Affects.SIMULATION, "0 is analysis only"),
    Parameter(
        "world",
        "cell",
        "simulated world",
        Choice(("cell", "plane")),
        Affects.SIMULATION,
        "the paper's square, or the endless plane that the analyses describe",
    ),
    Parameter("side", "500", "side of the simulated square", Real(0.001, 1e9, units.LENGTH), Affects.SIMULATION),
    Parameter("seed", "0", "random seed", Whole(0, 2**63 - 1), Affects.SEARCH | Affects.SIMULATION),
)

PARAMETERS = {parameter.name: parameter for parameter in _DECLARED}
DEFAULTS = {parameter.name: parameter.kind.read(parameter.default) for parameter in _DECLARED}
