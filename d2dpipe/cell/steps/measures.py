"""The steps of a cell's measures draw its drops in full, once for all the measures that need them.

Each measure still has an outcome or a failure of its own.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

from d2dpipe.cell.context import Context
from d2dpipe.cell.own.calling import given_parameters
from d2dpipe.cell.parameters import MEASURE, Setting
from d2dpipe.cell.steps.model_inputs import requests, with_slots
from d2dpipe.cell.steps.outcome import KeptShards, Outcome, Shard, with_earlier
from d2dpipe.cell.steps.parts import built
from d2dpipe.cell.steps.scenario import built_scenario, shard_length_of
from d2dpipe.model.network import Floats
from d2dpipe.simulation.kernel.outcomes import ONE
from d2dpipe.simulation.run import MeasureFunction, Measuring, take_measures
from d2dpipe.simulation.shards import shards
from d2dpipe.simulation.statistics.summary import Summary, whole_summary
from d2dpipe.simulation.statistics.tally import total
from d2dpipe.support.messages import Fault

MeasureResult: TypeAlias = Outcome | Fault | Exception
"""A `Fault` is the measure's own. An exception came from anything else that was run for it."""


@dataclass
class _Member:
    """A member is one of the measures that are taken together, as far as it has come."""

    setting: Setting
    kept: KeptShards
    shards: list[Outcome] = field(default_factory=list)
    begun: Shard | None = None
    """An earlier run may have measured the first drops of the shard that is under way."""
    failure: Fault | Exception | None = None


def measure(
    settings: Sequence[Setting],
    counts: Floats | None,
    analysed: Outcome,
    drops: range,
    tallied: Outcome | None,
    kept: Sequence[KeptShards],
    context: Context,
) -> list[MeasureResult]:
    """Take each setting's measure in one shard of `drops`, going on from what is `kept` of it.

    A cell with a precision gives its finished simulation as `tallied`. The measures then take the drops that it took.
    """
    members = [_Member(setting, its_kept) for setting, its_kept in zip(settings, kept, strict=True)]
    its_shards = _shards_of(settings[0], tallied) if tallied else [drops]
    for done, shard in enumerate(its_shards):
        context.progress(done / len(its_shards))
        waiting = _lacking(members, shard)
        if not waiting:
            continue
        take = partial(_take_watched, counts=counts, analysed=analysed, drops=shard, context=context)
        for member, result in zip(waiting, _together_or_alone(take, waiting), strict=True):
            if not isinstance(result, Outcome):
                member.failure = result
                continue
            outcome = with_earlier(result, [member.begun.outcome] if member.begun else [])
            member.shards.append(outcome)
            if tallied:
                member.kept.keep(Shard(shard, outcome))
    return [member.failure or _whole(member.shards, tallied) for member in members]


def _shards_of(setting: Setting, tallied: Outcome) -> list[range]:
    """Cut the drops of a cell with a precision as a plain run would, so that both give the same numbers."""
    drops = int(total(tallied.array, ONE))
    return [range(*shard) for shard in shards(shard_length_of(setting), drops)]


def _lacking(members: list[_Member], drops: range) -> list[_Member]:
    """Give each member what is kept of this shard, and list those that lack any of its drops and have not failed."""
    lacking = []
    for member in members:
        if member.failure:
            continue
        member.begun = member.kept.longest(drops)
        if member.begun and member.begun.drops == drops:
            member.shards.append(member.begun.outcome)
        else:
            lacking.append(member)
    return lacking


def _whole(outcomes: list[Outcome], tallied: Outcome | None) -> Outcome:
    if not tallied:
        return outcomes[0]
    summary = whole_summary(outcome.array for outcome in outcomes)
    return with_earlier(replace(outcomes[-1], array=summary.as_array()), [tallied, *outcomes])


def _together_or_alone(
    take: Callable[[list[_Member]], Sequence[MeasureResult]], members: list[_Member]
) -> Sequence[MeasureResult]:
    """A failure of the whole, as when a file changes, does not say whose fault it is. So each then goes alone."""
    try:
        return take(members)
    except MemoryError:
        raise
    except Exception as error:
        if len(members) == 1:
            return [error]
    return [_together_or_alone(take, [member])[0] for member in members]


def _take_watched(
    members: list[_Member], counts: Floats | None, analysed: Outcome, drops: range, context: Context
) -> list[Outcome | Fault]:
    settings = [member.setting for member in members]
    return context.watch_measures(partial(_take, members, counts, analysed, drops, context), settings)


def _take(
    members: list[_Member], counts: Floats | None, analysed: Outcome, drops: range, context: Context
) -> list[Outcome | Fault]:
    """Take the members' measures in these drops. The fault of one is returned, and that of the drops is raised."""
    n_slots = int(analysed.numbers["n_slots"])
    setting = with_slots(members[0].setting, n_slots)
    q = requests(setting, counts)
    results: dict[int, Outcome | Fault] = {}
    with built_scenario(setting, context.helpers) as scenario, ExitStack() as stack:
        loaded: dict[int, Measuring] = {}
        for index, member in enumerate(members):
            try:
                function = stack.enter_context(_built_measure(with_slots(member.setting, n_slots), context.helpers))
            except ValueError as error:
                results[index] = Fault.of(error)
                continue
            first = member.begun.drops.stop if member.begun else drops.start
            summary = Summary.from_array(member.begun.outcome.array) if member.begun else Summary()
            loaded[index] = Measuring(function, first, summary)
        measures = list(loaded.values())
        taken = take_measures(q, analysed.array, scenario, setting.seed, measures, drops.stop, n_jobs=context.n_jobs)
    for index, result in zip(loaded, taken, strict=True):
        results[index] = result if isinstance(result, Fault) else Outcome({}, result.as_array())
    return [results[index] for index in range(len(members))]


@contextmanager
def _built_measure(setting: Setting, helpers: list[Path]) -> Iterator[MeasureFunction]:
    """A built-in measure is a function like a user's, so it needs no `build` of its own."""
    if isinstance(setting.measure, str):
        function = getattr(MEASURE.module(setting.measure), setting.measure)
        yield partial(function, parameters=given_parameters("measure", setting, setting.n_slots))
        return
    with built("measure", setting, helpers) as own_measure:
        yield own_measure
