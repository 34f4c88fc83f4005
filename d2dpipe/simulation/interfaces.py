"""What each kind of part gets and must offer. Planning imports the parts, so none may import numba."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from typing import Any, ClassVar, TypeAlias

import numpy as np

from d2dpipe.model.network import Floats, Network
from d2dpipe.simulation.kernel import outcomes
from d2dpipe.simulation.radio.path_loss import ONE_SLOPE, Slopes

Integers: TypeAlias = np.ndarray[tuple[int, ...], np.dtype[np.int64]]
Indices: TypeAlias = np.ndarray[tuple[int, ...], np.dtype[np.int32]]
"""The kernel's whole numbers. A part or a measure always gets `Integers`."""
Flags: TypeAlias = np.ndarray[tuple[int, ...], np.dtype[np.bool]]

MAX_USERS = 2_000_000
"""In the largest drop. For Poisson users it limits the mean."""


class Control(IntEnum):
    """The control variates, each with its column in a drop's outcome and with what makes its mean 0."""

    USERS = outcomes.EXTRA_USERS
    """The mean number of users is density·side²."""
    SERVED = outcomes.EXTRA_SERVED
    """Each request is drawn from q."""
    HELPED = outcomes.EXTRA_HELPED
    """Each request is drawn from q."""
    HOLDERS = outcomes.EXTRA_HOLDERS
    """Each user holds file i with probability c_i, whatever is requested."""
    OWN = outcomes.EXTRA_OWN
    """What a user requests is independent of what they hold."""
    CLOSENESS = outcomes.EXTRA_CLOSENESS
    """The willing holders of a file are a Poisson process, and a request takes the nearest of them."""


class Shortcut(Enum):
    """Ways to a result that are quicker than drawing everything, each with what it rests on."""

    AVERAGED_SLOTS = auto()
    """Each transmission takes a slot at random, and no loss depends on which others share it.

    Under Rayleigh fading no slot is then drawn. Under other fading, each link also tries the slots next to its own.
    """
    AVERAGED_FADING = auto()
    """Nothing depends on a pair's fading but its SINR, so Rayleigh fading can be averaged in closed form."""
    CACHES_FOLLOW_POLICY = auto()
    """Every cache holds a file whose c is 1, and none a file whose c is 0."""
    INFINITE_PLANE = auto()
    """Beyond a window, the transmissions are Poisson, in random slots, and lose their power by the far slope."""


EVERY_CONTROL = frozenset(Control)
EVERY_SHORTCUT = frozenset(Shortcut)
"""These two are for the kernel's own parts. Any other lists what it allows, so that a new member does not count."""
CONTROLS_BEFORE_THE_RADIO = frozenset(
    {Control.USERS, Control.SERVED, Control.HELPED, Control.HOLDERS, Control.OWN, Control.CLOSENESS}
)
"""They are settled once the links are, so no scheduler or channel can bias them."""


class Part:
    """What every part declares. The defaults are the safe answers: they cost time, and never bias a result."""

    name: str
    """As in the config."""
    in_kernel: ClassVar[bool] = False
    """Whether the kernel knows this part's law. If it knows all of a scenario's, it runs whole drops by itself."""
    controls: ClassVar[frozenset[Control]] = frozenset()
    """The control variates that stay valid with it. A scenario uses those that all its parts allow."""
    shortcuts: ClassVar[frozenset[Shortcut]] = frozenset()
    """The same for the shortcuts."""


class Positions(Part):
    """Where the users stand."""

    def draw(self, rng: np.random.Generator, density: float, side: float) -> Floats:
        """One drop's users, of shape (users, 2), in m from 0 to `side`, in any order. Not asked if `in_kernel`."""
        raise NotImplementedError

    def cluster_mates(self, side: float) -> float:
        """The mean number of others in the square who come with a user, or more. It sizes the largest drop."""
        return 0.0


@dataclass(frozen=True)
class Links:
    """What a scheduler sees of a drop. A transmission is a pair of helper and file, and has at least one link."""

    sender_xy: Floats
    """Of shape (transmissions, 2), in m."""
    receiver_xy: Floats
    """Of shape (links, 2), in m."""
    transmission: Integers
    """Of shape (links,): the transmission that each link listens to."""
    power: Floats = field(default_factory=lambda: np.empty(0))
    """Of shape (transmissions,), in dBm. It is empty only in links that a user builds without it."""


class Scheduler(Part):
    """Which slot each transmission takes."""

    def assign(self, links: Links, rng: np.random.Generator, n_slots: int) -> Integers:
        """For each transmission a slot from 0 to `n_slots` − 1, or −1 if it is not sent. There is at least one.

        It is asked wherever slots are drawn and not averaged over, even if it is `in_kernel`.
        """
        raise NotImplementedError


@dataclass(frozen=True)
class Pairs:
    """What a channel sees of a drop: some of the pairs of a transmission and a link's receiver in one slot."""

    distance: Floats
    """Of shape (pairs,), in m. It is never 0."""
    wanted: np.ndarray
    """Of shape (pairs,): whether the pair is a link's own signal, and not interference."""
    sender_xy: Floats
    """Of shape (pairs, 2), in m."""
    receiver_xy: Floats
    """Of shape (pairs, 2), in m."""
    sender: Integers
    """Of shape (pairs,): the user who sends."""
    receiver: Integers
    """Of shape (pairs,): the user who listens, who is never the sender."""
    drop_seed: int
    """A random number below 2³², which is the same for all pairs of one drop."""


class Channel(Part):
    """How much of its power a transmission loses on the way to a receiver, before fading and shadowing."""

    @property
    def slopes(self) -> Slopes:
        """The loss as a function of distance, if the channel is `in_kernel`."""
        return ONE_SLOPE

    def loss(self, pairs: Pairs, rng: np.random.Generator, network: Network, path_loss: float) -> Floats:
        """In dB, of shape (pairs,). It is infinite for a pair that is blocked. Not asked if `in_kernel`."""
        raise NotImplementedError


class Placement(Part):
    """Which files each user holds."""

    def place(self, user_xy: Floats, q: Floats, c: Floats, rng: np.random.Generator, network: Network) -> Integers:
        """Indices into q, of shape (users, places in a cache). An empty place is −1. Not asked if `in_kernel`."""
        raise NotImplementedError


@dataclass(frozen=True)
class OwnCode:
    """A part that calls a user's function. Each kind of part has a subclass, which checks what the function returns."""

    function: Callable[..., Any]
    """It takes the documented arguments but `parameters`, which it adds itself. With the keyword `n_slots`, those
    parameters hold that number of slots in place of the cell's. It is called from several threads at once, unless it
    is a `parallel.Reporter`, as every function that `cell/own/` loads is."""
    name: str
    """The function as messages call it."""


def numbers_from(
    function: Callable[..., Any], arguments: tuple[Any, ...], who: str, wanted: str, *, infinite_allowed: bool = False
) -> np.ndarray:
    """A copy of the function's result, as an array of real numbers. `who` and `wanted` word the ValueError."""
    result = function(*arguments)
    numbers = np.array(as_array(result, who, wanted))
    usable = ~np.isnan(numbers) if infinite_allowed else np.isfinite(numbers)
    if np.ma.is_masked(result) or not usable.all():
        faults = "NaN or masked" if infinite_allowed else "NaN, infinite or masked"
        raise ValueError(f"{who} returned values that are {faults}, but must return {wanted}")
    return numbers


def as_array(result: object, who: str, wanted: str, *, booleans_allowed: bool = False) -> np.ndarray:
    """A function's result as an array of real numbers, which keeps any mask and need not be a copy."""
    try:
        array = np.asanyarray(result)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in ("biuf" if booleans_allowed else "iuf"):
        given = "None" if result is None else f"a {type(result).__name__} that is not an array of real numbers"
        raise ValueError(f"{who} returned {given}, but must return {wanted}")
    return array
