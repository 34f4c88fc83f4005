"""The kernel's main entry point. Every variation goes through it, so that all share one compilation."""

import numpy as np

from d2dpipe.simulation.kernel.association import find_holders, find_own_copies, form_links, search_holders
from d2dpipe.simulation.kernel.averaged_fading import weigh_links, weigh_outside
from d2dpipe.simulation.kernel.closeness import extra_closeness
from d2dpipe.simulation.kernel.drawn_fading import sum_gains
from d2dpipe.simulation.kernel.jit import entry_point, inlined
from d2dpipe.simulation.kernel.outcomes import EXTRA_CLOSENESS, EXTRA_OWN, EXTRA_USERS, SUCCESSES, count_matches
from d2dpipe.simulation.kernel.path_loss import set_extra_losses
from d2dpipe.simulation.kernel.random_numbers import drop_stream
from d2dpipe.simulation.kernel.slots import draw_groups, sort_by_group, start_links
from d2dpipe.simulation.kernel.users import draw_helpers, draw_marks, draw_requests, draw_users
from d2dpipe.simulation.kernel.workspace import (
    DEAL,
    DRAW_GROUPS,
    DRAW_USERS,
    LINK,
    N_GROUPS,
    N_HELPERS,
    N_LINKS,
    N_REQUESTS,
    N_RUNS,
    N_TRANSMISSIONS,
    N_TRIES,
    N_USERS,
    SEARCH,
    SORT,
    START_LINKS,
    SUM_GAINS,
    WEIGH_OUTSIDE,
    WEIGH_SLOTS,
    Catalogue,
    Scene,
    Workspace,
)

_count_matches = inlined(count_matches)


@entry_point
def run_drops(
    steps: int, scene: Scene, catalogue: Catalogue, work: Workspace, seed: int, first: int, outcomes: np.ndarray
) -> None:
    """Write the outcomes of drops `first`, `first` + 1, … into the rows of `outcomes`. The last stays in `work`.

    `WHOLE` does everything for Poisson users, random slots and Rayleigh fading. With fewer `steps` a call takes one
    drop, and finds in `work` what the parts have decided: the positions unless it has `DRAW_USERS`, the slots as groups
    unless it has `DRAW_GROUPS`, and the fading if it has `SUM_GAINS`. After that step the caller adds the successes.
    For a large drop the caller may also stand in for `SEARCH` and `WEIGH_SLOTS`, and reorder the slots after `SORT`.
    """
    counts = work.counts
    for row in range(len(outcomes)):
        stream, outcome = drop_stream(seed, first + row), outcomes[row]
        if steps & DRAW_USERS:
            counts[N_USERS] = draw_users(scene, stream, work)
        elif steps & DEAL:
            draw_marks(stream, counts[N_USERS], work)

        n_users = counts[N_USERS]
        if steps & DEAL:
            counts[N_HELPERS] = draw_helpers(scene, stream, n_users, work)
            counts[N_REQUESTS] = draw_requests(scene, catalogue, stream, n_users, work)
            counts[N_RUNS] = find_holders(scene, catalogue, n_users, counts[N_REQUESTS], work, outcome)
        if steps & SEARCH:
            search_holders(scene, n_users, counts[N_RUNS], work)
        if steps & LINK:
            n_helpers, n_requests = counts[N_HELPERS], counts[N_REQUESTS]
            if scene.willingness < 1:
                find_own_copies(work.requests, n_users, counts[N_RUNS])
            n_own, counts[N_LINKS], counts[N_TRANSMISSIONS] = form_links(scene, n_users, n_helpers, n_requests, work)
            _count_matches(outcome, n_requests, n_own, counts[N_LINKS], counts[N_TRANSMISSIONS])
            outcome[EXTRA_USERS] = n_users - scene.mean_users
            outcome[EXTRA_OWN] += n_own
            outcome[EXTRA_CLOSENESS] = extra_closeness(scene, n_requests, work.requests, work.gaps)

        n_links, n_transmissions = counts[N_LINKS], counts[N_TRANSMISSIONS]
        if steps & DRAW_GROUPS:
            counts[N_GROUPS] = draw_groups(scene, stream, n_transmissions, work.groups)
        n_groups = counts[N_GROUPS]
        if steps & SORT:
            # One more group holds the transmissions that are not sent.
            sort_by_group(n_groups + 1, n_links, n_transmissions, work)
        if not steps & (START_LINKS | SUM_GAINS):
            continue

        if scene.has_extra_loss:
            set_extra_losses(scene, n_links, n_transmissions, work.groups)
        if steps & SUM_GAINS:
            sum_gains(scene, n_groups, counts[N_TRIES], work.groups, work.gains, work.gaps)
            continue
        start_links(scene, n_groups, n_groups / scene.n_slots if steps & DRAW_GROUPS else 1.0, work)
        if steps & WEIGH_OUTSIDE and scene.plane:
            weigh_outside(scene, n_links, n_transmissions, work)
        if steps & WEIGH_SLOTS:
            outcome[SUCCESSES] += weigh_links(scene, n_groups, work.groups, work.gaps)
