"""A `Sweep` has axes and fixed parameters, which together span the points of its grid."""

import itertools
import math
import numbers
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from d2dpipe.cell.measures import Measure
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import PARAMETERS, PART_KINDS, Point
from d2dpipe.cell.values.data import MeasuredDemand, MeasuredPositions
from d2dpipe.cell.values.kinds import Value
from d2dpipe.cell.values.parts import MeasureChoice
from d2dpipe.study.config.own_values import OwnArgument
from d2dpipe.study.config.ranges import read_one
from d2dpipe.study.config.schema import why_unknown
from d2dpipe.study.datasets.layout import listed_labels
from d2dpipe.support.messages import BadValue, KeyPath

Choice = TypeVar("Choice")
Selection = Mapping[str, tuple[Value, ...]]


@dataclass(frozen=True)
class Along:
    """A parameter can vary along other dimensions than one of its own, as it does when cases set it."""

    dimensions: tuple[str, ...]
    """They are in the order of the sweep's axes."""
    values: tuple[Value | None, ...]
    """They are flattened in C order.

    None leaves the parameter out, as an own argument is left to its function's default.
    """


@dataclass(frozen=True)
class Sweep:
    """Each parameter and each own argument is in one of `axes`, `fixed` and `along`."""

    axes: dict[str, tuple[Value, ...]]
    """They are in the config's order. The values of a dimension of cases are its labels."""
    scales: dict[str, str]
    """An axis that was given as a range has the scale `linear` or `log`."""
    fixed: dict[str, Value]
    """`N_f` is left out where a table decides it."""
    given: frozenset[str]
    """The user wrote these names."""
    exclude: tuple[Selection, ...]
    along: dict[str, Along] = field(default_factory=dict)
    cases: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Each dimension of cases sets these names."""
    arguments: dict[tuple[str, str], tuple[str, ...]] = field(default_factory=dict)
    """Each of the user's functions, found by its kind and label, is given these own arguments."""
    paired: bool = False
    """The dataset of a paired sweep holds the blocks that `d2dpipe.compare` needs."""
    measures: tuple[Measure, ...] = ()
    from_data: dict[str, Along | None] = field(default_factory=dict)
    """These parameters follow from measured positions in some cells. Each comes with what cases set for the others."""

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.axes, *self.along, *self.fixed)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.axes.values())

    def values(self, name: str) -> tuple[Value, ...]:
        """List the distinct values that a name takes."""
        if name in self.along:
            return tuple(dict.fromkeys(value for value in self.along[name].values if value is not None))
        if name in self.fixed:
            return (self.fixed[name],)
        return self.axes.get(name, ())

    def array(self, name: str) -> NDArray[Any]:
        """Give the name's value in each cell.

        The array has a length of 1 in each dimension along which it does not vary.
        """
        along = self.along.get(name) or Along((name,), self.values(name))
        shape = [len(axis) if dimension in along.dimensions else 1 for dimension, axis in self.axes.items()]
        return np.fromiter(along.values, object).reshape(shape)

    def own_parts(self) -> dict[tuple[str, str], OwnPart]:
        """Give the user's own functions, by kind and label. Unlike those of a point, they have no arguments bound."""
        values = [(name, value) for name in PART_KINDS for value in self.values(name)]
        values += [("measure", measure.choice) for measure in self.measures]
        return {(name, value.label): value for name, value in values if isinstance(value, OwnPart)}

    def measured_demands(self) -> list[MeasuredDemand]:
        return [value for value in self.values("demand") if isinstance(value, MeasuredDemand)]

    def measured_positions(self) -> list[MeasuredPositions]:
        return [value for value in self.values("positions") if isinstance(value, MeasuredPositions)]

    def points(self) -> Iterator[tuple[int, Point]]:
        """Yield each point that is not excluded, with its position in the flattened grid."""
        flattened = {name: np.broadcast_to(self.array(name), self.shape).ravel() for name in self.along}
        own_names = [name for name in self.names if name not in PARAMETERS]
        for position, on_axes in enumerate(itertools.product(*self.axes.values())):
            values = self.fixed | dict(zip(self.axes, on_axes, strict=True))
            for name, column in flattened.items():
                if column[position] is not None:
                    values[name] = column[position]
            if any(_is_selected(values, rule) for rule in self.exclude):
                continue
            own_values = {name: values.pop(name) for name in own_names if name in values}
            if self.arguments:
                for kind in PART_KINDS:
                    values[kind] = self._with_arguments(kind, values[kind], own_values)
            yield position, Point(values)

    def measures_at(self, position: int) -> tuple[MeasureChoice, ...]:
        """Give the measures of the cell at this position in the flattened grid, with its values of their arguments."""
        own_values = {}
        of_measures = [names for (kind, _), names in self.arguments.items() if kind == "measure"]
        for name in itertools.chain(*of_measures):
            value = np.broadcast_to(self.array(name), self.shape).flat[position]
            if value is not None:
                own_values[name] = value
        return tuple(self._with_arguments("measure", measure.choice, own_values) for measure in self.measures)

    def _with_arguments(self, kind: str, choice: Choice, own_values: Mapping[str, Any]) -> Choice | OwnPart:
        if not isinstance(choice, OwnPart):
            return choice
        names = self.arguments.get((kind, choice.label), ())
        return replace(choice, arguments=tuple((name, own_values[name]) for name in names if name in own_values))

    def selected(self, selection: Selection, key: KeyPath) -> Selection:
        """Give the selection in the sweep's own values. It is refused if it names one that the sweep does not have."""
        meant = {}
        for name, values in selection.items():
            if name not in PARAMETERS and name not in self.names:
                own_names = [other for other in self.names if other not in PARAMETERS]
                raise BadValue((*key, name), why_unknown(name, own_names))
            if not values:
                raise BadValue((*key, name), "the list is empty; give at least one value")
            meant[name] = tuple(self.meant_by(name, value) for value in values)
        self.check_selection(meant, key)
        return {name: tuple(dict.fromkeys(values)) for name, values in meant.items()}

    def meant_by(self, name: str, written: Any) -> Value:
        """Give the sweep's value that a selection means, or else what was written.

        A number may differ by rounding, as np.arange's 0.8000000000000002 does from 0.8.
        """
        if name in PARAMETERS:
            return self._nearest(name, written) if isinstance(written, float) else written
        by_text = {str(value): value for value in self.values(name)}
        if str(written) in by_text:
            return by_text[str(written)]
        with suppress(ValueError):
            value = read_one(OwnArgument(in_a_config=True), written)
            if str(value) in by_text:
                return by_text[str(value)]
            return self._nearest(name, value) if isinstance(value, int | float) else value
        return str(written)

    def _nearest(self, name: str, number: float) -> Value:
        present: list[Any] = [value for value in self.values(name) if isinstance(value, numbers.Real)]
        if number in present:
            return present[present.index(number)]
        close = [value for value in present if math.isclose(value, number, rel_tol=1e-12)]
        return min(close, key=lambda value: abs(value - number), default=number)

    def check_selection(self, selection: Selection, key: KeyPath) -> None:
        """Refuse a selection that names a value which the sweep does not have."""
        for name, values in selection.items():
            for value in values:
                if value not in self.values(name):
                    present = listed_labels(self.values(name))
                    problem = f"{value} is not in the sweep, whose values of {name} are: {present}"
                    raise BadValue((*key, name), problem)


def _is_selected(values: Mapping[str, Value], selection: Selection) -> bool:
    return all(values.get(name) in among for name, among in selection.items())
