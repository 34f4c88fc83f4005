"""One drop with any parts: the positions, the scheduler and the fading run here, and the kernel between them."""

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.drawn_far_field import log_far_field
from d2dpipe.simulation.kernel import outcomes, records
from d2dpipe.simulation.kernel.drops import run_drops
from d2dpipe.simulation.kernel.records import Catalogue, Scene, new_workspace
from d2dpipe.simulation.lattice import lattice_points
from d2dpipe.simulation.parts import Integers, Links
from d2dpipe.simulation.positions.poisson import Poisson
from d2dpipe.simulation.schedulers.random import RandomSlots
from d2dpipe.simulation.sizing import most_users
from d2dpipe.simulation.world import World

_POSITIONS, _SCHEDULER, _SIMULATOR = range(3)
# Under drawn fading a link tries random slots until it has met about this many transmissions. More lower the variance.
_TRANSMISSIONS_TRIED = 48
_MOST_TRIES = 10


class GeneralPath:
    """Runs the drops of one simulation, on one thread. The latest stays in `work`, `user_xy` and `slot`.

    With `shortcuts`, a part that is the paper's is left to the kernel, which draws Poisson users faster and averages
    over random slots and Rayleigh fading. Without them everything is drawn, and each link succeeds or fails.
    """

    def __init__(self, world: World, scene: Scene, catalogue: Catalogue, seed: int, *, shortcuts: bool = True) -> None:
        self.world, self.scene, self.catalogue, self.seed = world, scene, catalogue, seed
        self.kernel_draws_users = shortcuts and isinstance(world.positions, Poisson)
        self.averages_slots = shortcuts and isinstance(world.scheduler, RandomSlots)
        self.averages_fading = shortcuts and world.fading.is_rayleigh
        self.side = scene.step * 2**scene.coordinate_bits
        self.work = new_workspace(max(scene.mean_users, most_users(world)))
        self.user_xy: Floats = np.empty((0, 2))
        self.slot: Integers = np.empty(0, np.int64)

    def run(self, drop: int) -> Floats:
        """The drop's row for the tally."""
        outcome, rng = np.zeros(outcomes.N_COLUMNS), self._generator(drop, _SIMULATOR)
        self._match(drop, outcome, rng)
        self.slot = np.empty(0, np.int64)
        if self.work.counts[records.N_LINKS] == 0:
            return outcome
        if self.averages_slots and self.averages_fading:
            self._kernel(records.DRAW_GROUPS | records.AVERAGE_FADING, drop, outcome)
            return outcome

        self._schedule(drop)
        outcome[outcomes.TRANSMISSIONS] = np.count_nonzero(self.slot >= 0)
        if self.averages_fading:
            self._kernel(records.AVERAGE_FADING, drop, outcome)
            return outcome

        self._draw_gains(rng)
        self._kernel(records.SUM_GAINS, drop, outcome)
        success = self.work.groups.success[: len(self.sent_links())]
        if self.world.plane:
            success *= self.work.gains.burden[: len(success)] + self._burden_from_outside(rng) < 1
        outcome[outcomes.SUCCESSES] += success.sum(dtype=float)
        return outcome

    def links(self) -> tuple[Integers, Integers, Integers]:
        """The user who makes each transmission, the user at the end of each link, and each link's transmission."""
        links, counts = self.work.links, self.work.counts
        sender = links.helper[: counts[records.N_TRANSMISSIONS]]
        receiver = self.work.requests.user.take(links.request[: counts[records.N_LINKS]])
        return sender.astype(np.int64), receiver.astype(np.int64), links.transmission[: len(receiver)].astype(np.int64)

    def sent_links(self) -> np.ndarray:
        """The links whose transmission has a slot, in the order of `work.groups.success`."""
        groups, counts = self.work.groups, self.work.counts
        return groups.link[: groups.link_starts[counts[records.N_GROUPS]] if counts[records.N_LINKS] else 0]

    def _generator(self, drop: int, purpose: int) -> np.random.Generator:
        # Words of a fixed width, since NumPy would read the seed 2³² and drop 0 as it does the seed 0 and drop 1.
        words = [self.seed >> 32, self.seed & 0xFFFFFFFF, drop >> 32, drop & 0xFFFFFFFF, purpose]
        return np.random.default_rng(np.array(words, np.uint32))

    def _kernel(self, steps: int, drop: int, outcome: Floats) -> None:
        run_drops(steps, self.scene, self.catalogue, self.work, self.seed, drop, outcome[None])

    def _match(self, drop: int, outcome: Floats, rng: np.random.Generator) -> None:
        """Place the users, and let the kernel deal out caches and requests and find the links."""
        positions = self.world.positions
        if self.kernel_draws_users:
            self._kernel(records.DRAW_USERS | records.MATCH, drop, outcome)
            users, count = self.work.users, self.work.counts[records.N_USERS]
            points = np.column_stack((users.x[:count], users.y[:count])).view(np.uint32)
            self.user_xy = self.scene.step * points.astype(np.float64)
            return
        xy = positions.draw(self._generator(drop, _POSITIONS), self.world.network.density, self.side)
        count = len(xy)
        # The kernel deals out the caches in order, so the users' order must say nothing of where they are.
        self.user_xy = xy.take(rng.permutation(count), axis=0)
        if count + records.PADDING >= self.work.users.x.size:
            self.work = new_workspace(count)
        self.work.users.x[:count], self.work.users.y[:count] = lattice_points(self.user_xy, self.scene, rng).T
        self.work.counts[records.N_USERS] = count
        self._kernel(records.MATCH, drop, outcome)
        # A control variate stays only if its mean is exactly 0 for these positions.
        outcome[outcomes.EXTRA_USERS] *= positions.keeps_density
        outcome[outcomes.EXTRA_CLOSENESS] *= isinstance(positions, Poisson)

    def _schedule(self, drop: int) -> None:
        """Ask the scheduler, and hand its slots to the kernel as groups, with one more for what is not sent."""
        sender, receiver, transmission = self.links()
        links = Links(self.user_xy.take(sender, axis=0), self.user_xy.take(receiver, axis=0), transmission)
        n_groups, counts = self.world.network.n_slots, self.work.counts
        group = self.slot = self.world.scheduler.assign(links, self._generator(drop, _SCHEDULER), n_groups)
        tries = 1
        if n_groups > counts[records.N_USERS]:
            # The kernel has room for as many groups as users, so the slots in use are numbered afresh.
            used, group = np.unique(self.slot, return_inverse=True)
            n_groups = len(used)
        elif self.averages_slots and not self.world.plane:
            tries = min(max(_TRANSMISSIONS_TRIED * n_groups // len(group), 1), _MOST_TRIES)
        self.work.groups.group[: len(group)] = np.where(self.slot < 0, n_groups, group)
        counts[records.N_GROUPS], counts[records.N_TRIES] = n_groups, tries

    def _draw_gains(self, rng: np.random.Generator) -> None:
        counts = self.work.counts
        fullest_slot = np.bincount(self.work.groups.group[: len(self.slot)]).max()
        needed = counts[records.N_LINKS] + counts[records.N_TRIES] + fullest_slot
        self.work.gains.drawn[:needed] = self.world.fading.log_gains(rng, needed)

    def _burden_from_outside(self, rng: np.random.Generator) -> Floats:
        """γ times the interference from beyond the window, over the signal, for links that had one try."""
        scene, work, sent = self.scene, self.work, self.sent_links()
        sender, receiver, transmission = self.links()
        others = len(sender) - work.users.sent[sender[transmission[sent]]] - work.users.sent[receiver[sent]]
        count = len(sent)
        log_interference = log_far_field(scene, self.world.fading, others, work.gains.heard[:count], rng)
        log_loss = scene.half_exponent * (np.log(work.groups.length_squared[:count], dtype=float) + scene.log_stretch)
        return np.exp(np.minimum(log_interference + log_loss - work.gains.drawn[:count], 1))
