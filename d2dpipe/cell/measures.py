"""A sweep declares a measure by its function, its labels, and the variables that it adds to the dataset."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from d2dpipe.cell.own.inspection import labels_of, own_labels
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import MEASURE
from d2dpipe.cell.values.parts import MeasureChoice
from d2dpipe.cell.variables import VARIABLES, Variable

_NAME = re.compile(r"[^\W\d]\w{0,99}")


@dataclass(frozen=True)
class Measure:
    # A dataset's recipe holds the `repr`, which must not change when the user's folder moves.
    choice: MeasureChoice = field(repr=False)
    name: str
    long_name: str
    units: str

    @property
    def mean(self) -> Variable:
        return Variable(f"{self.name}_sim", self.long_name, self.units, measure=self.name)

    @property
    def error(self) -> Variable:
        long_name = f"standard error of the mean {self.long_name}"
        return Variable(f"{self.mean.name}_se", long_name, self.units, error_of=self.mean.name)

    @property
    def percentiles(self) -> Variable:
        return Variable(f"{self.name}_percentiles", self.long_name, self.units, measure=self.name, per_percentile=True)

    @property
    def percentile_errors(self) -> Variable:
        """A sweep that has this name as a key of its grid keeps it, and its dataset lacks this variable."""
        of = self.percentiles.name
        long_name = f"standard error of the percentiles of the {self.long_name}"
        return Variable(f"{of}_se", long_name, self.units, error_of=of, per_percentile=True)

    @property
    def variable_names(self) -> tuple[str, ...]:
        """No key of the grid may have one of these names."""
        return self.mean.name, self.error.name, self.percentiles.name, f"{self.mean.name}_blocks"


def name_of(choice: MeasureChoice) -> str:
    return choice if isinstance(choice, str) else choice.name


def built_in_function(name: str) -> Callable[..., Any]:
    function: Callable[..., Any] = getattr(MEASURE.module(name), name)
    return function


def read_measures(raw: object) -> tuple[Measure, ...]:
    """Read the measures of the key `measures`, which is a list of them or just one."""
    entries = raw if isinstance(raw, list | tuple | np.ndarray) else [raw]
    measures: dict[str, Measure] = {}
    for entry in entries:
        choice = MEASURE.read(entry)
        assert isinstance(choice, str | OwnPart)
        measure = _declared(choice)
        _check_name(measure)
        if measure.name in measures:
            raise ValueError(
                f"two measures are called {measure.name}, and both would give the variable {measure.mean.name}; "
                "leave one out or rename it"
            )
        measures[measure.name] = measure
    return tuple(measures.values())


def _declared(choice: MeasureChoice) -> Measure:
    labels = own_labels(choice) if isinstance(choice, OwnPart) else labels_of(built_in_function(choice))
    return Measure(choice, name_of(choice), labels.long_name or name_of(choice), labels.units)


def _check_name(measure: Measure) -> None:
    if not _NAME.fullmatch(measure.name):
        raise ValueError(
            f"a measure's variables are named after its function, and {measure.name!r} cannot name one; "
            "define the function with `def`"
        )
    if measure.mean.name in VARIABLES:
        raise ValueError(
            f"the measure {measure.name} would give the variable {measure.mean.name}, which every dataset already "
            "has; rename the function"
        )
