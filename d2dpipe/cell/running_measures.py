"""Run the steps of several measures in one pass over their drops. Each still has an outcome or a failure of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from d2dpipe.cell.code_digest import users_code_of
from d2dpipe.cell.own.data.data_file import DataFile
from d2dpipe.cell.own.data.watching import watched
from d2dpipe.cell.own.own_part import OwnPart
from d2dpipe.cell.running import Surroundings, failure_of, versions_of
from d2dpipe.cell.stages.stage_records import Context, Outcome, Shard, Shelf, with_earlier
from d2dpipe.cell.steps import Step, shard_length_of
from d2dpipe.model.network import Floats
from d2dpipe.simulation.kernel.outcomes import ONE
from d2dpipe.simulation.statistics.summary import whole_summary
from d2dpipe.simulation.statistics.tally import total


@dataclass(frozen=True)
class MeasureInputs:
    """The measures of one cell all start from these."""

    counts: Floats | None
    """Only a cell with measured demand has counts."""
    analysed: Outcome
    tallied: Outcome | None = None
    """A cell with a precision has its finished simulation here. The measures take as many drops as it did."""


@dataclass
class _Member:
    """A member is one step of a pass, as far as it has come."""

    step: Step
    shelf: Shelf
    shards: list[Outcome] = field(default_factory=list)
    begun: Shard | None = None
    """Its shelf may hold the first drops of the shard that is under way."""
    failure: ValueError | None = None


def run_measures(
    steps: Sequence[Step], inputs: MeasureInputs, surroundings: Surroundings, shelves: Sequence[Shelf]
) -> list[Outcome | ValueError]:
    """Give the outcome of each step, or the error that names its fault and its cell.

    Each step has a shelf of its own.
    """
    members = [_Member(step, shelf) for step, shelf in zip(steps, shelves, strict=True)]
    shards = _shards_of(steps[0], inputs.tallied)
    for done, drops in enumerate(shards):
        surroundings.progress(done / len(shards))
        _add_shard([member for member in members if not member.failure], drops, inputs, surroundings)
    return [member.failure or _whole(member.shards, inputs.tallied) for member in members]


def _shards_of(step: Step, tallied: Outcome | None) -> list[range]:
    """Cut the drops of a cell with a precision as a plain run would, so that both give the same numbers."""
    assert step.drops
    if not tallied:
        return [range(*step.drops)]
    drops = range(int(total(tallied.array, ONE)))
    length = shard_length_of(step.setting)
    return [drops[first : first + length] for first in drops[::length]]


def _whole(shards: list[Outcome], tallied: Outcome | None) -> Outcome:
    if not tallied:
        return shards[0]
    summary = whole_summary(shard.array for shard in shards)
    return with_earlier(replace(shards[-1], array=summary.as_array()), [tallied, *shards])


def _add_shard(members: list[_Member], drops: range, inputs: MeasureInputs, surroundings: Surroundings) -> None:
    """Give each member its shard of these drops, from its shelf or else by measuring what that lacks."""
    waiting = []
    for member in members:
        member.begun = member.shelf.longest(drops)
        if member.begun and member.begun.drops == drops:
            member.shards.append(member.begun.outcome)
        else:
            waiting.append(member)
    if not waiting:
        return
    results = _together_or_alone(waiting, drops, inputs, surroundings)
    for member, result in zip(waiting, results, strict=True):
        if isinstance(result, ValueError):
            member.failure = result
            continue
        member.shards.append(result)
        if member.step.precision:
            member.shelf.keep(Shard(drops, result))


def _together_or_alone(
    members: list[_Member], drops: range, inputs: MeasureInputs, surroundings: Surroundings
) -> list[Outcome | ValueError]:
    """A pass that fails as a whole, as when a file changes, does not say whose fault it is. So each then goes alone."""
    try:
        return _together(members, drops, inputs, surroundings)
    except MemoryError:
        raise
    except Exception as error:
        if len(members) == 1:
            failure = failure_of(members[0].step, error)
            failure.__cause__ = error.__cause__ or error
            return [failure]
    results = []
    for member in members:
        results += _together_or_alone([member], drops, inputs, surroundings)
    return results


def _together(
    members: list[_Member], drops: range, inputs: MeasureInputs, surroundings: Surroundings
) -> list[Outcome | ValueError]:
    """Take all the measures in these drops. Each goes on from the shard that it has begun, if it has one."""
    # These are imported only now, since numba takes a second to load.
    from d2dpipe.cell.stages.measure import LIBRARIES, Wanted, measure
    from d2dpipe.simulation.run import Fault

    wanted = []
    for member in members:
        if member.begun:
            wanted.append(Wanted(member.step.setting, member.begun.drops.stop, member.begun.outcome.array))
        else:
            wanted.append(Wanted(member.step.setting, drops.start, None))
    context = Context(inputs.counts, surroundings.n_jobs)
    surroundings.check_code(context.helpers)
    taken, data = watched(lambda: measure(wanted, context, inputs.analysed, drops.stop), surroundings.ledger)
    surroundings.check_code(context.helpers)

    results: list[Outcome | ValueError] = []
    for member, result in zip(members, taken, strict=True):
        if isinstance(result, Fault):
            failure = ValueError(member.step.failure(result.message))
            failure.add_note(result.traceback)
            results.append(failure)
            continue
        its_data = _data_of(member.step, [each.step for each in members], data)
        outcome = replace(result, versions=versions_of(LIBRARIES), data=its_data)
        results.append(with_earlier(outcome, [member.begun.outcome] if member.begun else []))
    return results


def _data_of(step: Step, one_pass: list[Step], data: tuple[DataFile, ...]) -> tuple[DataFile, ...]:
    """Pick the files that may have decided the step, from all that its pass has read.

    A helper module that several measures import as they run is loaded only once, and only the first of them is seen
    to read its data. So a measure also depends on the files of those that share a helper with it.
    """
    own_readers = {part.label for part in step.own.values()}
    files = [file for file in data if file.reader in own_readers]
    of_others = [file for file in data if file.reader not in own_readers]
    if of_others and isinstance(step.measure, OwnPart) and (helpers := _helpers_of(step)):
        sharing = {str(other.measure) for other in one_pass if helpers & _helpers_of(other)}
        files += [
            file.as_read_by(step.measure.label, step.measure.folder) for file in of_others if file.reader in sharing
        ]
    return tuple(files)


def _helpers_of(step: Step) -> set[Path]:
    """Find the user's files that the step's measure imports."""
    if not isinstance(step.measure, OwnPart) or not step.measure.file:
        return set()
    return set(map(Path, users_code_of(step.measure.file).files)) - {step.measure.file}
