"""Run one step of an analysis or a simulation, and see that neither its code nor its data changes meanwhile."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from d2dpipe.cell.cost import check_affordable
from d2dpipe.cell.own.data_files.ledger import Ledger
from d2dpipe.cell.own.data_files.watcher import watched
from d2dpipe.cell.parameters import MAX_DROPS
from d2dpipe.cell.stages.stage_records import Context, Outcome, Shard, Shelf, with_earlier
from d2dpipe.cell.stages.to_precision import simulate_to_precision
from d2dpipe.cell.steps import Step, shard_length_of
from d2dpipe.model.network import Floats
from d2dpipe.support.version import __version__


def _ignore(*arguments: object) -> None:
    pass


@dataclass(frozen=True)
class Surroundings:
    """A run provides these things to a step. None of it changes the step's numbers."""

    ledger: Ledger
    n_jobs: int = 1
    shelf: Shelf = field(default_factory=Shelf)
    progress: Callable[[float], None] = _ignore
    """A long step reports the fraction that it has done."""
    check_code: Callable[[list[Path]], None] = _ignore
    """It is called before and after any computing, with the user's files that own parts have imported."""


def run_step(step: Step, counts: Floats | None, analysed: Outcome | None, surroundings: Surroundings) -> Outcome:
    """Any fault but a lack of memory is raised as a ValueError that names the cell.

    `counts` are those of measured demand. A simulation needs its cell `analysed`. Measures go to `run_measures`.
    """
    context = Context(counts, surroundings.n_jobs, surroundings.progress)
    try:
        if not step.drops or not analysed:
            return _analyse(step, context, surroundings)
        if step.precision:
            return _simulate_to_precision(step, context, analysed, surroundings)
        drops = range(*step.drops)
        return _simulate(step, context, analysed, surroundings, drops, surroundings.shelf.longest(drops))
    except MemoryError:
        raise
    except Exception as error:
        raise failure_of(step, error) from error.__cause__ or error


def failure_of(step: Step, error: Exception) -> ValueError:
    cause = error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
    return ValueError(step.failure(cause))


# Each stage is imported only when it runs, since numba takes a second to load.


def _analyse(step: Step, context: Context, surroundings: Surroundings) -> Outcome:
    from d2dpipe.cell.stages.analyse import LIBRARIES, analyse

    return _guarded(lambda: analyse(step.setting, context), LIBRARIES, context, surroundings)


def _simulate(
    step: Step, context: Context, analysed: Outcome, surroundings: Surroundings, drops: range, begun: Shard | None
) -> Outcome:
    """Simulate a shard, going on from its first drops if they are `begun`."""
    from d2dpipe.cell.stages.simulate import LIBRARIES, simulate

    if begun and begun.drops == drops:
        return begun.outcome
    remaining = drops[len(begun.drops) :] if begun else drops
    tally = begun.outcome.array if begun else None
    outcome = _guarded(
        lambda: simulate(step.setting, context, analysed, remaining, tally), LIBRARIES, context, surroundings
    )
    return with_earlier(outcome, [begun.outcome] if begun else [])


def _simulate_to_precision(step: Step, context: Context, analysed: Outcome, surroundings: Surroundings) -> Outcome:
    most_drops = step.cell.point.drops

    def simulate_shard(drops: range, of_last_round: Shard | None) -> Outcome:
        at_hand = [shard for shard in (of_last_round, surroundings.shelf.longest(drops)) if shard]
        begun = max(at_hand, key=lambda shard: len(shard.drops), default=None)
        outcome = _simulate(step, context, analysed, surroundings, drops, begun)
        if not begun or begun.drops != drops:
            surroundings.shelf.keep(Shard(drops, outcome))
        return outcome

    def report(drops_done: int, drops_needed: float) -> None:
        if most_drops == MAX_DROPS:
            check_affordable(step.setting, int(analysed.numbers["n_slots"]), step.precision, drops_needed)
        surroundings.progress(min(drops_done / min(drops_needed, most_drops), 1))

    return simulate_to_precision(step.precision, most_drops, shard_length_of(step.setting), simulate_shard, report)


def _guarded(
    stage: Callable[[], Outcome], libraries: Iterable[str], context: Context, surroundings: Surroundings
) -> Outcome:
    """Run a stage, see that neither its code nor its data changed meanwhile, and record what it was computed with."""
    surroundings.check_code(context.helpers)
    outcome, data = watched(stage, surroundings.ledger)
    surroundings.check_code(context.helpers)
    return replace(outcome, versions=versions_of(libraries), data=data)


def versions_of(libraries: Iterable[str]) -> dict[str, str]:
    versions = {"d2dpipe": __version__, "python": sys.version.split()[0]}
    return versions | {name: __import__(name).__version__ for name in libraries}
