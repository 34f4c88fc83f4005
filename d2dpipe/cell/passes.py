"""Run one pass. The workflow and `d2dpipe.sweep` both do that here, so they give the same numbers.

A pass is what runs at one go. That is a single step, except that the measures of one shard share a pass over its drops.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from d2dpipe.cell.running import Surroundings, run_step
from d2dpipe.cell.running_measures import MeasureInputs, run_measures
from d2dpipe.cell.stages.stage_records import Outcome, Shelf
from d2dpipe.cell.steps import Step
from d2dpipe.model.network import Floats


@dataclass(frozen=True, eq=False)
class ReadyPass:
    """A pass is ready once the outcomes that it builds on are at hand."""

    steps: Sequence[Step]
    counts: Floats | None
    """Only a cell with measured demand has these."""
    analysed: Outcome | None = None
    """Every pass but the analysis itself builds on its cell's analysis."""
    tallied: Outcome | None = None
    """The measures of a cell with a precision also need its finished simulation, since they take as many drops."""


def run_pass(ready: ReadyPass, surroundings: Surroundings, shelves: Sequence[Shelf]) -> list[Outcome | ValueError]:
    """Give the outcome of each step, or the error that names its fault and its cell. Each step has its own shelf."""
    first = ready.steps[0]
    if first.measure:
        assert ready.analysed
        inputs = MeasureInputs(ready.counts, ready.analysed, ready.tallied)
        return run_measures(ready.steps, inputs, surroundings, shelves)
    try:
        return [run_step(first, ready.counts, ready.analysed, replace(surroundings, shelf=shelves[0]))]
    except ValueError as error:
        return [error]


def run_unstored(ready: ReadyPass, surroundings: Surroundings) -> list[Outcome]:
    """Run a pass without any store, and raise its first failure."""
    outcomes = []
    for result in run_pass(ready, surroundings, [Shelf() for _ in ready.steps]):
        if isinstance(result, ValueError):
            raise result
        outcomes.append(result)
    return outcomes
