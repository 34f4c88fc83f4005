"""When a simulation to a set precision may stop.

A simulation looks at its standard error only at fixed checkpoints. To stop as soon as that error is small would
mislead where an outcome is rare: a run that by chance has seen few such outcomes also has too small an error, and so it
would stop first. The rule therefore allows for 12 requests more with the rare outcome than were seen, and stops once

    spread² + 12/requests² ≤ precision²,

where `spread` is the standard error from the spread between drops. The second term falls with the square of the drops,
so it costs next to nothing where both outcomes are common.

Rare failures need more care than rare successes, since they come in clumps: where nobody holds a file, all who want it
fail together. Above a probability of 0.9, the rule therefore also waits until 10 requests are within the precision.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from d2dpipe.model.network import Floats
from d2dpipe.simulation.kernel.outcomes import ONE, REQUESTS, SUCCESSES
from d2dpipe.simulation.statistics.estimator import share_of_requests
from d2dpipe.simulation.statistics.tally import ALL_SELF_SERVED, total

# Each checkpoint is about a quarter above the one before. The stored shards end at them, so do not tune them.
_FIRST_DECADE = (100, 125, 160, 200, 250, 320, 400, 500, 640, 800)
# For rare events that come singly, n more of them keep the bias from stopping below 1/√(8n) of a standard error.
_UNSEEN_EVENTS = 12
_FAILURES_ARE_RARE_ABOVE = 0.9
_UNSEEN_CLUMP = 10


class _Uncertainty(NamedTuple):
    """The terms of the rule, as probabilities. The first falls as 1/√drops, and the others as 1/drops."""

    spread: float
    unseen_events: float = 0.0
    unseen_clump: float = 0.0


def checkpoints(most: int) -> Iterator[int]:
    """The rising numbers of drops at which a simulation may stop. The last is `most`, and there is none for 0."""
    ladder = (step * 10**decade for decade in itertools.count() for step in _FIRST_DECADE)
    yield from itertools.takewhile(lambda drops: drops < most, ladder)
    if most > 0:
        yield most


def is_precise(tally: Floats, precision: float) -> bool:
    """Whether the drops up to a checkpoint are enough. If so, `stated_error` is at most the precision."""
    uncertainty = _uncertainty(tally)
    if uncertainty is None:
        return False
    return (
        math.hypot(uncertainty.spread, uncertainty.unseen_events) <= precision and uncertainty.unseen_clump <= precision
    )


def drops_needed(tally: Floats, precision: float) -> float:
    """An estimate of the drops that the precision takes in all, with those of the tally.

    While too few drops have had a request to tell, it is the least that could be enough, and grows with the tally.
    """
    drops = total(tally, ONE)
    uncertainty = _uncertainty(tally)
    if uncertainty is None:
        requests_needed = math.sqrt(_UNSEEN_EVENTS) / precision
        return drops * max(requests_needed / max(total(tally, REQUESTS), 1), 2)
    # With x times the drops, the rule is spread²/x + unseen²/x² = precision². A product overflows more gently than **.
    spread = uncertainty.spread / precision
    half = spread * spread / 2
    times = half + math.hypot(half, uncertainty.unseen_events / precision)
    return drops * max(times, uncertainty.unseen_clump / precision)


def stated_error(tally: Floats) -> float:
    """The standard error of the offloading probability, for a simulation that chose when to stop.

    It is the estimator's own, unless what the rule allows for is larger. An interval from the few rare events that were
    seen would cover the truth too seldom.
    """
    uncertainty = _uncertainty(tally)
    return math.nan if uncertainty is None else max(uncertainty)


def _uncertainty(tally: Floats) -> _Uncertainty | None:
    """None until two drops have had requests."""
    probability, error = share_of_requests(tally, SUCCESSES)
    if math.isnan(error):
        return None
    if tally[ALL_SELF_SERVED]:
        return _Uncertainty(error)
    one_request = 1 / total(tally, REQUESTS)
    # The estimator gives no error below one request, and that floor is no spread that was seen.
    spread = error if error > one_request else 0.0
    clump = _UNSEEN_CLUMP if probability > _FAILURES_ARE_RARE_ABOVE else 0
    return _Uncertainty(spread, math.sqrt(_UNSEEN_EVENTS) * one_request, clump * one_request)
