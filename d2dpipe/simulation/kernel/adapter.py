"""Calls the compiled code. This file alone chooses among the kernel's flags, and reads and writes its workspace.

Users stand on a lattice, which has 2³¹ points on the side of the square and 2³² on that of the plane's window.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.interfaces import Indices, Integers
from d2dpipe.simulation.kernel import crowds, far_field, fused, hilbert_curve, workspace
from d2dpipe.simulation.kernel.association import USER_BITS, associate_given
from d2dpipe.simulation.kernel.compile_cache import call_compiled
from d2dpipe.simulation.kernel.gain_table import gain_table
from d2dpipe.simulation.kernel.outcomes import N_COLUMNS, SUCCESSES
from d2dpipe.simulation.kernel.preparation import KernelInputs
from d2dpipe.simulation.kernel.sinr_drawn import SILENCE, Draws, sum_pairs
from d2dpipe.simulation.size import LARGE_SLOT, is_large_drop, most_users

# Under drawn fading a link tries its own slot and the next few, until it has met about this many transmissions.
# More lower the variance.
_TRANSMISSIONS_TRIED = 48
_MOST_TRIES = 10
# The usual grid is slower than a tree if a user has this many times more close neighbours than among uniform users.
_CROWDING = 25
_USERS_A_SQUARE = 4
_USERS_A_SAMPLED_ONE = 8


class JudgedLinks(NamedTuple):
    """How the links fared under drawn gains. Each array is in the order of `Kernel.sent_links`."""

    success: np.ndarray
    """The share of the link's tries in which its SINR was above the threshold γ."""
    burden: np.ndarray
    """γ/SINR of its last try."""
    heard: np.ndarray
    """How many transmissions disturbed that try."""
    log_gain: np.ndarray
    """ln of the gain of its signal, if it had one try."""


def compile_kernel(inputs: KernelInputs) -> None:
    """Load or compile the main entry point now. Ctrl-C would not reach a thread that did so on its first drop."""
    if not fused.run_drops.overloads:
        Kernel(inputs, seed=0).run_fused(range(0))


class Kernel:
    """The compiled code and its memory, for the drops of one simulation on one thread.

    `run_fused` runs whole drops. Otherwise `start` begins a drop, and the stages call the other methods in turn. The
    arrays that they get may lie in the workspace, and hold only until the next drop.
    """

    def __init__(self, inputs: KernelInputs, seed: int) -> None:
        self.scenario, self.constants, self._catalogue = inputs
        self.seed = seed
        self.q: Floats = self._catalogue.q
        self.c: Floats = self._catalogue.files["cached"]
        self.side = self.constants.step * 2**self.constants.coordinate_bits
        """Of the square or the window, in m."""
        self._work = workspace.new_workspace(max(self.constants.mean_users, most_users(self.scenario)))
        self.start(0)

    def run_fused(self, drops: range) -> Floats:
        """The outcome of each drop, of shape (drops, columns)."""
        outcomes = np.zeros((len(drops), N_COLUMNS))
        self._call(fused.WHOLE, drops.start, outcomes)
        return outcomes

    def start(self, number: int) -> None:
        """Begin the drop of this number."""
        self._number = number
        self.outcome = np.zeros(N_COLUMNS)
        """The drop's row for the tally. The association fills in its control variates."""
        self.uses_far_field = False
        """Whether its slots are so large that their far senders are summed by a Barnes–Hut tree."""
        self._drew_users = False
        self._copies: Integers | None = None

    def _run(self, steps: int) -> None:
        self._call(steps, self._number, self.outcome[None])

    def _call(self, steps: int, first: int, outcomes: Floats) -> None:
        call_compiled(fused.run_drops, steps, self.constants, self._catalogue, self._work, self.seed, first, outcomes)

    def _count(self, entry: int) -> int:
        return int(self._work.counts[entry])

    def _is_large_drop(self) -> bool:
        return is_large_drop(self.scenario, self.constants.mean_users, self._count(workspace.N_USERS))

    # Positions

    def draw_poisson_users(self) -> Floats:
        """Their positions in m, of shape (users, 2). Their marks are drawn with them."""
        self._run(fused.DRAW_USERS)
        self._drew_users = True
        users, count = self._work.users, self._count(workspace.N_USERS)
        user_xy = np.empty((count, 2))
        for axis, steps in enumerate((users.x, users.y)):
            np.multiply(steps[:count].view(np.uint32), self.constants.step, out=user_xy[:, axis])
        return user_xy

    def take_users(self, user_xy: Floats, rng: np.random.Generator) -> None:
        """Take users in random order, in place of Poisson ones."""
        count = len(user_xy)
        if count + workspace.PADDING >= self._work.users.x.size:
            self._work = workspace.new_workspace(count)
        users = self._work.users
        users.x[:count], users.y[:count] = _lattice_points(user_xy, self.constants, rng).T
        self._work.counts[workspace.N_USERS] = count

    # Caches

    def deal_caches(self) -> None:
        """Give each user an independent cache, held as one mark. Poisson users got theirs as they were drawn."""
        if not self._drew_users:
            self._run(fused.DRAW_MARKS)

    def dealt_files(self) -> Integers:
        """The files that the marks stand for: those under U, U + 1, … on the cumulated c, for the mark U."""
        n_files = len(self.c)
        places = np.arange(min(self.scenario.network.cache_size, n_files))
        marks = self._work.users.marks[: self._count(workspace.N_USERS)]
        # Searching is quickest for rising levels, so each place is one row here.
        files = np.searchsorted(self._cumulated_c, places[:, None] + marks, side="right").T
        return np.where(files < n_files, files, -1)

    @cached_property
    def _cumulated_c(self) -> Floats:
        return np.cumsum(self.c)

    def take_caches(self, cached: Integers) -> None:
        """Take the files of each user, of shape (users, places), in place of dealing them."""
        users = np.arange(len(cached))[:, None]
        self._copies = ((cached << USER_BITS) + users)[cached >= 0]
        self._copies.sort()

    # Requests

    def draw_requests(self) -> Indices:
        """Draw who is willing and who is active, and return each user's requested file, or −1."""
        self._run(fused.DRAW_REQUESTS)
        requests, count = self._work.requests, self._count(workspace.N_REQUESTS)
        requested = np.full(self._count(workspace.N_USERS), -1, np.int32)
        requested[requests.user[:count].astype(np.int64)] = requests.file[:count]
        return requested

    # Association

    def link_to_nearest_holders(self) -> None:
        """Find each request's nearest willing holder, and list the links and the transmissions."""
        if self._copies is not None:
            call_compiled(associate_given, self.constants, self._catalogue, self._work, self._copies, self.outcome)
        elif self._is_crowded():
            n_users = self._count(workspace.N_USERS)
            self._run(fused.FIND_HOLDERS)
            call_compiled(
                crowds.search_crowds, self._work, hilbert_curve.new_sorting(n_users), crowds.new_tree(n_users)
            )
            self._run(fused.LINK)
        else:
            self._run(fused.ASSOCIATE)

    def _is_crowded(self) -> bool:
        """Whether the given users of a large drop stand so close together that a grid would not part them."""
        if self._drew_users or self.scenario.plane or not self._is_large_drop():
            return False
        users, n_users = self._work.users, self._count(workspace.N_USERS)
        n_strips = math.isqrt(n_users // _USERS_A_SQUARE)
        n_sampled = n_users // _USERS_A_SAMPLED_ONE
        column = (users.x[:n_sampled].astype(np.int64) * n_strips) >> self.constants.coordinate_bits
        row = (users.y[:n_sampled].astype(np.int64) * n_strips) >> self.constants.coordinate_bits
        in_square = np.bincount(row * n_strips + column)
        pairs = in_square @ (in_square - 1)
        return bool(pairs > _CROWDING * (n_sampled / n_strips) ** 2)

    def self_served(self) -> Indices:
        """The users whose own cache holds the file that they request."""
        requests, count = self._work.requests, self._count(workspace.N_REQUESTS)
        at_home = requests.distance_squared[:count] == 0
        return requests.user[:count].compress(at_home)

    def links(self) -> tuple[Indices, Indices, Indices]:
        """The user who makes each transmission, the user at the end of each link, and each link's transmission."""
        links, n_links = self._work.links, self._count(workspace.N_LINKS)
        sender = links.helper[: self._count(workspace.N_TRANSMISSIONS)]
        receiver = self._work.requests.user.take(links.request[:n_links])
        return sender, receiver, links.transmission[:n_links]

    def link_lengths(self) -> Floats:
        """In m, as the kernel holds them: to the precision of float32."""
        requests = self._work.links.request[: self._count(workspace.N_LINKS)]
        return self.constants.step * np.sqrt(self._work.requests.distance_squared.take(requests), dtype=np.float64)

    # Slots

    def take_slots(self, slot: Integers, *, are_random: bool = False) -> None:
        """Take each transmission's slot, or −1. If the slots `are_random`, `judge_links` tries others too."""
        group, n_groups, n_tries = slot, self.scenario.network.n_slots, 1
        if n_groups > self._count(workspace.N_USERS):
            # The kernel has room for as many groups as users, so the slots in use are numbered afresh.
            used, group = np.unique(slot, return_inverse=True)
            n_groups = len(used)
        elif are_random and not self.scenario.plane:
            n_tries = min(max(_TRANSMISSIONS_TRIED * n_groups // len(slot), 1), _MOST_TRIES)
        # One more group holds what is not sent.
        self._work.groups.group[: len(slot)] = np.where(slot < 0, n_groups, group)
        self._work.counts[workspace.N_GROUPS] = n_groups
        self._work.counts[workspace.N_TRIES] = n_tries
        self.uses_far_field = self._is_large_drop() and _are_large(group[slot >= 0])

    def sent_links(self) -> np.ndarray:
        """The links whose transmission has a slot, in the order of the results below."""
        return self._work.groups.link[: self._n_sent_links()]

    def _n_sent_links(self) -> int:
        return int(self._work.groups.link_starts[self._count(workspace.N_GROUPS)])

    # SINR

    def average_over_slots_and_fading(self) -> float:
        """How many links succeed, on average over random slots and Rayleigh fading."""
        in_slot = self._count(workspace.N_TRANSMISSIONS) / self.constants.n_slots
        self.uses_far_field = self._is_large_drop() and in_slot > LARGE_SLOT
        return self._average_over_fading(first_steps=fused.DRAW_GROUPS)

    def average_over_fading(self) -> float:
        """How many links succeed in the slots that were taken, on average over Rayleigh fading."""
        return self._average_over_fading(first_steps=0)

    def _average_over_fading(self, first_steps: int) -> float:
        if not self.uses_far_field:
            self.outcome[SUCCESSES] = 0
            self._run(first_steps | fused.AVERAGE_FADING)
            return float(self.outcome[SUCCESSES])
        self._start_links(first_steps, last_steps=fused.WEIGH_OUTSIDE)
        groups, n_slots = self._work.groups, self._count(workspace.N_GROUPS)
        call_compiled(far_field.weigh_slots, self.constants, n_slots, groups, self._new_tree())
        return float(groups.success[: self._n_sent_links()].sum(dtype=np.float64))

    def judge_links(self, rng: np.random.Generator, far_rng: np.random.Generator | None) -> JudgedLinks:
        """Draw gains, and judge each link against the noise and its slot. Only the far field needs `far_rng`."""
        groups, gains = self._work.groups, self._work.gains
        fullest_slot = np.bincount(groups.group[: self._count(workspace.N_TRANSMISSIONS)]).max()
        n_gains = self._count(workspace.N_LINKS) + self._count(workspace.N_TRIES) + fullest_slot
        gains.drawn[:n_gains] = self.scenario.fading.log_gains(rng, n_gains)
        if far_rng:
            self._start_links()
            self._judge_by_far_field(far_rng)
        else:
            self._run(fused.SORT | fused.SUM_GAINS)
        count = self._n_sent_links()
        return JudgedLinks(groups.success[:count], gains.burden[:count], gains.heard[:count], gains.drawn[:count])

    def _judge_by_far_field(self, far_rng: np.random.Generator) -> None:
        gains = self._work.gains
        self._sum_far_field(self._draws(far_rng, listed=gains.drawn), level=gains.burden, heard=gains.heard)
        call_compiled(far_field.judge_links, self.constants, self._n_sent_links(), self._work.groups, gains)

    def sort_links(self) -> None:
        """Sort the links by the slots that were taken, as `log_losses` and `log_interference` need."""
        self._start_links()

    def log_losses(self, log_scale: float = 0.0) -> Floats:
        """ln of each sent link's loss before fading, if its squared length were e^`log_scale` times as large.

        The unit of power is what arrives from one step of the lattice away, at full power and on the far slope.
        """
        groups, count = self._work.groups, self._n_sent_links()
        log_length_squared = np.log(groups.length_squared[:count], dtype=np.float64)
        log_loss = self.constants.half_exponent * (log_length_squared + log_scale)
        log_loss += math.log(2) * groups.link_extra[:count]
        return log_loss

    def log_interference(self, rng: np.random.Generator) -> tuple[Floats, np.ndarray]:
        """ln of each sent link's interference with a gain for every pair, and how many transmissions it hears.

        The numbers heard hold only in the plane.
        """
        count = self._n_sent_links()
        draws = self._draws(rng, listed=np.empty(0, np.float32))
        level, heard = np.empty((2, count + workspace.WIDTH), np.float32)
        if self.uses_far_field:
            self._sum_far_field(draws, level, heard)
        else:
            n_slots = self._count(workspace.N_GROUPS)
            call_compiled(sum_pairs, self.constants, n_slots, self._work.groups, draws, level, heard)
        log_interference = math.log(2) * level[:count].astype(np.float64)
        log_interference[level[:count] <= SILENCE] = -np.inf
        return log_interference, heard[:count]

    def _draws(self, rng: np.random.Generator, listed: np.ndarray) -> Draws:
        return Draws(gain_table(self.scenario.fading), key=int(rng.integers(2**63)), listed=listed)

    def _start_links(self, first_steps: int = 0, last_steps: int = 0) -> None:
        """Sort the senders and links by slot, and for the far field along a Hilbert curve within each."""
        if not self.uses_far_field:
            self._run(first_steps | fused.SORT | fused.START_LINKS | last_steps)
            return
        self._run(first_steps | fused.SORT)
        groups = self._work.groups
        sorting = hilbert_curve.new_sorting(max(self._fullest(groups.sender_starts), self._fullest(groups.link_starts)))
        call_compiled(hilbert_curve.sort_slots, self._count(workspace.N_GROUPS), groups, sorting)
        self._run(fused.START_LINKS | last_steps)

    def _sum_far_field(self, draws: Draws, level: np.ndarray, heard: np.ndarray) -> None:
        groups, n_slots = self._work.groups, self._count(workspace.N_GROUPS)
        call_compiled(far_field.sum_slots, self.constants, n_slots, groups, self._new_tree(), draws, level, heard)

    def _new_tree(self) -> far_field.BarnesHutTree:
        return far_field.new_tree(self._fullest(self._work.groups.sender_starts))

    def _fullest(self, starts: np.ndarray) -> int:
        """The most senders or links in one slot, from where each slot's begin."""
        return int(np.diff(starts[: self._count(workspace.N_GROUPS) + 1]).max())


def _are_large(slot: Integers) -> bool:
    """Whether transmissions in these slots meet more than `LARGE_SLOT` others on average."""
    in_slot = np.bincount(slot)
    return bool(in_slot @ in_slot > LARGE_SLOT * len(slot))


def _lattice_points(xy: Floats, constants: workspace.Constants, rng: np.random.Generator) -> np.ndarray:
    """The nearest points, as int32 of shape (users, 2), no two of them the same.

    The kernel takes whoever is at distance 0 for the user themself. Users who share a spot therefore move a few steps
    apart, which is about a micrometre in a square of 500 m.
    """
    last = 2**constants.coordinate_bits - 1
    points = np.minimum(xy / constants.step + 0.5, last).astype(np.uint32, order="C")
    keys, reach = points.view(np.uint64).ravel(), 2
    while True:
        ordered = np.sort(keys)
        shared = ordered[1:][ordered[1:] == ordered[:-1]]
        if not shared.size:
            return points.view(np.int32)
        crowded = np.isin(keys, shared)
        points[crowded] = np.clip(points[crowded] + rng.integers(-reach, reach + 1, (crowded.sum(), 2)), 0, last)
        reach *= 2
