"""Run passes that do not depend on each other on several cores, for `d2dpipe.sweep`."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from functools import cache, partial

from d2dpipe.cell.own import copies
from d2dpipe.cell.own.data.ledger import Ledger
from d2dpipe.cell.own.own_part import OwnPart
from d2dpipe.cell.passes import ReadyPass, run_pass
from d2dpipe.cell.running import Surroundings
from d2dpipe.cell.stages.stage_records import Outcome, Shelf
from d2dpipe.cell.steps import Step, cost_of
from d2dpipe.support.processes import in_processes, is_worth_processes

# A step that is longer than this share of a core's work would leave the other cores idle at the end.
_LARGEST_SHARE_OF_A_CORE = 1 / 8
_SECONDS_A_BUNDLE = 0.2


def run_spread(
    passes: Sequence[ReadyPass], cores: int, ledger: Ledger, progress: Callable[[Sequence[Step], float], None]
) -> Iterator[tuple[Step, Outcome]]:
    """Yield each step with its outcome, in any order. `progress` is given the fraction done of a pass that runs here.

    Short steps go to worker processes, one core each. A long one runs here, and spreads its own work over all cores.
    """
    here = dict.fromkeys(passes)
    bundles = _bundles_for_workers(passes, cores)
    try:
        for ready, outcomes in _in_workers(bundles, cores, ledger):
            del here[ready]
            yield from zip(ready.steps, outcomes, strict=True)
    except (BrokenProcessPool, _CannotUnpackError):
        pass  # what the workers could not do is done here
    for ready in here:
        surroundings = Surroundings(ledger, cores, progress=partial(progress, ready.steps))
        yield from zip(ready.steps, _run(ready, surroundings), strict=True)


def _run(ready: ReadyPass, surroundings: Surroundings) -> list[Outcome]:
    """Run a pass without any store, and raise its first failure."""
    outcomes = []
    for result in run_pass(ready, surroundings, [Shelf() for _ in ready.steps]):
        if isinstance(result, ValueError):
            raise result
        outcomes.append(result)
    return outcomes


def _bundles_for_workers(passes: Sequence[ReadyPass], cores: int) -> list[list[ReadyPass]]:
    """Very short steps travel together, since handing one over can take longer than running it."""
    if cores == 1:
        return []
    costs = {ready: cost_of(ready.steps) for ready in passes}
    longest = _LARGEST_SHARE_OF_A_CORE * sum(cost.seconds for cost in costs.values()) / cores
    can_travel = cache(lambda part: part.packed() is not None)
    chosen = [
        ready
        for ready, cost in costs.items()
        if (cost.most_threads < cores or cost.seconds <= longest)
        and all(map(can_travel, _functions_of(ready.steps[0])))
    ]
    if len(chosen) < 2 or not is_worth_processes(sum(costs[ready].seconds for ready in chosen), cores):
        return []

    bundles: list[list[ReadyPass]] = []
    room = 0.0
    for ready in chosen:
        if room <= 0:
            bundles.append([])
            room = min(_SECONDS_A_BUNDLE, longest)
        bundles[-1].append(ready)
        room -= costs[ready].seconds
    return bundles


def _functions_of(step: Step) -> list[OwnPart]:
    """List the own functions of the step's whole cell, since a step is copied together with its cell."""
    return [value for value in (*step.cell.point.values(), *step.cell.measures) if isinstance(value, OwnPart)]


def _in_workers(
    bundles: list[list[ReadyPass]], cores: int, ledger: Ledger
) -> Iterator[tuple[ReadyPass, list[Outcome]]]:
    if not bundles:
        return
    calls = (partial(_run_bundle, copies.pickled_with_modules(bundle) or b"", ledger) for bundle in bundles)
    with in_processes(calls, cores) as results:
        for bundle, outcomes in zip(bundles, results, strict=True):
            yield from zip(bundle, outcomes, strict=True)


class _CannotUnpackError(Exception):
    """A function was copied, but refers to something that a worker does not have."""


def _run_bundle(packed: bytes, ledger: Ledger) -> list[list[Outcome]]:
    try:
        bundle: list[ReadyPass] = pickle.loads(packed)
    except Exception:
        raise _CannotUnpackError from None
    return [_run(ready, Surroundings(ledger)) for ready in bundle]
