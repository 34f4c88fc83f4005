"""The words on a figure. They come from the user's `labels`, the declarations, and the dataset's attributes."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from d2dpipe.cell.parameters import PARAMETERS, PART_KINDS
from d2dpipe.cell.values.kinds import Choice
from d2dpipe.cell.variables import VARIABLES
from d2dpipe.figures.dataset import (
    RecordedGrid,
    coordinate_behind,
    is_left_out,
    is_parameter,
    levels,
    measure_of,
    own_arguments_of,
    share_decibels,
)
from d2dpipe.figures.mathtext import as_typed
from d2dpipe.figures.spec import Appearance, FigureSpec
from d2dpipe.figures.units import AxisLabel
from d2dpipe.figures.warnings import WarningLog
from d2dpipe.study.datasets.layout import is_meant
from d2dpipe.study.datasets.variables import DECIBELS
from d2dpipe.support.messages import PREFIXED_UNITS, value_text

if TYPE_CHECKING:
    import xarray as xr

_MOST_VALUES_NAMED = 4


class FigureLabels:
    """Every text of one figure, in matplotlib's markup."""

    def __init__(self, whole: xr.Dataset, spec: FigureSpec, warnings: WarningLog) -> None:
        """`whole` is the dataset before `where`, since a baseline may lie outside the cells that are shown."""
        self._whole = whole
        self._shown = whole.isel(spec.where)
        self._spec = spec
        self._warnings = warnings
        self._given = _GivenLabels(spec.appearance)
        self._differences = _OtherDifferences(whole)
        self._own_arguments = own_arguments_of(whole)

    def typed(self, text: str) -> str:
        """A user's text, as it was typed. A carriage return breaks the line, since no font has a sign for it."""
        return as_typed(re.sub("\r\n?", "\n", text), self._warnings)

    def given(self, name: str) -> str | None:
        """The user's text for a variable, for a parameter's name or for a phrase, if there is one."""
        text = self._given.for_name(name)
        return None if text is None else self.typed(text)

    def phrase(self, text: str) -> str:
        """One of the figure's own phrases, such as "link fails", unless the user has replaced it."""
        given = self.given(text)
        return text if given is None else given

    def parameter_axis(self, name: str) -> AxisLabel:
        """Such as "Collaboration distance r_c (m)". A unit that takes a prefix stands in the ticks instead."""
        label = self._axis_label(name)
        unit = "" if self.unit(name) in PREFIXED_UNITS else label.unit
        return AxisLabel(self.given(name) or label.name, unit)

    def variable_axis(self, variables: Sequence[str]) -> AxisLabel:
        """The label of an axis that shows all of these variables, or their gain over the figure's baseline."""
        if self._spec.baseline:
            return self._gain_axis(variables)
        if len(variables) == 1:
            return self._axis_label(variables[0])
        unit = self._axis_label(variables[0]).unit
        return AxisLabel(self.typed(_capitalised(self._shared_quantity(variables))), unit)

    def measure_axis(self, percentiles: str) -> AxisLabel:
        """The label of the axis along which a measure's values run."""
        label = self._axis_label(percentiles)
        return AxisLabel(self.given(measure_of(percentiles)) or label.name, label.unit)

    def variable(self, name: str, among: Sequence[str]) -> str:
        """A variable's name in a legend, beside an axis that names what it shares with the others."""
        if (given := self.given(name)) is not None:
            return given
        one_quantity = len({self._quantity(other) for other in among}) == 1
        method = _method_of(name)
        return method if one_quantity and method else self.typed(self._long_name(name))

    def unit(self, name: str) -> str:
        return str(self._whole[name].attrs.get("units", ""))

    def ticks(self, name: str) -> list[str]:
        """A tick's label for each level of a coordinate. The axis' label names the coordinate and its unit."""
        unit = self.unit(name) if self.unit(name) in PREFIXED_UNITS else ""
        digits = _digits(levels(self._shown, name), least=3)
        ticks = []
        for index, value in enumerate(levels(self._shown, name)):
            text = self._given_value(name, value)
            if text is None and is_left_out(value):
                text = "default"
            elif text is None:
                text = self._word(name, value) if isinstance(value, str) else value_text(value, unit, digits)
            ticks.append("\n".join([text, *self._beside(self._shown, name, index)]))
        return ticks

    def level(self, name: str, index: int) -> str:
        """One level of a coordinate, such as "R₀ = 200 kbps", for a legend or a panel's title."""
        return self._level(self._shown, name, index)

    def pinned(self) -> list[str]:
        """The single values that `where` picked and that no semantic names."""
        placed = {dimension for name in self._placed_coordinates() for dimension in self._shown[name].dims}
        pinned = [name for name in self._spec.where if self._shown.sizes[name] == 1 and name not in placed]
        return [self.level(name, 0) for name in pinned]

    def other_differences(self, along_numbers: str | None) -> str:
        """A line on what differs between the cells and is named nowhere else, or else an empty text.

        `along_numbers` is the coordinate whose axis has round ticks, which cannot name anything beside it.
        """
        names = self._differences.across_dimensions()
        if along_numbers in self._whole.coords:
            names += self._differences.beside(str(along_numbers))
        differences = []
        for name in names:
            values = list(dict.fromkeys(levels(self._shown, name)))
            if len(values) > 1:
                texts = [self._setting(name, value) for value in values[:_MOST_VALUES_NAMED]]
                differences.append(", ".join(texts) + (", …" if len(values) > len(texts) else ""))
        return f"The cells also differ: {'; '.join(differences)}" if differences else ""

    def warn_of_unused(self) -> None:
        """Warn of each key of `labels` that stands for nothing in the dataset."""
        names = [str(name) for name in self._whole.variables]
        words = []
        for name in names:
            self._given.for_name(name)
            if name in self._whole.coords and "file" not in self._whole[name].dims:
                for value in levels(self._whole, name):
                    self._given.for_value(name, value)
                    words.append(str(value))
        for text in self._given.unused([*words, *names]):
            self._warnings.add(text)

    def _placed_coordinates(self) -> list[str]:
        names = [coordinate_behind(name) for name in self._spec.semantics.values()]
        return [name for name in names if name in self._shown.coords]

    def _axis_label(self, name: str) -> AxisLabel:
        long_name = self._long_name(name)
        # An own argument goes by its name in the user's code, where k and K may be two things.
        words = self.typed(long_name if name in self._own_arguments else _capitalised(long_name))
        symbol = self._symbol(name)
        return AxisLabel(f"{words} {symbol}" if symbol else words, self.typed(self.unit(name)))

    def _gain_axis(self, variables: Sequence[str]) -> AxisLabel:
        baseline = ", ".join(self._level(self._whole, name, index) for name, index in self._spec.baseline.items())
        if list(variables) == ["p_offload"]:
            return AxisLabel(f"Gain over {baseline}", "%")
        subject = self._long_name(variables[0]) if len(variables) == 1 else self._shared_quantity(variables)
        subject = self.typed(_capitalised(subject))
        if share_decibels(self._whole, variables):
            return AxisLabel(f"{subject}:\ndifference from {baseline}", DECIBELS)
        return AxisLabel(f"{subject}:\ngain over {baseline}", "%")

    def _shared_quantity(self, variables: Sequence[str]) -> str:
        quantities = list(dict.fromkeys(self._quantity(name) for name in variables))
        if len(quantities) > 1 and all("probability" in quantity for quantity in quantities):
            return "probability"
        return ", ".join(quantities)

    def _quantity(self, variable: str) -> str:
        return _quantity_of(variable) or self._long_name(variable)

    def _long_name(self, name: str) -> str:
        long_name = str(self._whole[name].attrs.get("long_name", name))
        is_one_percentile = "percentile" in self._whole.coords and "percentile" not in self._whole.dims
        if is_one_percentile and name.endswith("_percentiles"):
            return f"{long_name}, percentile {self._whole['percentile'].item():g}"
        return long_name

    def _symbol(self, name: str) -> str:
        symbol = self._whole[name].attrs.get("symbol") or _symbol_of(name)
        return self.typed(f"${symbol}$") if symbol else ""

    def _level(self, data: xr.Dataset, name: str, index: int) -> str:
        own = self._setting(name, levels(data, name)[index])
        return ", ".join([own, *self._beside(data, name, index)])

    def _beside(self, data: xr.Dataset, name: str, index: int) -> list[str]:
        """The other parameters that change together with this coordinate, at one of its levels."""
        values = {other: levels(data, other)[index] for other in self._differences.beside(name)}
        return [self._setting(other, value) for other, value in values.items() if not is_left_out(value)]

    def _setting(self, name: str, value: Any) -> str:
        """One value in words that also tell whose it is, such as "half duplex" or "β = 0.8"."""
        if (given := self._given_value(name, value)) is not None:
            return given
        if declared := _legend_entry(name, value):
            return declared
        if is_left_out(value):
            text = "default"
        elif isinstance(value, str):
            text = self._word(name, value)
        else:
            digits = _digits(levels(self._shown, name), least=4)
            text = self.typed(value_text(value, self.unit(name), digits))
        if form := _legend_form(name):
            return form.replace("{}", text)
        if isinstance(value, str) and name not in self._own_arguments:
            return text
        return f"{self.given(name) or self._symbol(name) or self._plain_name(name)} = {text}"

    def _plain_name(self, name: str) -> str:
        return name.replace("_", " ") if is_parameter(name) else self.typed(name)

    def _given_value(self, name: str, value: object) -> str | None:
        text = self._given.for_value(name, value)
        return None if text is None else self.typed(text)

    def _word(self, name: str, value: str) -> str:
        """A value that is text. A part goes by its function's name, unless another part has that name too."""
        function = _function_name(value)
        if name not in PART_KINDS or not function.isidentifier():
            return self.typed(value)
        namesakes = {part for part in levels(self._shown, name) if _function_name(part) == function}
        if len(namesakes) > 1:
            return self.typed(value)
        return _proper_name(name, value) or self.typed(function.replace("_", " ").strip())


class _GivenLabels:
    """The user's labels. It remembers which were asked for, so that a misspelt key can be pointed out."""

    def __init__(self, appearance: Appearance) -> None:
        self._general = appearance.labels
        self._by_parameter = appearance.labels_by_parameter
        self._used: set[tuple[str | None, str]] = set()

    def for_name(self, name: str) -> str | None:
        """The text for a variable, for a parameter's name, or for one of the figure's own phrases."""
        self._used.add((None, name))
        return self._general.get(name)

    def for_value(self, parameter: str, value: object) -> str | None:
        """The text for a parameter's value. One that is nested under the parameter goes before a general one."""
        found = []
        for owner, labels in self._mappings():
            if owner in (parameter, None):
                keys = [key for key in labels if _stands_for(key, parameter, value)]
                self._used.update((owner, key) for key in keys)
                found += [labels[key] for key in keys]
        return found[0] if found else None

    def unused(self, names: Iterable[str]) -> list[str]:
        """A warning for each key that nothing has asked for, with the nearest of these names."""
        names = list(names)
        warnings = []
        for owner, labels in self._mappings():
            for key in labels:
                if (owner, key) not in self._used:
                    place = f"labels.{owner}" if owner else "labels"
                    nearest = difflib.get_close_matches(key, names, n=1)
                    hint = f"; did you mean '{nearest[0]}'?" if nearest else ""
                    warnings.append(f"{place}: '{key}' is no value or variable of these cells{hint}")
        return warnings

    def _mappings(self) -> list[tuple[str | None, Mapping[str, str]]]:
        return [*self._by_parameter.items(), (None, self._general)]


class _OtherDifferences:
    """What differs along the dimensions of one dataset, besides their own coordinates.

    Two datasets with different `rc` that are joined along `policy` have `rc` as a coordinate along `policy`. A figure
    that named only the policies would credit them with the effect of `rc`.
    """

    def __init__(self, data: xr.Dataset) -> None:
        self._data = data
        self._cases = RecordedGrid.of(data).cases
        self._settings = [*PARAMETERS, *own_arguments_of(data)]
        others = [name for name in self._settings if name in data.coords and name not in data.dims]
        self._varying = [name for name in others if _varies(data[name])]

    def beside(self, name: str) -> list[str]:
        """The parameters that change from level to level of this coordinate, and that its labels do not stand for."""
        dimensions = self._data[name].dims
        along = [other for other in self._varying if other != name and self._data[other].dims == dimensions]
        if name in self._cases:
            return [other for other in along if other not in self._cases[name]]
        if self._is_named_by_hand(name):
            return []
        return along

    def across_dimensions(self) -> list[str]:
        """The parameters that vary along several dimensions, so that no level of a legend can name them."""
        return [name for name in self._varying if self._data[name].ndim > 1]

    def _is_named_by_hand(self, name: str) -> bool:
        """Whether the user made this dimension by a join, and gave each of its parts a name."""
        return name not in self._settings and self._data[name].dtype.kind in "OU"


def _function_name(part: str) -> str:
    return part.rpartition(":")[2]


def _capitalised(text: str) -> str:
    """The text with a capital, unless its first word has one of its own, as "mmWave" has."""
    first_word = text.partition(" ")[0]
    return text[0].upper() + text[1:] if first_word.islower() else text


def _digits(values: Sequence[object], least: int) -> int:
    """The fewest significant digits that tell these values apart."""

    def n_distinct(digits: int) -> int:
        return len({value_text(value, "", digits) for value in values})

    return max((least, 6, 15), key=n_distinct)


def _stands_for(key: str, parameter: str, value: object) -> bool:
    """Whether a key is a way to write this value, as "1 Mbps" is for 1e6, or "idea" for "mine.py:idea"."""
    if is_meant(value, key):
        return True
    if isinstance(value, str):
        return key == value.rpartition(":")[2]
    try:
        return parameter in PARAMETERS and is_meant(value, PARAMETERS[parameter].kind.read(key))
    except ValueError:
        return False


def _varies(values: xr.DataArray) -> bool:
    # As text, NaN is equal to itself.
    return len({str(value) for value in values.to_numpy().ravel()}) > 1


def _symbol_of(name: str) -> str:
    if name in PARAMETERS:
        return PARAMETERS[name].symbol
    return VARIABLES[name].symbol if name in VARIABLES else ""


def _proper_name(name: str, value: str) -> str:
    """How a built-in value is written in prose, as "Poisson" is, or else an empty text."""
    return PARAMETERS[name].legend.proper_names.get(value, "") if name in PARAMETERS else ""


def _legend_form(name: str) -> str:
    """The form of a legend's entries, such as "{} duplex", or else an empty text."""
    if name not in PARAMETERS:
        return ""
    parameter = PARAMETERS[name]
    is_a_word = isinstance(parameter.kind, Choice) or name in PART_KINDS
    return parameter.legend.form or (f"{{}} {name}" if is_a_word else "")


def _legend_entry(name: str, value: object) -> str:
    """The whole entry of a value that does not follow its parameter's form, or else an empty text."""
    if name not in PARAMETERS:
        return ""
    written = f"{value:g}" if isinstance(value, float) else str(value)
    return PARAMETERS[name].legend.entries.get(written, "")


def _quantity_of(variable: str) -> str:
    """The quantity that the variable gives, whatever its method, or else an empty text."""
    if variable not in VARIABLES:
        return ""
    declared = VARIABLES[variable]
    first_version = declared.simulates[0] if declared.simulates else declared.version_of or variable
    return VARIABLES[first_version].long_name


def _method_of(variable: str) -> str:
    """How the variable is found, such as "refined analysis", or else an empty text."""
    if variable not in VARIABLES:
        return ""
    return "simulation" if VARIABLES[variable].simulates else VARIABLES[variable].method
