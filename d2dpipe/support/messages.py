"""The wording of messages: errors in what a user wrote, and values and times as a person would write them."""

import difflib
import math
import numbers
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from d2dpipe.support.installation import users_line

PREFIXED_UNITS = {"bit/s": "bps", "Hz": "Hz"}

KeyPath = tuple[str | int, ...]
"""The way to a value in a config, such as ("sweeps", "rate", "grid", "R0")."""


class BadValue(ValueError):
    """A fault under a key. Whoever knows the file and the keys above adds them."""

    def __init__(self, key: KeyPath, problem: str) -> None:
        super().__init__(problem)
        self.key = key


@dataclass(frozen=True)
class Fault:
    """Why a measure failed. Unlike an exception, it keeps its traceback on the way from another process."""

    message: str
    traceback: str

    @classmethod
    def of(cls, error: ValueError, drop: int | None = None) -> "Fault":
        place = "" if drop is None else f"\n  in drop {drop}, which is d2dpipe.drop({drop}, ...),"
        return cls(f"{error}{place}", "".join(traceback.format_exception(error.__cause__ or error)).rstrip())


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


def own_code_error(who: str, error: BaseException, advice: str = "") -> ValueError:
    """Say what a user's function raised, and in which line of their files."""
    message = f"{who} raised {type(error).__name__}: {error}{advice}"
    line = users_line(error)
    return ValueError(f"{line}: {message}" if line else message)


def value_text(value: object, unit: str, digits: int = 6) -> str:
    """Such as `200 kbps` for 2e5 bit/s. A unit of "1" or "" is none."""
    if isinstance(value, numbers.Integral) or not isinstance(value, numbers.Real):
        return str(value)
    number = float(f"{value:.{digits}g}")
    if math.isinf(number):
        return "∞" if number > 0 else "off"
    if unit in PREFIXED_UNITS and number > 0:
        power = min(max(int(math.log10(number) // 3), 0), 4)
        number, unit = number / 1000**power, " kMGT"[power].strip() + PREFIXED_UNITS[unit]
    text = f"{number:.{max(digits, 6)}g}".replace("-", "−")
    return text if unit in ("", "1") else f"{text} {unit}"


def duration_text(seconds: float) -> str:
    """A rough time, such as `3 min`."""
    for unit, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _letters(name: str) -> str:
    return name.lower().replace("_", "").replace("-", "")
