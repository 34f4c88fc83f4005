"""Fonts: which installed one writes a text, and how much room the text then takes under the settings in force.

A text is in matplotlib's markup. One that the theme's font cannot write gets another font that has its characters.
"""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import TYPE_CHECKING, Any
from warnings import catch_warnings, filterwarnings

from d2dpipe.figures.mathtext import has_mathematics, moved_into_mathematics
from d2dpipe.figures.warnings import WarningLog

if TYPE_CHECKING:
    from matplotlib.text import Text

SHIPPED_FONT = "DejaVu Sans"
"""It comes with matplotlib, so a figure is the same on every machine."""

_FONT_OF_BOXES = "Last Resort"
_REGULAR_WEIGHT = 400
_MOST_CHARACTERS_NAMED = 8

_POINTS_PER_INCH = 72
_LINE_SPACING = 1.35
# A line may break after a space, and after any Chinese or Japanese character, but never within mathematics.
_UNBREAKABLE = re.compile(r"(?:\\\$|\$(?:\\.|[^$\\])+\$|[^\s\u2e80-\u9fff])*[\u2e80-\u9fff]?\s*")


def installed(families: Sequence[str], warnings: WarningLog) -> list[str]:
    """Those of these font families that are installed, and after them the shipped font, for a sign that they lack."""
    if not all(_file_of(family) for family in families):
        learn_new_fonts()
    found = [family for family in families if _file_of(family)]
    usable = list(dict.fromkeys([*found, SHIPPED_FONT]))
    for family in families:
        if family not in found:
            warnings.add(f"the font {family!r} is not installed, so {usable[0]} is used")
    return usable


def give_fonts(texts: Iterable[Text], warnings: WarningLog) -> None:
    """Give each text a font that has its characters, such as Chinese ones, and warn of any that no font has."""
    unwritable: set[str] = set()
    for text in texts:
        markup, usual = text.get_text(), text.get_fontfamily()
        families = _families_for(markup, usual)
        text.set_fontfamily(families)
        if has_mathematics(markup):
            # Some Chinese fonts have no Latin letters. Within mathematics, those come from the usual font.
            text.set_text(moved_into_mathematics(markup, _lacking(markup, families[:1]) - _lacking(markup, usual)))
            families = [families[0], *usual]
        unwritable |= _lacking(markup, families)
    if unwritable:
        examples = " ".join(sorted(unwritable)[:_MOST_CHARACTERS_NAMED])
        advice = "for Chinese, Japanese or Korean, install a font such as Noto Sans CJK"
        warnings.add(f"no installed font has the characters {examples}, so they are drawn as boxes; {advice}")


@contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """Silence matplotlib's warning for each missing character, since `give_fonts` says it once."""
    logger = logging.getLogger("matplotlib.mathtext")
    was_disabled = logger.disabled
    logger.disabled = True
    try:
        with catch_warnings():
            filterwarnings("ignore", "Glyph .* missing from")
            yield
    finally:
        logger.disabled = was_disabled


@cache
def learn_new_fonts() -> None:
    """Tell matplotlib of the fonts that were installed after it first ran, since it never looks for them again."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    known = {font.fname for font in fontManager.ttflist}
    for file in sorted(set(findSystemFonts()) - known):
        with suppress(OSError, RuntimeError, ValueError):  # such as a font of bitmaps
            fontManager.addfont(file)


def em_inches(setting: str) -> float:
    """The height of a font, where `setting` is one of matplotlib's, such as "legend.fontsize"."""
    from matplotlib import rcParams
    from matplotlib.font_manager import FontProperties

    settings: Mapping[Any, Any] = rcParams
    return FontProperties(size=settings[setting]).get_size_in_points() / _POINTS_PER_INCH


def height_inches(markup: str, setting: str) -> float:
    n_lines = 1 + markup.count("\n")
    return n_lines * _LINE_SPACING * em_inches(setting)


def width_inches(markup: str, setting: str) -> float:
    """The width of the text's longest line."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=em_inches(setting) * _POINTS_PER_INCH)
    font.set_family(_families_for(markup, font.get_family()))
    widest = 0.0
    for line in filter(None, markup.splitlines()):
        width, _, _ = text_to_path.get_text_width_height_descent(line, font, ismath=has_mathematics(line))
        widest = max(widest, width)
    return widest / _POINTS_PER_INCH


def wrapped(markup: str, inches: float, setting: str) -> str:
    """The text with as many more line breaks as it takes to fit this width."""
    if width_inches(markup, setting) <= inches:
        return markup
    lines = []
    for paragraph in markup.splitlines():
        line = ""
        for word in _UNBREAKABLE.findall(paragraph):
            if line and word and width_inches((line + word).rstrip(), setting) > inches:
                lines.append(line.rstrip())
                line = ""
            line += word
        lines.append(line)
    return "\n".join(lines)


def _families_for(markup: str, families: Sequence[str]) -> list[str]:
    """These font families, with as many others as it takes to write the text."""
    chosen = list(families)
    while lacking := _lacking(markup, chosen):
        best = _family_with_most(frozenset(lacking), frozenset(markup))
        if best is None or best in chosen:
            break
        chosen.append(best)
    if has_mathematics(markup) and len(chosen) > 1:
        # Beside mathematics, matplotlib writes with the first font alone.
        unusual = "".join(_lacking(markup, families[:1]))
        chosen.sort(key=lambda family: len(_lacking(unusual, [family])))
    return chosen


def _lacking(markup: str, families: Sequence[str]) -> set[str]:
    """The characters of a text that none of these families has."""
    lacking = {character for character in markup if not character.isspace()}
    for family in families:
        if lacking and (file := _file_of(family)):
            lacking -= _characters_in(file, lacking)
    return lacking


@cache
def _family_with_most(wanted: frozenset[str], welcome: frozenset[str]) -> str | None:
    """The installed family with most of the wanted characters, and among equals with most of the welcome ones."""
    from matplotlib.font_manager import fontManager

    learn_new_fonts()
    upright = [font for font in fontManager.ttflist if font.style == "normal" and _FONT_OF_BOXES not in font.name]
    # The first of several equals wins, so those that suit running text go first.
    upright.sort(key=lambda font: (font.weight != _REGULAR_WEIGHT, "Mono" in font.name, font.name))
    scores: dict[str, tuple[int, int]] = {}
    for font in upright:
        if font.name not in scores:
            present = _characters_in(font.fname, wanted | welcome)
            scores[font.name] = (len(present & wanted), len(present))
    useful = [name for name, (wanted_count, _) in scores.items() if wanted_count]
    return max(useful, key=lambda name: scores[name], default=None)


def _characters_in(file: str, characters: Iterable[str]) -> set[str]:
    from matplotlib.font_manager import get_font

    try:
        font = get_font(file)
    except (OSError, RuntimeError):  # it was removed since matplotlib listed it
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}


def _file_of(family: str) -> str | None:
    from matplotlib.font_manager import FontProperties, fontManager

    try:
        return fontManager.findfont(FontProperties(family=[family]), fallback_to_default=False)
    except ValueError:
        return None
