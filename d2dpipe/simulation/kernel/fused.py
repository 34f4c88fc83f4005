"""The fused kernel, which runs the stages of many drops without returning to Python.

The chain of `simulation/stages.py` runs the same steps, a few at a time. It goes through the same entry point, so that
all scenarios share one compilation.
"""

import numpy as np

from d2dpipe.simulation.kernel.association import find_holders, find_own_copies, form_links, search_holders
from d2dpipe.simulation.kernel.closeness import extra_closeness
from d2dpipe.simulation.kernel.jit import entry_point, inlined
from d2dpipe.simulation.kernel.outcomes import EXTRA_CLOSENESS, EXTRA_OWN, EXTRA_USERS, SUCCESSES, count_matches
from d2dpipe.simulation.kernel.path_loss import set_extra_losses
from d2dpipe.simulation.kernel.random_numbers import drop_stream
from d2dpipe.simulation.kernel.sinr_averaged import weigh_links, weigh_outside
from d2dpipe.simulation.kernel.sinr_drawn import sum_gains
from d2dpipe.simulation.kernel.slots import draw_groups, sort_by_group, start_links
from d2dpipe.simulation.kernel.users import draw_helpers, draw_marks, draw_requests, draw_users
from d2dpipe.simulation.kernel.workspace import (
    N_GROUPS,
    N_HELPERS,
    N_LINKS,
    N_REQUESTS,
    N_RUNS,
    N_TRANSMISSIONS,
    N_TRIES,
    N_USERS,
    Catalogue,
    Constants,
    Workspace,
)

# The flags of the steps. Only `adapter.py` chooses among them.
DRAW_USERS = 1 << 0
DRAW_MARKS = 1 << 1
DRAW_REQUESTS = 1 << 2
FIND_HOLDERS = 1 << 3
SEARCH = 1 << 4
LINK = 1 << 5
DRAW_GROUPS = 1 << 6
SORT = 1 << 7
START_LINKS = 1 << 8
WEIGH_OUTSIDE = 1 << 9
WEIGH_SLOTS = 1 << 10
SUM_GAINS = 1 << 11

ASSOCIATE = FIND_HOLDERS | SEARCH | LINK
AVERAGE_FADING = SORT | START_LINKS | WEIGH_OUTSIDE | WEIGH_SLOTS
WHOLE = DRAW_USERS | DRAW_REQUESTS | ASSOCIATE | DRAW_GROUPS | AVERAGE_FADING

_count_matches = inlined(count_matches)


@entry_point
def run_drops(
    steps: int, constants: Constants, catalogue: Catalogue, work: Workspace, seed: int, first: int, outcomes: np.ndarray
) -> None:
    """Write the outcomes of drops `first`, `first` + 1, … into the rows of `outcomes`. The last stays in `work`.

    `WHOLE` does everything for the parts that are in the kernel, under Rayleigh fading. With fewer `steps` a call takes
    one drop, and finds in `work` what the earlier steps or the parts have left there.
    """
    counts = work.counts
    for row in range(len(outcomes)):
        stream, outcome = drop_stream(seed, first + row), outcomes[row]
        if steps & DRAW_USERS:
            counts[N_USERS] = draw_users(constants, stream, work)
        if steps & DRAW_MARKS:
            draw_marks(stream, counts[N_USERS], work)

        n_users = counts[N_USERS]
        if steps & DRAW_REQUESTS:
            counts[N_HELPERS] = draw_helpers(constants, stream, n_users, work)
            counts[N_REQUESTS] = draw_requests(constants, catalogue, stream, n_users, work)

        if steps & FIND_HOLDERS:
            counts[N_RUNS] = find_holders(constants, catalogue, n_users, counts[N_REQUESTS], work, outcome)
        if steps & SEARCH:
            search_holders(constants, n_users, counts[N_RUNS], work)
        if steps & LINK:
            n_helpers, n_requests = counts[N_HELPERS], counts[N_REQUESTS]
            if constants.willingness < 1:
                find_own_copies(work.requests, n_users, counts[N_RUNS])
            n_own, counts[N_LINKS], counts[N_TRANSMISSIONS] = form_links(
                constants, n_users, n_helpers, n_requests, work
            )
            _count_matches(outcome, n_requests, n_own, counts[N_LINKS], counts[N_TRANSMISSIONS])
            outcome[EXTRA_USERS] = n_users - constants.mean_users
            outcome[EXTRA_OWN] += n_own
            outcome[EXTRA_CLOSENESS] = extra_closeness(constants, n_requests, work.requests, work.gaps)

        n_links, n_transmissions = counts[N_LINKS], counts[N_TRANSMISSIONS]
        if steps & DRAW_GROUPS:
            counts[N_GROUPS] = draw_groups(constants, stream, n_transmissions, work.groups)
        n_groups = counts[N_GROUPS]
        if steps & SORT:
            # One more group holds the transmissions that are not sent.
            sort_by_group(n_groups + 1, n_links, n_transmissions, work)
        if not steps & (START_LINKS | SUM_GAINS):
            continue

        if constants.has_extra_loss:
            set_extra_losses(constants, n_links, n_transmissions, work.groups)
        if steps & SUM_GAINS:
            sum_gains(constants, n_groups, counts[N_TRIES], work.groups, work.gains, work.gaps)
            continue
        start_links(constants, n_groups, n_groups / constants.n_slots if steps & DRAW_GROUPS else 1.0, work)
        if steps & WEIGH_OUTSIDE and constants.plane:
            weigh_outside(constants, n_links, n_transmissions, work)
        if steps & WEIGH_SLOTS:
            outcome[SUCCESSES] += weigh_links(constants, n_groups, work.groups, work.gaps)
