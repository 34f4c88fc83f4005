"""Turn a user's text into matplotlib's markup, so that it is shown as it was typed."""

import re
from functools import cache

from d2dpipe.figures.warnings import WarningLog

# By Pandoc's rule, mathematics has no space just inside either dollar sign and no digit just after the second one.
_MATHEMATICS = re.compile(
    r"""(
        (?<!\\) \$ (?!\s)
        (?: \\. | [^$\\\n] )+
        (?<!\s) \$ (?!\d)
    )""",
    re.VERBOSE,
)
_BARE_DOLLAR = re.compile(r"(?<!\\)\$")


def as_typed(text: str, warnings: WarningLog) -> str:
    """Escape every dollar sign that does not open or close mathematics which matplotlib can draw."""
    pieces = []
    for piece in _MATHEMATICS.split(text):
        if not _MATHEMATICS.fullmatch(piece):
            pieces.append(_escaped(piece))
        elif _can_be_parsed(piece):
            pieces.append(piece)
        else:
            warnings.add(f"{piece} cannot be read as mathematics, so it is shown as typed")
            pieces.append(_escaped(piece))
    return "".join(pieces)


def has_mathematics(markup: str) -> bool:
    return bool(_BARE_DOLLAR.search(markup))


def moved_into_mathematics(markup: str, characters: set[str]) -> str:
    """The same text, in which these characters are upright text within mathematics, and so take its font."""
    movable = re.escape("".join(sorted(characters - set(r"\${}"))))
    if not movable:
        return markup
    pieces = []
    for piece in _MATHEMATICS.split(markup):
        is_mathematics = _MATHEMATICS.fullmatch(piece)
        pieces.append(piece if is_mathematics else re.sub(f"[{movable}]+", r"$\\text{\g<0>}$", piece))
    return "".join(pieces)


def _escaped(text: str) -> str:
    return _BARE_DOLLAR.sub(r"\\$", text)


@cache
def _can_be_parsed(mathematics: str) -> bool:
    from matplotlib.mathtext import MathTextParser

    try:
        MathTextParser("path").parse(mathematics)
    except (ValueError, RecursionError):
        return False
    return True
