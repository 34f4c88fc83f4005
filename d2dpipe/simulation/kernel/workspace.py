"""What the kernel reads, works in and writes. Lengths are in steps of the lattice on which users stand."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

WIDTH = 16
"""Lanes of a vector."""

# The entries of `Workspace.counts`.
N_USERS, N_HELPERS, N_REQUESTS, N_RUNS, N_LINKS, N_TRANSMISSIONS, N_GROUPS, N_TRIES = range(8)

OUTSIDE_SPAN = 24.0
OUTSIDE_STEPS = 8192

FILE = np.dtype([(name, np.float64) for name in ("cached", "arc_start", "served", "helped", "holder_worth")])
"""A user holds a file if their mark, uniform on a circle of length 1, is on the arc of length c_i from `arc_start`.

Laying the arcs end to end makes this systematic sampling. The other fields are `control_variates.control_weights`.
"""


class Constants(NamedTuple):
    """The numbers of a scenario, in the kernel's units."""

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
    """ln s, where (s·r²)^(α/2) is γ times the noise over the mean signal of a link of length r."""
    log_noise: float
    """ln of the noise, over the power that arrives from one step away on the far slope."""
    outside: np.ndarray
    """ln φ for ln x from −`OUTSIDE_SPAN` to `OUTSIDE_SPAN`."""
    hopeless_outside: float
    """The φ, at least 1, from which a link fails even if it is alone in the window."""
    closeness_decay: float
    """k, a guess at how fast a link's chance falls with λπr². It weighs a control and nothing else."""
    has_extra_loss: bool
    """Whether there is a near slope or power control. Only then do the fields below matter; see `path_loss.py`."""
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
    q: np.ndarray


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
    """Of each transmission, while they are being sorted."""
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
"""The least size of `Workspace.gaps`, which the steps also use as scratch memory, under the name `spill`."""


def new_workspace(mean_users: float) -> Workspace:
    """Room for more users than a Poisson draw gives once in 10³⁰ drops."""
    size = math.ceil(mean_users + 12 * math.sqrt(mean_users)) + 40 + PADDING

    block = _Block(size)
    ints, singles, doubles = (partial(block.take, dtype) for dtype in (np.int32, np.float32, np.float64))
    return Workspace(
        counts=np.zeros(N_TRIES + 1, np.int64),
        bits=ints(),
        gaps=np.zeros(max(size, SPILL), np.float32),
        users=Users(
            marks=doubles(),
            before_bucket=ints(),
            x=ints(),
            y=ints(),
            helpers_before=ints(),
            sent=ints(),
            latest_transmission=ints(),
        ),
        helpers=Helpers(user=ints(), x=ints(laps=2), y=ints(laps=2)),
        requests=Requests(
            levels=doubles(),
            file=ints(),
            user=ints(),
            x=ints(),
            y=ints(),
            run_starts=ints(),
            holders_first=ints(),
            holders_stop=ints(),
            nearest=ints(),
            distance_squared=singles(),
            cached=singles(),
        ),
        grid=Grid(starts=ints(), holder=ints(), x=ints(), y=ints()),
        links=LinkLists(request=ints(), transmission=ints(), helper=ints()),
        groups=Groups(
            group=ints(),
            place=ints(),
            sender_starts=ints(),
            sender=ints(),
            sender_x=ints(),
            sender_y=ints(),
            link_starts=ints(),
            link=ints(),
            link_x=ints(),
            link_y=ints(),
            link_sender=ints(),
            length_squared=singles(),
            clash=singles(),
            success=singles(),
            sender_backoff=singles(),
            link_extra=singles(),
        ),
        gains=Gains(drawn=singles(laps=2), burden=singles(), heard=singles()),
    )


class _Block:
    """Hands out arrays of zeros from one allocation. A large one gets the system's large pages, which are quicker."""

    _BYTES_AN_ENTRY = 212

    def __init__(self, size: int) -> None:
        self.size = size
        self.rest = np.zeros(self._BYTES_AN_ENTRY * (size + 1), np.uint8)

    def take(self, dtype: type, laps: int = 1) -> np.ndarray:
        """An array of `laps` times the block's size."""
        n_bytes = laps * self.size * np.dtype(dtype).itemsize
        taken = self.rest[:n_bytes]
        # The next array begins where a double may.
        self.rest = self.rest[n_bytes + n_bytes % 8 :]
        return taken.view(dtype).reshape(laps * self.size)
