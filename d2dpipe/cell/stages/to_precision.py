"""Simulate a cell in rounds, until its standard error is small enough.

Its shards are those of a plain run with as many drops. So its tally is that run's too, and each uses what the other
has stored.
"""

from collections.abc import Callable
from dataclasses import replace

from d2dpipe.cell.stages.stage_records import Outcome, Shard, with_earlier
from d2dpipe.simulation.statistics import stopping
from d2dpipe.simulation.statistics.estimator import merged


def simulate_to_precision(
    precision: float,
    most_drops: int,
    shard_length: int,
    simulate: Callable[[range, Shard | None], Outcome],
    report: Callable[[int, float], None],
) -> Outcome:
    """Simulate round after round, and give the tally of all the drops that were taken.

    `simulate` is given the drops of a shard, and the shorter shard of the last round if there was one. `report` is
    given the drops so far, and an estimate of how many are needed.
    """
    shards: dict[int, Shard] = {}
    drops_done = 0
    drops_needed = float("inf")
    for checkpoint in stopping.checkpoints(most_drops):
        unfinished_from = drops_done - drops_done % shard_length
        for first in range(unfinished_from, checkpoint, shard_length):
            drops = range(first, min(first + shard_length, checkpoint))
            shards[first] = Shard(drops, simulate(drops, shards.get(first)))
            if drops_done and drops.stop < checkpoint:
                report(drops.stop, max(drops_needed, checkpoint))
        drops_done = checkpoint
        tally = merged(shard.outcome.array for shard in shards.values())
        if stopping.is_precise(tally, precision):
            break
        drops_needed = stopping.drops_needed(tally, precision)
        report(drops_done, drops_needed)
    outcomes = [shard.outcome for shard in shards.values()]
    return with_earlier(replace(outcomes[-1], array=tally), outcomes)
