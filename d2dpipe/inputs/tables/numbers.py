"""Numbers as spreadsheets write them, with either decimal mark."""

import re
from functools import lru_cache

_SPACERS = " \u00a0\u2009\u202f'’_"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    plain = rf"(?:\d+(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][-−+]?\d+)?"
    western = rf"\d{{1,3}}([{thousands}{_SPACERS}])\d{{3}}(?:\1\d{{3}})*"
    indian = rf"\d\d?(?:{thousands}\d\d)+{thousands}\d{{3}}"
    return re.compile(rf"[-−–+]?(?:{plain}|(?!0)(?:{western}|{indian})(?:{decimal}\d*)?)")


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_TO_PYTHON = {
    ".": str.maketrans("−–", "--", "," + _SPACERS),
    ",": str.maketrans("−–,", "--.", "." + _SPACERS),
}
MARKS = tuple(_PATTERNS)
PLAIN_NUMBER = r"^-?\d+(\.\d+)?([eE][-+]?\d{1,2})?$"
"""A finite number as programs write it, which PyArrow can read."""


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return any(pattern.fullmatch(cell.strip()) for pattern in _PATTERNS.values())


@lru_cache(maxsize=1 << 14)
def readings(text: str) -> tuple[float | None, ...]:
    """The value with each of `MARKS`; None where the text is no number."""
    return tuple(
        float(text.translate(_TO_PYTHON[mark])) if pattern.fullmatch(text) else None
        for mark, pattern in _PATTERNS.items()
    )
