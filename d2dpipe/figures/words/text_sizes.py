"""How much room a text takes under the settings in force, and how to break it into lines that fit."""

import re
from collections.abc import Mapping
from typing import Any

from d2dpipe.figures.words.markup import has_mathematics

_POINTS_PER_INCH = 72
_LINE_SPACING = 1.35
# A line may break after a space, and after any Chinese or Japanese character, but never within mathematics.
_UNBREAKABLE = re.compile(r"(?:\\\$|\$(?:\\.|[^$\\])+\$|[^\s\u2e80-\u9fff])*[\u2e80-\u9fff]?\s*")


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

    from d2dpipe.figures.words.fonts import families_for

    font = FontProperties(size=em_inches(setting) * _POINTS_PER_INCH)
    font.set_family(families_for(markup, font.get_family()))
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
