"""Simulate a cell from one checkpoint to the next, until its standard error is small enough.

Its shards are those of a plain run with as many drops. So its tally is that run's too, and each uses what the other
has stored.
"""

from collections.abc import Callable
from dataclasses import replace

from d2dpipe.cell.context import Context
from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.steps.outcome import KeptShards, Outcome, Shard, with_earlier
from d2dpipe.cell.steps.scenario import shard_length_of
from d2dpipe.cell.steps.simulation import simulate_shard
from d2dpipe.model.network import Floats
from d2dpipe.simulation.statistics import stopping
from d2dpipe.simulation.statistics.estimator import merged


def simulate_to_precision(
    setting: Setting,
    counts: Floats | None,
    analysed: Outcome,
    precision: float,
    most_drops: int,
    kept: KeptShards,
    context: Context,
    report: Callable[[int, float], None],
) -> Outcome:
    """Give the tally of all the drops that were taken.

    `report` is given the drops so far, and an estimate of how many are needed.
    """
    shard_length = shard_length_of(setting)
    shards: dict[int, Shard] = {}

    def add_shard(drops: range) -> None:
        """Go on from what the last checkpoint or an earlier run left of this shard, whichever is longer."""
        at_hand = [shard for shard in (shards.get(drops.start), kept.longest(drops)) if shard]
        begun = max(at_hand, key=lambda shard: len(shard.drops), default=None)
        shards[drops.start] = Shard(drops, simulate_shard(setting, counts, analysed, drops, begun, context))
        if not begun or begun.drops != drops:
            kept.keep(shards[drops.start])

    drops_done = 0
    drops_needed = float("inf")
    for checkpoint in stopping.checkpoints(most_drops):
        unfinished_from = drops_done - drops_done % shard_length
        for first in range(unfinished_from, checkpoint, shard_length):
            drops = range(first, min(first + shard_length, checkpoint))
            add_shard(drops)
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
