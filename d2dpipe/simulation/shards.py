"""A fixed measure of the work in a drop, by which drops are cut into shards and into the chunks of workers.

Shards are stored under their first and last drop, so a change to this rule makes users compute their simulations again.
Do not tune it: the estimates of time, which may change freely, are in `cost.py`.
"""

from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.size import likely_users

# Work is counted in nanoseconds of a nominal processor.
_A_DROP = 2000
_A_USER = 100
_A_PAIR = 0.6
_FEWEST_INTERFERERS = 128
# A larger drop uses the far field, which costs a link about as much as this many interferers.
_MOST_EXACT_USERS = 6000
_FAR_FIELD_INTERFERERS = 600
_MOST_IN_CACHE = 50_000
_PYTHON_A_DROP = 400_000
_OWN_CODE_A_USER = 10_000
_OWN_CHANNEL_A_PAIR = 200

_A_SHARD = 3e10
_MOST_DROPS_A_SHARD = 100_000


def work_of(scenario: Scenario, n_files: int) -> float:
    """The work in one drop."""
    users = likely_users(scenario)
    activity = scenario.behaviour.activity
    transmissions = users * min(activity, scenario.behaviour.willingness * scenario.network.cache_size)
    interferers = min(transmissions, max(_FEWEST_INTERFERERS, transmissions / scenario.network.n_slots))
    if users > _MOST_EXACT_USERS:
        interferers = min(interferers, _FAR_FIELD_INTERFERERS)
    slowdown = 1 + 2 * (users > _MOST_IN_CACHE) + 2 * (n_files > _MOST_IN_CACHE)
    matching = users * _A_USER * slowdown * (1 + activity) / 2
    weighing = users * activity * interferers * _A_PAIR
    work = _A_DROP + matching + weighing
    if not scenario.is_fused:
        work += _PYTHON_A_DROP
    if scenario.runs_own_code:
        work += users * _OWN_CODE_A_USER
    if not scenario.channel.in_kernel:
        work += users * activity * transmissions / scenario.network.n_slots * _OWN_CHANNEL_A_PAIR
    return work


def shard_length(scenario: Scenario, n_files: int) -> int:
    """The drops in a full shard, which are 1, 2 or 5 times a power of ten."""
    affordable = min(max(_A_SHARD / work_of(scenario, n_files), 1), _MOST_DROPS_A_SHARD)
    decade = 10 ** (len(str(int(affordable))) - 1)
    return max(step * decade for step in (1, 2, 5) if step * decade <= affordable)


def shards(length: int, drops: int) -> list[tuple[int, int]]:
    """Half-open ranges of drop numbers. Their length does not depend on `drops`, so raising it keeps the full ones."""
    return [(first, min(first + length, drops)) for first in range(0, drops, length)]
