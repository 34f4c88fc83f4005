"""Each parameter, and so each kind of part, has its one declaration here.

Validation, the cells' identities, the schema, the reference, the migration of older datasets and the labels all follow
from it. `declaration.Parameter` says what each argument means.
"""

import math
from typing import Any

from d2dpipe.cell.declaration import Affects, Attribute, Legend, Parameter, Record, Unusual
from d2dpipe.cell.values import units
from d2dpipe.cell.values.data import DemandSource
from d2dpipe.cell.values.kinds import Choice, Noise, Real, Slots, Whole
from d2dpipe.cell.values.parts import MeasureChoice, PartKind, PositionsKind

MAX_FILES = 1_000_000
MAX_DROPS = 10**9
"""A cell with a `precision` has this for `drops`, unless that is given."""

_PAPERS_FORMULA = ("p_offload", "p_offload_bound")
_BOTH_ANALYSES = (*_PAPERS_FORMULA, "p_offload_refined")


class Point(Record):
    """A point holds the parameters of one cell, as its user gave them."""

    __slots__ = ()

    R0 = Parameter(
        "200 kbps",
        "rate threshold",
        Real(1, 1e15, units.RATE),
        note="a link must exceed it",
        symbol="R_0",
        unusual=(Unusual(0, 1e3, "if you meant another unit, write it, as in {} Mbps"),),
    )
    rc = Parameter(
        "100",
        "collaboration distance",
        Real(0, math.inf, units.LENGTH),
        note="a helper must be within it",
        symbol="r_c",
        unusual=(Unusual(0, 1, "if you meant kilometres, write {} km"),),
    )
    beta = Parameter(
        "1",
        "Zipf exponent",
        Real(0, 1e9),
        Affects.ZIPF,
        note="a higher one favours the top files more",
        symbol=r"\beta",
    )
    N_f = Parameter(
        "1000",
        "files in the catalogue",
        Whole(1, MAX_FILES),
        note="with measured demand it keeps the most requested items, and all are kept unless it is given",
        symbol="N_f",
    )
    policy = Parameter(
        "optimal",
        "caching policy",
        PartKind(
            "policy",
            "d2dpipe.design.policies",
            arguments=("q", "parameters"),
            returns="the caching probability of each file",
        ),
        legend=Legend("{}"),
        hidden=True,
    )
    slots = Parameter(
        "optimal",
        "slots per period",
        Slots(1, 10**12),
        note="`optimal` is the best number, `ceiling` rounds it up as the paper does, and 1 means no scheduling",
        legend=Legend(
            r"$\tau = 1/{}$",
            {"optimal": r"$\tau = \tau^*$", "ceiling": r"$\tau^*$, slots rounded up", "1": r"$\tau = 1$"},
        ),
    )
    objective = Parameter(
        "paper",
        "objective",
        Choice(("paper", "refined", "simulation")),
        note="what `policy: optimal` and `slots: optimal` maximise",
        breaks=("p_offload_bound",),
        hidden=True,
    )
    cache_size = Parameter("1", "files a user holds", Whole(1, 10**9), symbol="M")
    zipf_shift = Parameter(
        "0",
        "Zipf shift",
        Real(0, 1e12),
        Affects.ZIPF,
        note="file i is requested in proportion to (i + zipf_shift)^−beta",
    )
    demand = Parameter("zipf", "demand", DemandSource(), note="how often each file is requested")
    density = Parameter(
        "0.01",
        "user density",
        Real(1e-9, 1e3, units.DENSITY),
        symbol=r"\lambda",
        unusual=(Unusual(5, math.inf, "if you meant users per km², write {}/km²"),),
    )
    alpha = Parameter("3.68", "path-loss exponent", Real(2, 20, above_low=True), symbol=r"\alpha")
    bandwidth = Parameter(
        "20 MHz",
        "bandwidth",
        Real(1, 1e12, units.FREQUENCY),
        symbol="W",
        unusual=(Unusual(0, 1e3, "if you meant another unit, write it, as in {} MHz"),),
    )
    power = Parameter(
        "23",
        "transmit power",
        Real(-100, 100, units.POWER),
        ignored_by=_PAPERS_FORMULA,
        unusual=(
            Unusual(0, 1, "if you meant watts, write {} W"),
            Unusual(60, math.inf, "if you meant milliwatts, write {} mW"),
        ),
    )
    path_loss = Parameter(
        "37.6",
        "path loss at 1 m",
        Real(0, 300, units.LOSS),
        ignored_by=_PAPERS_FORMULA,
        unusual=(Unusual(90, math.inf, "that is the loss at 1 m, so from a loss at 1 km subtract 30·alpha"),),
    )
    noise = Parameter(
        "-100",
        "noise power",
        Noise(-300, 100, units.POWER),
        note="`off` is stored as −inf; the paper's analysis ignores noise",
        ignored_by=_PAPERS_FORMULA,
        unusual=(
            Unusual(
                -180,
                -150,
                "that is for the whole band, so to a density per Hz add 10·log10(bandwidth), 73 dB for 20 MHz",
            ),
            Unusual(-30, math.inf, "that is very loud, so write off for none, or a unit, as in 1e-13 W"),
        ),
    )
    activity = Parameter(
        "1",
        "user activity",
        Real(0, 1, units.SHARE, above_low=True),
        note="the probability of making a request",
        breaks=(*_PAPERS_FORMULA, "transmitter_density"),
    )
    willingness = Parameter(
        "1",
        "willingness to help",
        Real(0, 1, units.SHARE),
        note="the probability of serving others",
        breaks=(*_PAPERS_FORMULA, "transmitter_density"),
    )
    duplex = Parameter(
        "full",
        "duplex",
        Choice(("full", "half")),
        note="a half-duplex radio cannot hear as it sends",
        breaks=_PAPERS_FORMULA,
    )
    nakagami_m = Parameter(
        "1",
        "Nakagami shape",
        Real(0.5, math.inf),
        note="1 is Rayleigh fading, and `inf` is no fading",
        symbol="m",
        legend=Legend(entries={"1": "$m$ = 1 (Rayleigh)", "inf": "$m$ = ∞ (no fading)"}),
        breaks=_BOTH_ANALYSES,
    )
    shadowing = Parameter(
        "0",
        "shadowing",
        Real(0, 100, units.LOSS),
        note="the standard deviation of a lognormal gain",
        breaks=_BOTH_ANALYSES,
    )
    positions = Parameter(
        "poisson",
        "user positions",
        PositionsKind(
            "model of positions",
            "d2dpipe.simulation.positions",
            arguments=("rng", "parameters"),
            returns="x and y for each user",
        ),
        Affects.SIMULATION,
        legend=Legend(proper_names={"poisson": "Poisson", "thomas": "Thomas"}),
        breaks=(*_BOTH_ANALYSES, "p_hit", "transmitter_density"),
        hidden=True,
    )
    cluster_size = Parameter(
        "50",
        "mean users in a cluster",
        Real(0, 1e9, above_low=True),
        Affects.PART,
        belongs_to="positions",
    )
    cluster_spread = Parameter(
        "10",
        "cluster spread",
        Real(0, 1e9, units.LENGTH, above_low=True),
        Affects.PART,
        belongs_to="positions",
        note="the standard deviation on each axis",
    )
    scheduler = Parameter(
        "random",
        "scheduler",
        PartKind(
            "scheduler",
            "d2dpipe.simulation.schedulers",
            arguments=("links", "rng", "parameters"),
            returns="the slot of each transmission",
        ),
        Affects.SIMULATION,
        note="how each transmission gets its slot",
        breaks=(*_BOTH_ANALYSES, "transmitter_density"),
        hidden=True,
    )
    channel = Parameter(
        "power_law",
        "channel",
        PartKind(
            "channel",
            "d2dpipe.simulation.channels",
            arguments=("pairs", "rng", "parameters"),
            returns="the loss of each pair in dB",
        ),
        Affects.SIMULATION,
        note="the loss between a sender and a receiver, before fading",
        breaks=_BOTH_ANALYSES,
        hidden=True,
    )
    breakpoint = Parameter(
        "72",
        "breakpoint",
        Real(0.001, 1e9, units.LENGTH),
        Affects.PART,
        belongs_to="channel",
        note="`channel: two_slope` has the exponent `near_alpha` up to this distance, and `alpha` beyond it",
    )
    near_alpha = Parameter(
        "2",
        "near path-loss exponent",
        Real(0, 20),
        Affects.PART,
        belongs_to="channel",
        note="it holds up to the `breakpoint`",
        symbol=r"\alpha_0",
    )
    power_control = Parameter(
        "0",
        "power control",
        Real(0, 1),
        Affects.SIMULATION,
        note="ε: a sender whose farthest receiver is at r uses the share (r/rc)^(ε·alpha) of `power`",
        symbol=r"\varepsilon",
        breaks=_BOTH_ANALYSES,
    )
    placement = Parameter(
        "independent",
        "placement of files",
        PartKind(
            "placement",
            "d2dpipe.simulation.placements",
            arguments=("user_xy", "q", "c", "rng", "parameters"),
            returns="the files in each user's cache",
        ),
        Affects.SIMULATION,
        note="which user holds which file",
        breaks=(*_BOTH_ANALYSES, "p_self", "p_hit", "transmitter_density"),
        hidden=True,
    )
    starts = Parameter(
        "1000",
        "random starts",
        Whole(1, 10**6),
        Affects.PART,
        belongs_to="policy",
        note="only `policy: interior_point` uses them",
        hidden=True,
    )
    drops = Parameter(
        "0",
        "Monte Carlo drops",
        Whole(0, MAX_DROPS),
        Affects.EFFORT,
        note="each is one random network, and with 0 nothing is simulated",
        legend=Legend(entries={str(10**9): "no limit on drops"}),
    )
    precision = Parameter(
        "0",
        "precision",
        Real(0, 1, units.SHARE),
        Affects.EFFORT,
        note="simulate until `p_offload_sim_se` is at most this, but no more than `drops` if that is given; 0 is off",
    )
    world = Parameter(
        "cell",
        "simulated world",
        Choice(("cell", "plane")),
        Affects.SIMULATION,
        note="`cell` is the paper's square, and `plane` is the endless network that the analyses describe",
        legend=Legend("world = {}"),
        hidden=True,
    )
    side = Parameter(
        "500",
        "side of the simulated square",
        Real(0.001, 1e9, units.LENGTH),
        Affects.SIMULATION,
        note="with measured positions, it and `density` follow from the data unless they are given",
    )
    seed = Parameter("0", "random seed", Whole(0, 2**63 - 1), Affects.SIMULATION, hidden=True)


class Setting(Point):
    """A setting holds the parameters that affect one step of a cell.

    They are all that the step is given, and they identify it.

    `slots`, `N_f` and `demand` are not among them, but the attributes below that follow from them.
    """

    __slots__ = ()

    n_slots = Attribute[int]()
    """Where a search has the number still to find, this is the paper's best."""
    free_slots = Attribute[bool]()
    """The slots are free if the `objective` searches for their number."""
    n_files = Attribute[int]()
    demand_digest = Attribute[str | None]()
    """Measured demand has a digest of its counts here, and the Zipf law has None."""
    measure = Attribute[MeasureChoice]()
    """Only a measure's step has this."""


PARAMETERS: dict[str, Parameter[Any]] = {name: v for name, v in vars(Point).items() if isinstance(v, Parameter)}
DEFAULTS: dict[str, Any] = {name: parameter.kind.read(parameter.default) for name, parameter in PARAMETERS.items()}
PART_KINDS = {name: parameter.kind for name, parameter in PARAMETERS.items() if isinstance(parameter.kind, PartKind)}
"""These parameters choose a part."""
MEASURE = PartKind(
    "measure",
    "d2dpipe.simulation.measures",
    arguments=("drop", "parameters"),
    returns="one number for the drop, or an array of them",
)
"""A cell has any number of these, so they are listed under `measures` and chosen by no parameter."""
EVERY_KIND = {**PART_KINDS, "measure": MEASURE}
