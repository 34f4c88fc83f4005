"""The own arguments of a user's function, which it takes after the documented ones.

This module reads them from a function, and hands the function their values.
"""

import inspect
import re
import sys
import typing
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import partial
from typing import Any, TypeAlias

_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
_BY_KEYWORD = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
_OPTIONS: dict[str, Any] = {}
if sys.version_info >= (3, 14):
    import annotationlib

    # Python would otherwise evaluate the annotations now, and fail on a name that only a type checker imports.
    _OPTIONS["annotation_format"] = annotationlib.Format.STRING
_TAKES_ANYTHING = [inspect.Parameter("keywords", inspect.Parameter.VAR_KEYWORD)]


class Flag(Enum):
    """A flag is a boolean that equals no number.

    Python takes True for 1, so cells that differ in that would pass for one.
    """

    FALSE = False
    TRUE = True

    def __str__(self) -> str:
        return str(self.value)


ArgumentValue: TypeAlias = int | float | str | Flag
"""A whole number is always an `int`, so that 1 and 1.0 are one value."""
Arguments: TypeAlias = tuple[tuple[str, ArgumentValue], ...]
"""The names stand with their values, in the order of the alphabet."""


@dataclass(frozen=True)
class Signature:
    """A signature lists the arguments that a function names after the documented ones."""

    names: tuple[str, ...] = ()
    texts: tuple[str, ...] = ()
    """These have a text as their default or annotation."""
    numbers: tuple[str, ...] = ()
    """These have a number or a boolean as their default or annotation."""
    required: tuple[str, ...] = ()
    """These have no default."""
    certain: bool = True
    """Without running the file, this is only a guess for anything but a plain `def`."""


def plain(value: ArgumentValue) -> int | float | str:
    """Give the value as a user's function and JSON know it."""
    return bool(value.value) if isinstance(value, Flag) else value


def with_arguments(function: Callable[..., Any], arguments: Arguments) -> Callable[..., Any]:
    """Bind these arguments to the function by keyword. A whole number goes as a float to one that expects it."""
    if not arguments:
        return function
    named = _named_arguments(function, n_documented=0)
    keywords = {}
    for name, value in arguments:
        as_float = isinstance(value, int) and name in named and _expects(named[name], float)
        keywords[name] = float(plain(value)) if as_float else plain(value)
    return partial(function, **keywords)


def advice_on_fractions(function: object, arguments: Arguments) -> str:
    """Word what to add to a function's failure if it is given a fraction where it expects an `int`."""
    if not arguments:
        return ""
    named = _named_arguments(function, n_documented=0)
    whole = [name for name, argument in named.items() if _expects(argument, int) and not _expects(argument, float)]
    bound = dict(arguments)
    fractions = [f"{name} = {bound[name]}" for name in whole if isinstance(bound.get(name), float)]
    if not fractions:
        return ""
    return f" (it got {' and '.join(fractions)} for an int; a range gives whole numbers with its key `whole: true`)"


def signature_of(function: object, n_documented: int) -> Signature:
    """Read the arguments that a keyword can reach, once the first `n_documented` have been given by position."""
    named = _named_arguments(function, n_documented)
    texts = [name for name, argument in named.items() if _expects(argument, str)]
    numbers = [name for name, argument in named.items() if any(_expects(argument, t) for t in (bool, int, float))]
    required = [name for name in named if name in _without_a_default(function)]
    return Signature(tuple(named), tuple(texts), tuple(numbers), tuple(required))


def _named_arguments(function: Any, n_documented: int) -> dict[str, inspect.Parameter]:
    """Give each argument that a keyword can reach.

    `inspect.signature` alone would offer a keyword that a partial has bound, and would look through a decorator
    whether or not that passes keywords on.
    """
    if isinstance(function, partial):
        inner = _named_arguments(function.func, n_documented + len(function.args))
        return {name: argument for name, argument in inner.items() if name not in function.keywords}
    if inspect.ismethod(function):
        return _named_arguments(function.__func__, n_documented + 1)

    declared = _declared(function)
    documented = [argument.name for argument in declared if argument.kind in _POSITIONAL][:n_documented]
    named = {each.name: each for each in declared if each.kind in _BY_KEYWORD and each.name not in documented}
    if not any(argument.kind == inspect.Parameter.VAR_KEYWORD for argument in declared):
        return named
    if hasattr(function, "__wrapped__"):
        return _named_arguments(function.__wrapped__, n_documented) | named
    if hasattr(type(function).__call__, "__wrapped__"):  # an object whose `__call__` is decorated
        return _named_arguments(function.__call__, n_documented) | named
    return named


def _without_a_default(function: Any) -> set[str]:
    """Name the arguments that a call must give. A decorator may supply those of the function that it wraps."""
    return {argument.name for argument in _declared(function) if argument.default is inspect.Parameter.empty}


def _expects(argument: inspect.Parameter, kind: type) -> bool:
    """Tell whether the argument's default or annotation is of this type, as `float | None` is a float."""
    if isinstance(argument.default, kind):
        return True
    annotation = argument.annotation
    if isinstance(annotation, str):  # as after `from __future__ import annotations`
        return kind.__name__ in re.findall(r"\w+", annotation)
    return any(isinstance(each, type) and issubclass(each, kind) for each in (annotation, *typing.get_args(annotation)))


def _declared(function: Any) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function, follow_wrapped=False, **_OPTIONS).parameters.values())
    except (ValueError, TypeError):  # compiled code, such as the wrapper of `functools.cache`
        return _TAKES_ANYTHING
