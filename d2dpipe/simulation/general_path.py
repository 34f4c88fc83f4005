"""One drop with any parts: the positions, the scheduler and the fading run here, and the kernel between them."""

from dataclasses import dataclass

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.drawn_far_field import log_far_field
from d2dpipe.simulation.kernel import records
from d2dpipe.simulation.kernel.drops import run_drops
from d2dpipe.simulation.kernel.records import Catalogue, Scene, new_workspace
from d2dpipe.simulation.lattice import lattice_points
from d2dpipe.simulation.parts import Integers, Links
from d2dpipe.simulation.positions.poisson import Poisson
from d2dpipe.simulation.scenario import World

_POSITIONS, _SCHEDULER, _SIMULATOR = range(3)


@dataclass(frozen=True)
class Drop:
    """What happened in a drop."""

    outcome: Floats
    """Its row for the tally."""
    user_xy: Floats
    sender: Integers
    """The user who makes each transmission."""
    slot: Integers
    receiver: Integers
    """The user at the end of each link."""
    transmission: Integers
    success: Floats
    """Each link's chance. It is 0 or 1 where fading is drawn."""


class GeneralPath:
    """Runs the drops of one simulation, on one thread. The latest stays in `work`."""

    def __init__(self, world: World, scene: Scene, catalogue: Catalogue, seed: int) -> None:
        self.world, self.scene, self.catalogue, self.seed = world, scene, catalogue, seed
        self.side = scene.step * 2**scene.coordinate_bits
        self.work = new_workspace(scene.mean_users)

    def run(self, drop: int, *, draw_rayleigh: bool = False) -> Drop:
        """Rayleigh fading is averaged in closed form, unless `draw_rayleigh` asks which links succeed."""
        world, outcome = self.world, np.zeros(records.N_COLUMNS)
        rng = self._generator(drop, _SIMULATOR)
        xy = world.positions.draw(self._generator(drop, _POSITIONS), world.network.density, self.side)
        # The kernel deals out the caches in order, so the users' order must say nothing of where they are.
        xy = xy.take(rng.permutation(len(xy)), axis=0)
        self._place(lattice_points(xy, self.scene, rng))
        self._kernel(records.MATCH, drop, outcome)
        # A control variate stays only if its mean is exactly 0 for these positions.
        outcome[records.EXTRA_USERS] *= world.positions.keeps_density
        outcome[records.EXTRA_CLOSENESS] *= isinstance(world.positions, Poisson)

        work = self.work
        n_links, n_transmissions = work.counts[records.N_LINKS], work.counts[records.N_TRANSMISSIONS]
        sender = work.links.helper[:n_transmissions].astype(np.int64)
        receiver = work.requests.user.take(work.links.request[:n_links]).astype(np.int64)
        transmission = work.links.transmission[:n_links].astype(np.int64)
        success = np.zeros(n_links)
        if n_links == 0:
            return Drop(outcome, xy, sender, np.empty(0, np.int64), receiver, transmission, success)

        links = Links(xy.take(sender, axis=0), xy.take(receiver, axis=0), transmission.copy())
        slot = world.scheduler.assign(links, self._generator(drop, _SCHEDULER), world.network.n_slots)
        n_groups = self._group(slot)
        outcome[records.TRANSMISSIONS] = np.count_nonzero(slot >= 0)

        if world.fading.is_rayleigh and not draw_rayleigh:
            self._kernel(records.AVERAGE_FADING, drop, outcome)
            sent = work.groups.link[: work.groups.link_starts[n_groups]]
            success[sent] = work.groups.success[: len(sent)]
        else:
            self._draw_gains(rng)
            self._kernel(records.SUM_GAINS, drop, outcome)
            sent = work.groups.link[: work.groups.link_starts[n_groups]]
            burden = work.gains.burden[: len(sent)]
            if world.plane:
                own = work.users.sent[sender[transmission[sent]]] + work.users.sent[receiver[sent]]
                burden = burden + self._burden_from_outside(sent, n_transmissions - own, rng)
            success[sent] = work.groups.success[: len(sent)] * (burden < 1)
            outcome[records.SUCCESSES] += success.sum()
        return Drop(outcome, xy, sender, slot, receiver, transmission, success)

    def _generator(self, drop: int, purpose: int) -> np.random.Generator:
        # Words of a fixed width, since NumPy would read the seed 2³² and drop 0 as it does the seed 0 and drop 1.
        words = [self.seed >> 32, self.seed & 0xFFFFFFFF, drop >> 32, drop & 0xFFFFFFFF, purpose]
        return np.random.default_rng(np.array(words, np.uint32))

    def _kernel(self, step: int, drop: int, outcome: Floats) -> None:
        run_drops(step, self.scene, self.catalogue, self.work, self.seed, drop, outcome[None])

    def _place(self, points: np.ndarray) -> None:
        count = len(points)
        if count + records.PADDING >= self.work.users.x.size:
            self.work = new_workspace(count)
        self.work.users.x[:count], self.work.users.y[:count] = points.T
        self.work.counts[records.N_USERS] = count

    def _group(self, slot: Integers) -> int:
        """Hand the slots to the kernel as groups, with one more for what is not sent. Returns how many are slots."""
        n_groups, group = self.world.network.n_slots, slot
        if n_groups > self.work.counts[records.N_USERS]:
            # The kernel has room for as many groups as users, so the slots in use are numbered afresh.
            used, group = np.unique(slot, return_inverse=True)
            n_groups = len(used)
        self.work.groups.group[: len(slot)] = np.where(slot < 0, n_groups, group)
        self.work.counts[records.N_GROUPS] = n_groups
        return n_groups

    def _draw_gains(self, rng: np.random.Generator) -> None:
        counts, gains, fading = self.work.counts, self.work.gains, self.world.fading
        # A signal's gain belongs to its request, so that it is the same for every caching and number of slots.
        gains.signal[: counts[records.N_REQUESTS]] = fading.log_gains(rng, counts[records.N_REQUESTS])
        needed = counts[records.N_LINKS] + counts[records.N_TRANSMISSIONS]
        gains.interference[:needed] = fading.log_gains(rng, needed)

    def _burden_from_outside(self, sent: np.ndarray, others: np.ndarray, rng: np.random.Generator) -> Floats:
        """γ times the interference from beyond the window, over the signal."""
        scene, work, count = self.scene, self.work, len(sent)
        log_interference = log_far_field(scene, self.world.fading, others, work.gains.heard[:count], rng)
        log_loss = scene.half_exponent * (np.log(work.groups.length_squared[:count], dtype=float) + scene.log_stretch)
        return np.exp(np.minimum(log_interference + log_loss - work.gains.signal[work.links.request[sent]], 1))
