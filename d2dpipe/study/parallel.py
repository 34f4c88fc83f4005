"""Choose which passes of `d2dpipe.sweep` go to worker processes, and run them. None of them depends on another."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from typing import Any

from d2dpipe.cell.cost import Cost
from d2dpipe.cell.own.data_files.ledger import Ledger
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.passes import ReadyPass, run_unstored
from d2dpipe.cell.running import Surroundings
from d2dpipe.cell.stages.stage_records import Outcome
from d2dpipe.cell.steps import Step, cost_of
from d2dpipe.model.network import Floats
from d2dpipe.support import copies
from d2dpipe.support.parallel import in_workers, is_worth_workers
from d2dpipe.support.state import KeepsStateError, check_repeats, state_of

# A step that is longer than this share of a core's work would leave the other cores idle at the end.
_LARGEST_SHARE_OF_A_CORE = 1 / 8
_SECONDS_A_CHUNK = 0.2
_DROPS_REPEATED = 4


def run_spread(
    passes: Sequence[ReadyPass], cores: int, ledger: Ledger, progress: Callable[[Sequence[Step], float], None]
) -> Iterator[tuple[Step, Outcome]]:
    """Yield each step with its outcome, in any order. `progress` is given the fraction done of a pass that runs here.

    Short steps go to worker processes, one core each. A long one runs here, and spreads its own work over all cores.
    """
    here = dict.fromkeys(passes)
    keeps_state = False
    try:
        for ready, outcomes in _run_in_workers(_chunks_for_workers(passes, cores), cores, ledger):
            del here[ready]
            yield from zip(ready.steps, outcomes, strict=True)
    except BrokenExecutor:
        pass  # what the workers could not do is done here
    except KeepsStateError:
        keeps_state = True
    for ready in here:
        n_jobs = 1 if keeps_state and _functions_run_by(ready) else cores
        surroundings = Surroundings(ledger, n_jobs, progress=partial(progress, ready.steps))
        yield from zip(ready.steps, run_unstored(ready, surroundings), strict=True)


def _chunks_for_workers(passes: Sequence[ReadyPass], cores: int) -> list[list[ReadyPass]]:
    """Very short steps share a chunk, since handing one over can take longer than running it."""
    if cores == 1:
        return []
    costs = {ready: cost_of(ready.steps) for ready in passes}
    longest = _LARGEST_SHARE_OF_A_CORE * sum(cost.seconds for cost in costs.values()) / cores
    side_by_side = _shards_side_by_side(costs, cores)
    can_be_copied = cache(lambda part: part.packed() is not None)
    chosen = [
        ready
        for ready, cost in costs.items()
        if (cost.most_threads < cores or cost.seconds <= longest or ready in side_by_side)
        and all(map(can_be_copied, _functions_copied_with(ready)))
    ]
    if len(chosen) < 2 or not is_worth_workers(sum(costs[ready].seconds for ready in chosen), cores):
        return []

    chunks: list[list[ReadyPass]] = []
    room = 0.0
    for ready in chosen:
        if room <= 0:
            chunks.append([])
            room = min(_SECONDS_A_CHUNK, longest)
        chunks[-1].append(ready)
        room -= costs[ready].seconds
    return chunks


def _shards_side_by_side(costs: Mapping[ReadyPass, Cost], cores: int) -> set[ReadyPass]:
    """Pick the shards with own code that fill all cores, one each.

    Loading that code for every shard would hold up the main process. Its time is unknown, but the full shards of one
    simulation take equally long.
    """
    equally_long: dict[object, list[ReadyPass]] = defaultdict(list)
    for ready, cost in costs.items():
        step = ready.steps[0]
        if step.drops and not cost.known:
            equally_long[step.cell.position, len(range(*step.drops))].append(ready)
    return {ready for shards in equally_long.values() for ready in shards[: len(shards) // cores * cores]}


def _functions_copied_with(ready: ReadyPass) -> list[OwnPart]:
    """List the own functions of the pass's whole cell, since a step is copied together with its cell."""
    cell = ready.steps[0].cell
    return [value for value in (*cell.point.values(), *cell.measures) if isinstance(value, OwnPart)]


def _functions_run_by(ready: ReadyPass) -> tuple[OwnPart, ...]:
    return tuple(part for step in ready.steps for part in step.own.values())


def _run_in_workers(
    chunks: list[list[ReadyPass]], cores: int, ledger: Ledger
) -> Iterator[tuple[ReadyPass, list[Outcome]]]:
    if not chunks:
        return
    checked = _first_with_each_function(chunks)
    calls = (partial(_run_chunk, _packed(chunk), [ready in checked for ready in chunk], ledger) for chunk in chunks)
    with in_workers(calls, cores) as results:
        for chunk, outcomes in zip(chunks, results, strict=True):
            yield from zip(chunk, outcomes, strict=True)


def _first_with_each_function(chunks: list[list[ReadyPass]]) -> set[ReadyPass]:
    """Pick the first pass that runs each combination of own functions. It shows whether they may run as copies."""
    first: dict[tuple[OwnPart, ...], ReadyPass] = {}
    for ready in chain.from_iterable(chunks):
        if functions := _functions_run_by(ready):
            first.setdefault(functions, ready)
    return set(first.values())


def _packed(chunk: list[ReadyPass]) -> Any:
    """Looking for the user's modules takes long, and only a function can bring any."""
    has_functions = any(part.function for ready in chunk for part in _functions_copied_with(ready))
    copy = copies.pickled_with_modules(chunk) if has_functions else copies.pickled(chunk)
    return copies.Packed(copy or b"")


def _run_chunk(chunk: list[ReadyPass], checked: list[bool], ledger: Ledger) -> list[list[Outcome]]:
    surroundings = Surroundings(ledger)
    return [
        _run_and_check(ready, surroundings) if is_checked else run_unstored(ready, surroundings)
        for ready, is_checked in zip(chunk, checked, strict=True)
    ]


def _run_and_check(ready: ReadyPass, surroundings: Surroundings) -> list[Outcome]:
    """Run a pass, and raise KeepsStateError if it does not repeat. Of a simulation, a few drops are enough."""
    functions = [part.function for part in _functions_run_by(ready)]
    before = state_of(functions)
    outcomes = run_unstored(ready, surroundings)
    if state_of(functions) == before:
        return outcomes
    if ready.steps[0].drops:
        steps = [replace(step, drops=(0, _DROPS_REPEATED), precision=0) for step in ready.steps]
        few_drops = partial(_arrays_of, replace(ready, steps=steps, tallied=None), surroundings)
        check_repeats(few_drops, few_drops())
    else:
        check_repeats(partial(_arrays_of, ready, surroundings), [outcome.array for outcome in outcomes])
    return outcomes


def _arrays_of(ready: ReadyPass, surroundings: Surroundings) -> list[Floats]:
    return [outcome.array for outcome in run_unstored(ready, surroundings)]
