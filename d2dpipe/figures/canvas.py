"""All that a kind of figure is given to draw with, and the size of the figure."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from d2dpipe.figures.colors_and_markers import Palette
from d2dpipe.figures.fonts import em_inches
from d2dpipe.figures.kinds import OwnParts
from d2dpipe.figures.labels import FigureLabels
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.figures.warnings import WarningLog

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLUMN_INCHES = 3.5
PAGE_INCHES = 7.16
"""The widths of a journal's column and of its page."""

_EDGES_INCHES = 0.1
_LARGEST_FONT_OF_A_COLUMN_INCHES = 10 / 72


@dataclass(frozen=True)
class Canvas:
    """The numbers, the keys and the words of one figure, and the place where it is drawn."""

    data: xr.Dataset
    """The cells that `where` picked. With a baseline, the variables that are shown hold their gains."""
    whole: xr.Dataset
    """The dataset before `where`."""
    spec: FigureSpec
    labels: FigureLabels
    palette: Palette
    warnings: WarningLog
    own: OwnParts
    """The user's own parts, for the kinds that simulate a drop."""
    figure: Figure
    ax: Axes | None
    """The caller's axes, if the figure is theirs. Without them, the figure is blank and ours to lay out."""

    @property
    def zoom(self) -> float:
        """By how much the figure grows with its font. Up to the type of a paper, it keeps to the journal's widths."""
        return max(em_inches("font.size") / _LARGEST_FONT_OF_A_COLUMN_INCHES, 1)

    @property
    def text_width(self) -> float:
        """The inches that a text across the whole figure may take."""
        return self.figure.get_figwidth() - _EDGES_INCHES

    def set_size(self, width: float, height: float) -> None:
        """Give the figure the user's size, or else this one in inches, enlarged for a large font."""
        size = self.spec.appearance.size or (width * self.zoom, height * self.zoom)
        self.figure.set_size_inches(size)

    def make_taller(self, inches: float) -> None:
        """Make room for a text, unless the figure's size is the user's."""
        if self.ax is None and self.spec.appearance.size is None:
            self.figure.set_figheight(self.figure.get_figheight() + inches)
