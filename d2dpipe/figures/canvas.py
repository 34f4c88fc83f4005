"""All that a kind of figure is given to draw with."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from d2dpipe.figures.colors_and_markers import Palette
from d2dpipe.figures.fonts import em_inches
from d2dpipe.figures.kinds import OwnParts
from d2dpipe.figures.labels import Labels
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.figures.warnings import Remarks

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LARGEST_FONT_OF_A_COLUMN_INCHES = 10 / 72


@dataclass(frozen=True)
class Canvas:
    """The numbers, the keys and the words of one figure, and the place where it is drawn."""

    data: xr.Dataset
    """The cells that `where` picked. With a baseline, the variables that are shown hold their gains."""
    whole: xr.Dataset
    """The dataset before `where`."""
    spec: FigureSpec
    labels: Labels
    palette: Palette
    remarks: Remarks
    own: OwnParts
    """The user's own parts, for the kinds that simulate a drop."""
    figure: Figure
    ax: Axes | None
    """The caller's axes, if the figure is theirs. Without them, the figure is blank and ours to lay out."""


def make_taller(canvas: Canvas, inches: float) -> None:
    """Make room for a text, unless the figure's size is the user's."""
    if canvas.ax is None and canvas.spec.appearance.size is None:
        canvas.figure.set_figheight(canvas.figure.get_figheight() + inches)


def set_size(canvas: Canvas, width: float, height: float) -> None:
    """Give the figure the user's size, or else this one in inches, enlarged for a large font."""
    size = canvas.spec.appearance.size or (width * _zoom(), height * _zoom())
    canvas.figure.set_size_inches(size)


def _zoom() -> float:
    """By how much a figure grows with its font. Up to the type of a paper, it keeps to the journal's widths."""
    return max(em_inches("font.size") / _LARGEST_FONT_OF_A_COLUMN_INCHES, 1)
