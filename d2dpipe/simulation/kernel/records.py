"""What the kernel reads, works in and writes. Lengths are in steps of the lattice on which users stand."""

import math
from typing import NamedTuple

import numpy as np

WIDTH = 16
"""Lanes of a vector."""

# The steps of a drop, as bits. A call of the kernel takes some of them, and parts run in Python between calls.
DRAW_USERS, MATCH, DRAW_GROUPS, AVERAGE_FADING, SUM_GAINS = 1, 2, 4, 8, 16
WHOLE = DRAW_USERS | MATCH | DRAW_GROUPS | AVERAGE_FADING

# The entries of `Workspace.counts`.
N_USERS, N_REQUESTS, N_LINKS, N_TRANSMISSIONS, N_GROUPS, N_TRIES = range(6)

FAR_FIELD_SPAN = 24.0
FAR_FIELD_STEPS = 8192

FILE = np.dtype([(name, np.float64) for name in ("cached", "arc_start", "served", "helped", "holder_worth")])
"""A user holds a file if their mark, uniform on a circle of length 1, is on the arc of length c_i from `arc_start`.

Laying the arcs end to end makes this systematic sampling. The other fields are the weights of the controls.
"""


class Scene(NamedTuple):
    """The world, in the kernel's units."""

    mean_users: float
    least_transmissions: float
    """A lower bound on their mean number in the plane's window."""
    activity: float
    willingness: float
    half_duplex: bool
    plane: bool
    coordinate_bits: int
    """The side is 2 to this power."""
    step: float
    """Of the lattice, in m."""
    longest_link_squared: float
    half_exponent: float
    """α/2."""
    n_slots: float
    group_size: int
    log_stretch: float
    """ln γ^(2/α)."""
    log_noise_scale: float
    """ln s, where a link of length r beats the noise with probability exp(−(s·r²)^(α/2))."""
    far_field: np.ndarray
    """ln φ for ln x from −`FAR_FIELD_SPAN` to `FAR_FIELD_SPAN`."""
    hopeless_far_field: float
    """The φ, at least 1, from which a link fails even if it is alone in the window."""
    closeness_decay: float
    """k, a guess at how fast a link's chance falls with λπr². It weighs a control and nothing else."""
    has_extra_loss: bool
    """Whether there is a near slope or power control. Only then do the fields below matter; see `extra_loss.py`."""
    bend: float
    """(α − α₀)/2, or 0 without a near slope."""
    log_breakpoint: float
    """log2 b²."""
    power_exponent: float
    """ε·α/2."""
    log_full_power_length: float
    """log2 r_max², where r_max is the length of the longest link that there can be."""


class Catalogue(NamedTuple):
    """The files."""

    files: np.ndarray
    """Of dtype `FILE`."""
    cumulated_requests: np.ndarray
    guide: np.ndarray
    """The file on which each of some evenly spaced levels from 0 to 1 falls."""
    requested: np.ndarray
    """q."""


class Users(NamedTuple):
    """In the order of their marks, so that a file's holders are consecutive."""

    marks: np.ndarray
    before_bucket: np.ndarray
    """How many marks lie below each of some evenly spaced levels."""
    x: np.ndarray
    y: np.ndarray
    helpers_before: np.ndarray
    """How many of the earlier users are willing."""
    sent: np.ndarray
    """How many files each transmits."""
    latest_transmission: np.ndarray


class Helpers(NamedTuple):
    """The users who are willing to serve others, in the same order."""

    user: np.ndarray
    x: np.ndarray
    """Stored twice over, like y, so that an arc that passes 1 is consecutive too."""
    y: np.ndarray


class Requests(NamedTuple):
    """One for each active user, in the order of the files."""

    levels: np.ndarray
    file: np.ndarray
    user: np.ndarray
    x: np.ndarray
    y: np.ndarray
    run_starts: np.ndarray
    """Where the requests for each requested file begin."""
    holders_first: np.ndarray
    """For each requested file, like `holders_stop`."""
    holders_stop: np.ndarray
    nearest: np.ndarray
    """The nearest willing holder, as an index into the helpers' doubled coordinates."""
    distance_squared: np.ndarray
    """To that holder: 0 for the user's own cache, infinite if there is none."""
    cached: np.ndarray
    """The share of users who hold the file and are willing."""


class Grid(NamedTuple):
    """One file's holders, sorted by square."""

    starts: np.ndarray
    holder: np.ndarray
    x: np.ndarray
    y: np.ndarray


class LinkLists(NamedTuple):
    """Requests that a helper answers, and the transmissions that carry them."""

    request: np.ndarray
    transmission: np.ndarray
    helper: np.ndarray
    """For each transmission."""


class Groups(NamedTuple):
    """Transmissions and links, sorted by the group of the transmission."""

    group: np.ndarray
    """Of each transmission before sorting."""
    place: np.ndarray
    """Of each transmission after sorting."""
    sender_starts: np.ndarray
    sender: np.ndarray
    sender_x: np.ndarray
    sender_y: np.ndarray
    link_starts: np.ndarray
    link: np.ndarray
    link_x: np.ndarray
    link_y: np.ndarray
    link_sender: np.ndarray
    length_squared: np.ndarray
    clash: np.ndarray
    """The chance that another transmission of the group is in the link's slot."""
    success: np.ndarray
    sender_backoff: np.ndarray
    """The bits by which power control weakens each transmission."""
    link_extra: np.ndarray
    """The extra loss of each link's own signal, in bits."""


class Gains(NamedTuple):
    """Drawn fading, and what follows from it."""

    drawn: np.ndarray
    """ln of gains, as many as there are links, tries and transmissions in the fullest slot together."""
    burden: np.ndarray
    """γ/SINR of each link's last try, in the order of `Groups`."""
    heard: np.ndarray
    """How many transmissions disturb that try."""


class Workspace(NamedTuple):
    """One thread's memory. Nothing in it carries over from one drop to the next."""

    counts: np.ndarray
    bits: np.ndarray
    gaps: np.ndarray
    users: Users
    helpers: Helpers
    requests: Requests
    grid: Grid
    links: LinkLists
    groups: Groups
    gains: Gains


PADDING = 4 * WIDTH
"""Spare entries at the end of every array, for vectors that reach past the last item."""
SPILL = 256 * WIDTH
"""The least size of `Workspace.gaps`, which the steps also use for values in passing."""


def new_workspace(mean_users: float) -> Workspace:
    """Room for more users than a Poisson draw gives once in 10³⁰ drops."""
    size = math.ceil(mean_users + 12 * math.sqrt(mean_users)) + 40 + PADDING

    def ints(count: int) -> list[np.ndarray]:
        return [np.zeros(size, np.int32) for _ in range(count)]

    def singles(count: int) -> list[np.ndarray]:
        return [np.zeros(size, np.float32) for _ in range(count)]

    doubled = [np.zeros(2 * size, np.int32) for _ in range(2)]
    return Workspace(
        np.zeros(N_TRIES + 1, np.int64),
        np.zeros(size, np.int32),
        np.zeros(max(size, SPILL), np.float32),
        Users(np.zeros(size), *ints(6)),
        Helpers(*ints(1), *doubled),
        Requests(np.zeros(size), *ints(8), *singles(2)),
        Grid(*ints(4)),
        LinkLists(*ints(3)),
        Groups(*ints(11), *singles(5)),
        Gains(np.zeros(2 * size, np.float32), *singles(2)),
    )
