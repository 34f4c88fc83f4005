"""Match the keys of a grid that are no parameters with the arguments of the sweep's own functions."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from d2dpipe.cell.measures import Measure
from d2dpipe.cell.own.arguments import Signature
from d2dpipe.cell.own.inspection import FunctionInRole, Inspector
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import MEASURE, PARAMETERS, PART_KINDS
from d2dpipe.study.config.cases import Cases, read_single, written_values
from d2dpipe.study.config.own_values import OwnArgument, Unread
from d2dpipe.study.config.ranges import read_entry
from d2dpipe.study.config.schema import taken_names, why_unknown
from d2dpipe.support.messages import BadValue, KeyPath, under


@dataclass(frozen=True)
class MatchedGrid:
    """In this grid, each key that is no parameter has found the functions that take it, or has been left out."""

    entries: dict[str, Any]
    """Each is a value, an `Axis` or `Cases`. Nothing is `Unread` any more."""
    arguments: dict[tuple[str, str], tuple[str, ...]]
    """Each function takes these keys, and is found by its kind and label."""
    left_out: dict[str, KeyPath]
    """No function takes these keys, each of which comes with the place where it stands."""
    signatures: dict[FunctionInRole, Signature]
    warnings: list[str]

    @property
    def offered(self) -> list[str]:
        """List every argument that could be given to the functions."""
        return [name for signature in self.signatures.values() for name in signature.names if name not in PARAMETERS]

    def why_left_out(self, name: str, offered: Iterable[str]) -> str:
        """Give the error for a key that no function takes.

        It suggests the nearest of the parameters and of `offered`.
        """
        for function in self.signatures:
            given = function.part.function
            if isinstance(given, partial) and name in given.keywords:
                return f"the {function} is a partial that binds {name}, so it cannot be swept; give the function itself"
        message = why_unknown(name, offered)
        if self.signatures:
            return f"{message} (no function of this sweep names such an argument, and **kwargs names none)"
        return message


def check_required_arguments(grid: MatchedGrid) -> None:
    """Refuse a function that is known to have an argument without a default, to which the grid gives no value."""
    for function, signature in grid.signatures.items():
        given = grid.arguments.get((function.kind, function.part.label), ())
        missing = [name for name in signature.required if name not in given]
        if not missing or not signature.certain:
            continue
        name = missing[0]
        advice = f"give it a default, or set {name} in the grid"
        if name in PARAMETERS:
            advice = f"{name} is a parameter, so take it from the function's `parameters`, or rename the argument"
        raise BadValue(("grid",), f"the {function} needs a value for its argument {name}; {advice}")


def match_arguments(
    grid: Mapping[str, Any], measures: Sequence[Measure], inspector: Inspector, *, in_a_config: bool
) -> MatchedGrid:
    """Find the functions that take each own key of a grid, and read its values as their defaults suggest."""
    own_keys = _own_keys(grid)
    signatures = _signatures(_own_functions(grid, measures), inspector, own_keys)

    kinds = {}
    left_out = {}
    for name, key in own_keys.items():
        takers = [function for function, signature in signatures.items() if name in signature.names]
        if not takers:
            left_out[name] = key
        elif name in taken_names():
            problem = f"{name} is already {taken_names()[name]}; to sweep that argument of the {takers[0]}, rename it"
            raise BadValue(key, problem)
        else:
            expects_text = all(name in signatures[function].texts for function in takers)
            expects_number = all(name in signatures[function].numbers for function in takers)
            kinds[name] = OwnArgument(in_a_config, expects_text, expects_number)

    arguments = {}
    for function, signature in signatures.items():
        if taken := sorted(kinds.keys() & signature.names):
            arguments[function.kind, function.part.label] = tuple(taken)
    warnings = list(_namesakes(given_names(grid), signatures))
    return MatchedGrid(_read(grid, kinds), arguments, left_out, signatures, warnings)


def _own_keys(grid: Mapping[str, Any]) -> dict[str, KeyPath]:
    """List the keys that must be own arguments, each with the first place where it stands."""
    keys: dict[str, KeyPath] = {}
    for name, entry in grid.items():
        if isinstance(entry, Unread):
            keys.setdefault(name, ("grid", name))
        elif isinstance(entry, Cases):
            for label, case in entry.by_label.items():
                for key in case:
                    if key not in PARAMETERS:
                        keys.setdefault(key, ("grid", name, label, key))
    return keys


def given_names(grid: Mapping[str, Any]) -> set[str]:
    """List the keys of a grid and of its cases."""
    in_cases = (name for entry in grid.values() if isinstance(entry, Cases) for name in entry.names)
    return {*grid, *in_cases}


def _signatures(
    functions: Iterable[FunctionInRole], inspector: Inspector, own_keys: Collection[str]
) -> dict[FunctionInRole, Signature]:
    """No file of the user's is run for a sweep whose keys are all built in."""
    signatures = {}
    for function in functions:
        try:
            signatures[function] = inspector.found(function) if own_keys else inspector.guessed(function)
        except ValueError as error:
            raise BadValue(("grid",), f"cannot tell which function takes {', '.join(own_keys)}: {error}") from None
    return signatures


def _own_functions(grid: Mapping[str, Any], measures: Sequence[Measure]) -> Iterator[FunctionInRole]:
    for name, kind in PART_KINDS.items():
        for choice in written_values(grid, name):
            if isinstance(choice, OwnPart):
                yield FunctionInRole(name, choice, len(kind.arguments))
    for measure in measures:
        if isinstance(measure.choice, OwnPart):
            yield FunctionInRole("measure", measure.choice, len(MEASURE.arguments))


def _read(grid: Mapping[str, Any], kinds: Mapping[str, OwnArgument]) -> dict[str, Any]:
    """Read the values of these own arguments in the grid, and leave out the keys that no function takes."""
    entries: dict[str, Any] = {}
    for name, entry in grid.items():
        with under("grid", name):
            if isinstance(entry, Cases):
                entries[name] = _read_cases(entry, kinds)
            elif name in kinds:
                entries[name] = read_entry(kinds[name], entry.raw)
            elif name in PARAMETERS:
                entries[name] = entry
    return entries


def _read_cases(cases: Cases, kinds: Mapping[str, OwnArgument]) -> Cases:
    by_label: dict[str, dict[str, Any]] = {}
    for label, case in cases.by_label.items():
        by_label[label] = {name: value for name, value in case.items() if name in PARAMETERS}
        for name in case.keys() & kinds.keys():
            with under(label, name):
                by_label[label][name] = read_single(kinds[name], case[name].raw)
    names = tuple(name for name in cases.names if name in PARAMETERS or name in kinds)
    return Cases(by_label, names)


def _namesakes(given: Collection[str], signatures: Mapping[FunctionInRole, Signature]) -> Iterator[str]:
    """Warn where the user sets a parameter that has the name of a function's argument, since that is not passed."""
    for function, signature in signatures.items():
        for name in signature.names:
            if name in PARAMETERS and name in given:
                yield (
                    f"{name} is the {PARAMETERS[name].long_name}, so it does not go to the argument {name} of the "
                    f"{function}, which keeps its default; to sweep that argument, rename it"
                )
