"""Run passes that do not depend on each other on several cores, for `d2dpipe.sweep`."""

import pickle
import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from functools import cache, partial
from itertools import chain

import numpy as np

from d2dpipe.cell.context import Context
from d2dpipe.cell.cost import Cost, cost_of
from d2dpipe.cell.own.data_files.ledger import Ledger
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.plan import Step, Task
from d2dpipe.cell.run import run_unstored
from d2dpipe.cell.steps.outcome import Outcome
from d2dpipe.support import copies
from d2dpipe.support.parallel import in_processes, is_worth_processes

# A step that is longer than this share of a core's work would leave the other cores idle at the end.
_LARGEST_SHARE_OF_A_CORE = 1 / 8
_SECONDS_A_BUNDLE = 0.2


class _CannotUnpackError(Exception):
    """A function was copied, but refers to something that a worker does not have."""


class _RemembersError(Exception):
    """A function's result depends on its earlier calls, so its copies would each repeat what the others drew."""


def run_spread(
    passes: Sequence[Task], cores: int, ledger: Ledger, progress: Callable[[Sequence[Step], float], None]
) -> Iterator[tuple[Step, Outcome]]:
    """Yield each step with its outcome, in any order. `progress` is given the fraction done of a pass that runs here.

    Short steps go to worker processes, one core each. A long one runs here, and spreads its own work over all cores.
    """
    here = dict.fromkeys(passes)
    bundles = _bundles_for_workers(passes, cores)
    cores_for_own_code = cores
    try:
        for ready, outcomes in _in_workers(bundles, cores, ledger):
            del here[ready]
            yield from zip(ready.steps, outcomes, strict=True)
    except (BrokenProcessPool, _CannotUnpackError):
        pass  # what the workers could not do is done here
    except _RemembersError:
        cores_for_own_code = 1
    for ready in here:
        n_jobs = cores_for_own_code if _functions_run_by(ready) else cores
        surroundings = Context(ledger, n_jobs, progress=partial(progress, ready.steps))
        yield from zip(ready.steps, run_unstored(ready, surroundings), strict=True)


def _bundles_for_workers(passes: Sequence[Task], cores: int) -> list[list[Task]]:
    """Very short steps travel together, since handing one over can take longer than running it."""
    if cores == 1:
        return []
    costs = {ready: cost_of(ready.steps) for ready in passes}
    longest = _LARGEST_SHARE_OF_A_CORE * sum(cost.seconds for cost in costs.values()) / cores
    in_rounds = _in_whole_rounds(costs, cores)
    can_travel = cache(lambda part: part.packed() is not None)
    chosen = [
        ready
        for ready, cost in costs.items()
        if (cost.most_threads < cores or cost.seconds <= longest or ready in in_rounds)
        and all(map(can_travel, _functions_copied_with(ready)))
    ]
    if len(chosen) < 2 or not is_worth_processes(sum(costs[ready].seconds for ready in chosen), cores):
        return []

    bundles: list[list[Task]] = []
    room = 0.0
    for ready in chosen:
        if room <= 0:
            bundles.append([])
            room = min(_SECONDS_A_BUNDLE, longest)
        bundles[-1].append(ready)
        room -= costs[ready].seconds
    return bundles


def _in_whole_rounds(costs: Mapping[Task, Cost], cores: int) -> set[Task]:
    """Pick the shards with own code that fill all cores, one each.

    Loading that code for every shard would hold up the main process. Its time is unknown, but the full shards of one
    simulation take equally long.
    """
    equally_long: dict[object, list[Task]] = defaultdict(list)
    for ready, cost in costs.items():
        step = ready.steps[0]
        if step.drops and not cost.known:
            equally_long[step.cell.position, len(range(*step.drops))].append(ready)
    return {ready for shards in equally_long.values() for ready in shards[: len(shards) // cores * cores]}


def _functions_copied_with(ready: Task) -> list[OwnPart]:
    """List the own functions of the pass's whole cell, since a step is copied together with its cell."""
    cell = ready.steps[0].cell
    return [value for value in (*cell.point.values(), *cell.measures) if isinstance(value, OwnPart)]


def _functions_run_by(ready: Task) -> tuple[OwnPart, ...]:
    return tuple(part for step in ready.steps for part in step.own.values())


def _in_workers(bundles: list[list[Task]], cores: int, ledger: Ledger) -> Iterator[tuple[Task, list[Outcome]]]:
    if not bundles:
        return
    on_trial = _first_with_each_function(bundles)
    calls = (
        partial(_run_bundle, _packed(bundle), [ready in on_trial for ready in bundle], ledger) for bundle in bundles
    )
    with in_processes(calls, cores) as results:
        for bundle, outcomes in zip(bundles, results, strict=True):
            yield from zip(bundle, outcomes, strict=True)


def _first_with_each_function(bundles: list[list[Task]]) -> set[Task]:
    """Pick the first pass that runs each combination of own functions."""
    first: dict[tuple[OwnPart, ...], Task] = {}
    for ready in chain.from_iterable(bundles):
        if functions := _functions_run_by(ready):
            first.setdefault(functions, ready)
    return set(first.values())


def _packed(bundle: list[Task]) -> bytes:
    """Looking for the user's modules takes long, and only a function can bring any."""
    has_functions = any(part.function for ready in bundle for part in _functions_copied_with(ready))
    copy = copies.pickled_with_modules(bundle) if has_functions else copies.pickled(bundle)
    return copy or b""


def _run_bundle(packed: bytes, on_trial: list[bool], ledger: Ledger) -> list[list[Outcome]]:
    """The first pass with some functions is on trial, and shows whether they may run as copies."""
    try:
        bundle: list[Task] = pickle.loads(packed)
    except Exception:
        raise _CannotUnpackError from None
    surroundings = Context(ledger)
    return [
        _run_on_trial(ready, surroundings) if is_on_trial else run_unstored(ready, surroundings)
        for ready, is_on_trial in zip(bundle, on_trial, strict=True)
    ]


def _run_on_trial(ready: Task, surroundings: Context) -> list[Outcome]:
    before = state_of(_functions_run_by(ready))
    outcomes = run_unstored(ready, surroundings)
    if state_of(_functions_run_by(ready)) != before and not repeats(ready, outcomes, surroundings):
        raise _RemembersError
    return outcomes


_DROPS_REPEATED = 4


def state_of(parts: Iterable[OwnPart]) -> bytes | None:
    """Copy all that the functions could remember, the shared random numbers of Python and NumPy included."""
    functions = [part.function for part in parts]
    return copies.pickled((functions, random.getstate(), np.random.get_state()))  # noqa: NPY002


def repeats(ready: Task, outcomes: list[Outcome], surroundings: Context) -> bool:
    """Tell whether a pass that gave these outcomes gives them again. Of a simulation, a few drops are enough."""
    if ready.steps[0].drops:
        steps = [replace(step, drops=(0, _DROPS_REPEATED), precision=0) for step in ready.steps]
        ready = replace(ready, steps=steps, tallied=None)
        outcomes = run_unstored(ready, surroundings)
    again = run_unstored(ready, surroundings)
    pairs = zip(outcomes, again, strict=True)
    return all(np.array_equal(one.array, other.array, equal_nan=True) for one, other in pairs)
