"""Errors in what a user wrote."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

KeyPath = tuple[str | int, ...]
"""The way to a value in a config, such as ("sweeps", "rate", "grid", "R0")."""


class BadValue(ValueError):
    """A fault under a key. Whoever knows the file and the keys above adds them."""

    def __init__(self, key: KeyPath, problem: str) -> None:
        super().__init__(problem)
        self.key = key


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Blame any ValueError on this key, or on a key below it."""
    try:
        yield
    except BadValue as error:
        raise BadValue((*key, *error.key), str(error)) from None
    except ValueError as error:
        raise BadValue(key, str(error)) from None


def dotted(key: KeyPath) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).removeprefix(".")


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Say that a name is unknown, which was probably meant, and which there are."""
    by_letters = {_letters(option): option for option in known}
    close = difflib.get_close_matches(_letters(str(name)), by_letters, n=1)
    hint = f"; did you mean '{by_letters[close[0]]}'?" if close else "."
    return f"unknown {what} {str(name)!r}{hint} Allowed: {', '.join(by_letters.values())}"


def _letters(name: str) -> str:
    return name.lower().replace("_", "").replace("-", "")
