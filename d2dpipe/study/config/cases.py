"""A dimension can consist of named cases, each of which sets several parameters together."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeGuard

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.values.kinds import Kind, Value
from d2dpipe.study.config.own_values import Unread
from d2dpipe.study.config.ranges import Listed, as_list, is_range, read_one
from d2dpipe.support.messages import BadValue, under, unknown


@dataclass(frozen=True)
class Cases:
    """These are the cases of one dimension, as they were written."""

    by_label: dict[str, dict[str, Any]]
    """Each case's values stand under its label. The value of a key that is no parameter is `Unread` at first."""
    names: tuple[str, ...]
    """At least one of the cases sets each of these names."""

    @property
    def size(self) -> int:
        return len(self.by_label)

    def given(self, name: str) -> list[Any]:
        """Give the values of the cases that set this name."""
        return [case[name] for case in self.by_label.values() if name in case]

    def without(self, names: Collection[str]) -> "Cases":
        """Give the same cases, none of which gives a value to any of these names."""
        by_label = {}
        for label, case in self.by_label.items():
            by_label[label] = {name: value for name, value in case.items() if name not in names}
        return replace(self, by_label=by_label)

    def only(self, raw: object) -> "Cases":
        """Keep only the cases with this label or these labels, as `--config scheme=joint` picks them."""
        labels = [str(label) for label in (raw if isinstance(raw, list) else [raw])]
        for label in labels or [""]:
            if label not in self.by_label:
                raise ValueError(unknown("case", label, self.by_label))
        return replace(self, by_label={label: self.by_label[label] for label in labels})


def written_values(grid: Mapping[str, Any], name: str) -> list[Any]:
    """List a grid's values of a parameter that takes no range. Its own entry serves only the cases that give none."""
    values = []
    if name in grid:
        values = list(grid[name].items) if isinstance(grid[name], Listed) else [grid[name]]
    for cases in grid.values():
        if isinstance(cases, Cases):
            given = cases.given(name)
            values = given if len(given) == cases.size else [*given, *values]
    return values


def are_cases(raw: object) -> TypeGuard[Mapping[Any, Any]]:
    """Tell whether the entry of a key that is no parameter is meant as cases, and not as a range."""
    return isinstance(raw, Mapping) and any(isinstance(case, Mapping) for case in raw.values())


def read_cases(raw: Mapping[Any, Any]) -> Cases:
    by_label: dict[str, dict[str, Any]] = {}
    for written, case in raw.items():
        label = str(written)
        with under(label):
            if not label.strip() or label in by_label:
                raise BadValue((), "each case needs a label of its own")
            by_label[label] = _read_case(case)
    names = dict.fromkeys(name for case in by_label.values() for name in case)
    return Cases(by_label, tuple(names))


def read_single(kind: Kind[Value], raw: object) -> Value:
    """Read the value that one case gives."""
    if is_range(kind, raw) or as_list(kind, raw) is not None:
        raise ValueError("a case gives single values; write one case for each, or make this an axis of the grid")
    return read_one(kind, raw)


def _read_case(raw: object) -> dict[str, Any]:
    if raw is None:
        return {}
    if not isinstance(raw, Mapping):
        raise BadValue((), "a case must be a mapping from parameters to values, such as {policy: popularity, slots: 1}")
    case = {}
    for name, value in raw.items():
        with under(str(name)):
            case[str(name)] = read_single(PARAMETERS[name].kind, value) if name in PARAMETERS else Unread(value)
    return case
