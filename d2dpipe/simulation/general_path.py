"""One drop with any parts: those that the kernel does not know run here, and the kernel between them."""

import math

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation import large_drops
from d2dpipe.simulation.drawn_interference import new_draws
from d2dpipe.simulation.kernel import outcomes, workspace
from d2dpipe.simulation.kernel.compile_cache import call_compiled
from d2dpipe.simulation.kernel.fused import run_drops
from d2dpipe.simulation.kernel.workspace import Catalogue, Scene, new_workspace
from d2dpipe.simulation.lattice import lattice_points
from d2dpipe.simulation.pair_by_pair import drawn_sinr, expected_successes
from d2dpipe.simulation.parts import Integers, Links
from d2dpipe.simulation.placed_files import match_placed
from d2dpipe.simulation.placements.independent import Independent
from d2dpipe.simulation.positions.poisson import Poisson
from d2dpipe.simulation.radio.infinite_plane import log_from_outside
from d2dpipe.simulation.radio.pairs import Traffic
from d2dpipe.simulation.radio.power_control import transmit_power
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.schedulers.random import RandomSlots
from d2dpipe.simulation.size import LARGE_SLOT, is_large_drop, most_users

_POSITIONS, _SCHEDULER, _SIMULATOR = range(3)
_PLACEMENT, _CHANNEL, _DROP_SEED, _NUMBERING = range(10, 14)
_FAR_GAINS = 30
# Under drawn fading a link tries random slots until it has met about this many transmissions. More lower the variance.
_TRANSMISSIONS_TRIED = 48
_MOST_TRIES = 10


class GeneralPath:
    """Runs the drops of one simulation, on one thread. The latest stays in `work`, `user_xy`, `cached` and `slot`.

    With `shortcuts`, a part that is the paper's is left to the kernel, which draws Poisson users faster and averages
    over random slots and Rayleigh fading. Without them everything is drawn, and each link succeeds or fails.
    """

    def __init__(
        self, world: Scenario, scene: Scene, catalogue: Catalogue, seed: int, *, shortcuts: bool = True
    ) -> None:
        self.world, self.scene, self.catalogue, self.seed = world, scene, catalogue, seed
        self.kernel_draws_users = shortcuts and isinstance(world.positions, Poisson)
        self.kernel_knows_channel = world.channel.slopes is not None
        self.averages_slots = shortcuts and self.kernel_knows_channel and isinstance(world.scheduler, RandomSlots)
        self.averages_fading = shortcuts and world.fading.is_rayleigh
        self.side = scene.step * 2**scene.coordinate_bits
        self.work = new_workspace(max(scene.mean_users, most_users(world)))
        self._rng: np.random.Generator | None = None
        self._user_xy: Floats | None = np.empty((0, 2))
        self.given_order: Integers | None = None
        """For each user of `user_xy`, their row in what the positions returned. It is None if the kernel drew them."""
        self.cached: Integers | None = None
        """The placement's files for each user of `user_xy`. It is None if the kernel deals them out."""
        self.slot: Integers = np.empty(0, np.int64)

    @property
    def user_xy(self) -> Floats:
        """Where the users stand, in m. If the kernel drew them, this is worked out only when it is needed."""
        if self._user_xy is None:
            users, count = self.work.users, self.work.counts[workspace.N_USERS]
            points = np.column_stack((users.x[:count], users.y[:count])).view(np.uint32)
            self._user_xy = np.multiply(points, self.scene.step, dtype=np.float64)
        return self._user_xy

    def run(self, drop: int) -> Floats:
        """The drop's row for the tally."""
        outcome = np.zeros(outcomes.N_COLUMNS)
        self.match(drop, outcome)
        self.slot = np.empty(0, np.int64)
        if self.work.counts[workspace.N_LINKS] == 0:
            return outcome
        if self.averages_slots and self.averages_fading:
            in_slot = self.work.counts[workspace.N_TRANSMISSIONS] / self.scene.n_slots
            self._average_fading(workspace.DRAW_GROUPS, drop, outcome, lumped=self._is_large() and in_slot > LARGE_SLOT)
            return outcome

        self.schedule(drop)
        outcome[outcomes.TRANSMISSIONS] = np.count_nonzero(self.slot >= 0)
        if not self.kernel_knows_channel:
            outcome[outcomes.SUCCESSES] += self._successes_pair_by_pair(drop, self._own_generator(drop))
            return outcome
        if self.averages_fading:
            self._average_fading(0, drop, outcome, lumped=self.has_large_slots())
            return outcome

        rng = self._own_generator(drop)
        self._draw_gains(rng)
        if self.has_large_slots():
            self._sum_gains_in_lumps(drop)
        else:
            self._kernel(workspace.SORT | workspace.SUM_GAINS, drop, outcome)
        success = self.work.groups.success[: len(self.sent_links())]
        if self.world.plane:
            success *= self.work.gains.burden[: len(success)] + self._burden_from_outside(rng) < 1
        outcome[outcomes.SUCCESSES] += success.sum(dtype=float)
        return outcome

    def _is_large(self) -> bool:
        return is_large_drop(self.world, self.scene.mean_users, self.work.counts[workspace.N_USERS])

    def has_large_slots(self) -> bool:
        """Whether the drop that was just scheduled takes its far senders in lumps."""
        if not self._is_large():
            return False
        groups = self.work.groups.group[: len(self.slot)]
        return large_drops.are_large_slots(groups[self.slot >= 0])

    def start_links(self, drop: int, *, lumped: bool) -> np.ndarray:
        """Sort a scheduled drop's links by slot, and return for each of `sent_links` whether its receiver listens."""
        if lumped:
            self._sort_for_lumps(0, drop)
        steps = workspace.START_LINKS if lumped else workspace.SORT | workspace.START_LINKS
        self._kernel(steps, drop, np.zeros(outcomes.N_COLUMNS))
        return self.work.groups.success[: len(self.sent_links())] > 0

    def _average_fading(self, first_steps: int, drop: int, outcome: Floats, *, lumped: bool) -> None:
        """Add each link's chance of success to the outcome, with its far senders in lumps or one by one."""
        if lumped:
            self._sort_for_lumps(first_steps, drop)
            self._kernel(workspace.START_LINKS | workspace.WEIGH_OUTSIDE, drop, outcome)
            outcome[outcomes.SUCCESSES] += large_drops.weigh_large_slots(self.scene, self.work)
        else:
            self._kernel(first_steps | workspace.AVERAGE_FADING, drop, outcome)

    def _sort_for_lumps(self, first_steps: int, drop: int) -> None:
        self._kernel(first_steps | workspace.SORT, drop, np.zeros(outcomes.N_COLUMNS))
        large_drops.sort_large_slots(self.work)

    def _sum_gains_in_lumps(self, drop: int) -> None:
        """Do what the kernel's step `SUM_GAINS` does, for links that have one try."""
        self.start_links(drop, lumped=True)
        draws = new_draws(self.world.fading, self.generator(drop, _FAR_GAINS))
        large_drops.judge_large_slots(self.scene, self.work, draws)

    def links(self) -> tuple[Integers, Integers, Integers]:
        """The user who makes each transmission, the user at the end of each link, and each link's transmission."""
        links, counts = self.work.links, self.work.counts
        sender = links.helper[: counts[workspace.N_TRANSMISSIONS]]
        receiver = self.work.requests.user.take(links.request[: counts[workspace.N_LINKS]])
        return sender.astype(np.int64), receiver.astype(np.int64), links.transmission[: len(receiver)].astype(np.int64)

    def sent_links(self) -> np.ndarray:
        """The links whose transmission has a slot, in the order of `work.groups.success`."""
        groups, counts = self.work.groups, self.work.counts
        return groups.link[: groups.link_starts[counts[workspace.N_GROUPS]] if counts[workspace.N_LINKS] else 0]

    def other_transmissions(self) -> Integers:
        """For each of `sent_links`, the number of the drop's transmissions that neither of its two ends makes."""
        sender, receiver, transmission = self.links()
        sent, made = self.sent_links(), self.work.users.sent
        others: Integers = len(sender) - made[sender[transmission[sent]]] - made[receiver[sent]]
        return others

    def user_numbers(self, drop: int) -> Integers:
        """The number by which parts and measures know each user. The kernel's order betrays caches that it deals."""
        if self.given_order is not None:
            return self.given_order
        if isinstance(self.world.placement, Independent):
            return self.generator(drop, _NUMBERING).permutation(len(self.user_xy))
        return np.arange(len(self.user_xy))

    def power(self, transmission: Integers) -> Floats:
        """Each transmission's power in dBm. `transmission` is that of each link."""
        if self.world.power_control == 0:
            return np.full(self.work.counts[workspace.N_TRANSMISSIONS], self.world.power, np.float64)
        requests = self.work.links.request[: len(transmission)]
        length = self.scene.step * np.sqrt(self.work.requests.distance_squared.take(requests), dtype=np.float64)
        return transmit_power(self.world, length, transmission)

    def sinr_pair_by_pair(self, drop: int, fading_rng: np.random.Generator) -> Floats:
        """Each link's SINR in dB under a channel that the kernel does not know, once the drop has its slots."""
        return drawn_sinr(self.world, self._traffic(drop), self.generator(drop, _CHANNEL), fading_rng)

    def _successes_pair_by_pair(self, drop: int, rng: np.random.Generator) -> float:
        if self.averages_fading:
            return expected_successes(self.world, self._traffic(drop), self.generator(drop, _CHANNEL))
        threshold = 10 / math.log(10) * self.world.network.log_sinr_threshold
        return float(np.count_nonzero(self.sinr_pair_by_pair(drop, rng) > threshold))

    def _traffic(self, drop: int) -> Traffic:
        sender, receiver, transmission = self.links()
        numbers = self.user_numbers(drop)
        return Traffic(
            user_xy=_by_number(self.user_xy, numbers),
            sender=numbers[sender],
            slot=self.slot,
            power=self.power(transmission),
            receiver=numbers[receiver],
            transmission=transmission,
            least_distance=self.scene.step,
            drop_seed=int(self.generator(drop, _DROP_SEED).integers(2**32)),
        )

    def generator(self, drop: int, purpose: int) -> np.random.Generator:
        """The random numbers of one drop for one purpose."""
        # Words of a fixed width, since NumPy would read the seed 2³² and drop 0 as it does the seed 0 and drop 1.
        words = [self.seed >> 32, self.seed & 0xFFFFFFFF, drop >> 32, drop & 0xFFFFFFFF, purpose]
        return np.random.default_rng(np.array(words, np.uint32))

    def _own_generator(self, drop: int) -> np.random.Generator:
        """The simulator's own random numbers in the drop in hand. Making them takes time, and some drops need none."""
        if self._rng is None:
            self._rng = self.generator(drop, _SIMULATOR)
        return self._rng

    def _kernel(self, steps: int, drop: int, outcome: Floats) -> None:
        call_compiled(run_drops, steps, self.scene, self.catalogue, self.work, self.seed, drop, outcome[None])

    def match(self, drop: int, outcome: Floats) -> None:
        """Place the users and their files, and let the kernel deal out the requests and find the links."""
        self._rng = None
        self._place_users(drop, outcome)
        if not isinstance(self.world.placement, Independent):
            self.cached = self._place_files(drop)
            match_placed(self.cached, self.scene, self.catalogue, self.work, self.seed, drop, outcome)
        elif not self.kernel_draws_users:
            self._match_given_users(drop, outcome)
        # A control variate stays only if its mean is exactly 0 for these positions.
        outcome[outcomes.EXTRA_USERS] *= self.world.positions.keeps_density
        outcome[outcomes.EXTRA_CLOSENESS] *= isinstance(self.world.positions, Poisson)

    def _match_given_users(self, drop: int, outcome: Floats) -> None:
        if self._is_large() and not self.world.plane and large_drops.is_crowded(self.scene, self.work):
            self._kernel(workspace.DEAL, drop, outcome)
            large_drops.search_crowds(self.work)
            self._kernel(workspace.LINK, drop, outcome)
        else:
            self._kernel(workspace.MATCH, drop, outcome)

    def _place_users(self, drop: int, outcome: Floats) -> None:
        """Where the kernel draws both the users and their caches, it finds the links in the same call."""
        if self.kernel_draws_users:
            matching = workspace.MATCH if isinstance(self.world.placement, Independent) else 0
            self._kernel(workspace.DRAW_USERS | matching, drop, outcome)
            self._user_xy = None
            return
        xy = self.world.positions.draw(self.generator(drop, _POSITIONS), self.world.network.density, self.side)
        count = len(xy)
        rng = self._own_generator(drop)
        # The kernel deals out the caches in order, so the users' order must say nothing of where they are.
        self.given_order = rng.permutation(count)
        self._user_xy = xy.take(self.given_order, axis=0)
        if count + workspace.PADDING >= self.work.users.x.size:
            self.work = new_workspace(count)
        self.work.users.x[:count], self.work.users.y[:count] = lattice_points(self.user_xy, self.scene, rng).T
        self.work.counts[workspace.N_USERS] = count

    def _place_files(self, drop: int) -> Integers:
        q, c, network = self.catalogue.requested, self.catalogue.files["cached"], self.world.network
        if len(self.user_xy) == 0:
            return np.empty((0, min(network.cache_size, len(q))), np.int64)
        place, rng = self.world.placement.place, self.generator(drop, _PLACEMENT)
        if self.given_order is None:
            return place(self.user_xy, q, c, rng, network)
        return place(_by_number(self.user_xy, self.given_order), q, c, rng, network).take(self.given_order, axis=0)

    def schedule(self, drop: int) -> None:
        """Ask the scheduler, and hand its slots to the kernel as groups, with one more for what is not sent."""
        n_groups, counts = self.world.network.n_slots, self.work.counts
        group = self.slot = self._slots(self.generator(drop, _SCHEDULER))
        tries = 1
        if n_groups > counts[workspace.N_USERS]:
            # The kernel has room for as many groups as users, so the slots in use are numbered afresh.
            used, group = np.unique(self.slot, return_inverse=True)
            n_groups = len(used)
        elif self.averages_slots and not self.world.plane:
            tries = min(max(_TRANSMISSIONS_TRIED * n_groups // len(group), 1), _MOST_TRIES)
        self.work.groups.group[: len(group)] = np.where(self.slot < 0, n_groups, group)
        counts[workspace.N_GROUPS], counts[workspace.N_TRIES] = n_groups, tries

    def _slots(self, rng: np.random.Generator) -> Integers:
        scheduler, n_slots = self.world.scheduler, self.world.network.n_slots
        if isinstance(scheduler, RandomSlots):
            return scheduler.draw(self.work.counts[workspace.N_TRANSMISSIONS], rng, n_slots)
        sender, receiver, transmission = self.links()
        sender_xy, receiver_xy = self.user_xy.take(sender, axis=0), self.user_xy.take(receiver, axis=0)
        return scheduler.assign(Links(sender_xy, receiver_xy, transmission, self.power(transmission)), rng, n_slots)

    def _draw_gains(self, rng: np.random.Generator) -> None:
        counts = self.work.counts
        fullest_slot = np.bincount(self.work.groups.group[: len(self.slot)]).max()
        needed = counts[workspace.N_LINKS] + counts[workspace.N_TRIES] + fullest_slot
        self.work.gains.drawn[:needed] = self.world.fading.log_gains(rng, needed)

    def _burden_from_outside(self, rng: np.random.Generator) -> Floats:
        """γ times the interference from beyond the window, over the signal, for links that had one try."""
        others = self.other_transmissions()
        scene, work, count = self.scene, self.work, len(others)
        heard = work.gains.heard[:count]
        log_outside = log_from_outside(scene, self.world.fading, others, heard, rng)
        log_length = np.log(work.groups.length_squared[:count], dtype=float)
        log_loss = scene.half_exponent * (log_length + scene.log_stretch)
        log_loss += math.log(2) * work.groups.link_extra[:count]
        # From 1 on the link fails, so nothing is lost by keeping the result below e.
        return np.exp(np.minimum(log_outside + log_loss - work.gains.drawn[:count], 1))


def _by_number(user_xy: Floats, numbers: Integers) -> Floats:
    """The users' positions in the order of their numbers."""
    users = np.empty_like(numbers)
    users[numbers] = np.arange(len(numbers))
    return user_xy.take(users, axis=0)
