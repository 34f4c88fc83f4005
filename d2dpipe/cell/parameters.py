"""The one declaration of the parameters. Validation, cell identity, netCDF attributes and the reference follow it."""

import math
import textwrap
from dataclasses import dataclass
from enum import Flag, auto
from typing import Any

from d2dpipe.cell.stages import designing as placement
from d2dpipe.cell.values import quantities as units
from d2dpipe.cell.values.kinds_of_value import Choice, Kind, Noise, Real, Slots, Whole
from d2dpipe.cell.values.own_inputs import DemandSource, Part
from d2dpipe.simulation import positions, schedulers

MAX_FILES = 1_000_000


class Affects(Flag):
    """Which work is given a parameter in its `setting`, and is computed again when the parameter changes."""

    EVERYTHING = auto()
    """Every analysis and every simulation."""
    ZIPF = auto()
    """Everything, unless the demand is measured."""
    RANDOM_STARTS = auto()
    """Everything, for a policy with random starts."""
    SIMULATION = auto()
    """Simulations, and the search of `objective: simulation`."""
    CLUSTERS = auto()
    """As SIMULATION, unless the positions are Poisson."""


@dataclass(frozen=True)
class Parameter:
    name: str
    default: str
    """As a user would write it in a config."""
    long_name: str
    """It labels the parameter in datasets and figures."""
    kind: Kind
    """Its allowed values and its unit; see `values`."""
    affects: Affects = Affects.EVERYTHING
    note: str = ""
    """It follows `long_name` in the reference and in the help."""
    symbol: str = ""
    """For figures, in TeX."""

    def help(self) -> str:
        """Its lines in the help of `d2dpipe.sweep`."""
        meaning = "; ".join(filter(None, (self.long_name, self.note)))
        text = f"{self.name} = {self.default}: {meaning}. Allowed: {self.kind.allowed()}."
        return textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="      ")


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
    Parameter(
        "beta",
        "1",
        "Zipf exponent",
        Real(0, 1e9),
        Affects.ZIPF,
        "a higher one favours the top files more",
        symbol=r"\beta",
    ),
    Parameter(
        "N_f",
        "1000",
        "files in the catalogue",
        Whole(1, MAX_FILES),
        note="with measured demand it keeps the most requested items, and all are kept unless it is given",
        symbol="N_f",
    ),
    Parameter("policy", "optimal", "caching policy", Part("policy", placement.BUILT_IN)),
    Parameter(
        "slots",
        "optimal",
        "slots per period",
        Slots(1, 10**12),
        note="`optimal` is the best number, `ceiling` rounds it up as the paper does, and 1 means no scheduling",
    ),
    Parameter(
        "objective",
        "paper",
        "objective",
        Choice(placement.OBJECTIVES),
        note="what `policy: optimal` and `slots: optimal` maximise",
    ),
    Parameter("cache_size", "1", "files a user holds", Whole(1, 10**9), symbol="M"),
    Parameter(
        "zipf_shift",
        "0",
        "Zipf shift",
        Real(0, 1e12),
        Affects.ZIPF,
        "file i is requested in proportion to (i + zipf_shift)^−beta",
    ),
    Parameter("demand", "zipf", "demand", DemandSource(), note="how often each file is requested"),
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
    Parameter(
        "activity",
        "1",
        "user activity",
        Real(0, 1, units.SHARE, above_low=True),
        note="the probability of making a request",
    ),
    Parameter(
        "willingness", "1", "willingness to help", Real(0, 1, units.SHARE), note="the probability of serving others"
    ),
    Parameter("duplex", "full", "duplex", Choice(("full", "half")), note="a half-duplex radio cannot hear as it sends"),
    Parameter(
        "nakagami_m",
        "1",
        "Nakagami shape",
        Real(0.5, math.inf),
        note="1 is Rayleigh fading, and `inf` is no fading",
        symbol="m",
    ),
    Parameter(
        "shadowing", "0", "shadowing", Real(0, 100, units.LOSS), note="the standard deviation of a lognormal gain"
    ),
    Parameter(
        "positions",
        "poisson",
        "user positions",
        Part("model of positions", tuple(positions.BUILT_IN)),
        Affects.SIMULATION,
    ),
    Parameter("cluster_size", "50", "mean users in a cluster", Real(0, 1e9, above_low=True), Affects.CLUSTERS),
    Parameter(
        "cluster_spread",
        "10",
        "cluster spread",
        Real(0, 1e9, units.LENGTH, above_low=True),
        Affects.CLUSTERS,
        "the standard deviation on each axis",
    ),
    Parameter(
        "scheduler",
        "random",
        "scheduler",
        Part("scheduler", tuple(schedulers.BUILT_IN)),
        Affects.SIMULATION,
        "how each transmission gets its slot",
    ),
    Parameter(
        "starts",
        "1000",
        "random starts",
        Whole(1, 10**6),
        Affects.RANDOM_STARTS,
        "only `policy: interior_point` uses them",
    ),
    Parameter(
        "drops",
        "0",
        "Monte Carlo drops",
        Whole(0, 10**9),
        Affects.SIMULATION,
        "each is one random network, and with 0 nothing is simulated",
    ),
    Parameter(
        "world",
        "cell",
        "simulated world",
        Choice(("cell", "plane")),
        Affects.SIMULATION,
        "`cell` is the paper's square, and `plane` is the endless network that the analyses describe",
    ),
    Parameter("side", "500", "side of the simulated square", Real(0.001, 1e9, units.LENGTH), Affects.SIMULATION),
    Parameter("seed", "0", "random seed", Whole(0, 2**63 - 1), Affects.RANDOM_STARTS | Affects.SIMULATION),
)

PARAMETERS = {parameter.name: parameter for parameter in _DECLARED}
DEFAULTS: dict[str, Any] = {parameter.name: parameter.kind.read(parameter.default) for parameter in _DECLARED}
