"""All that a kind of figure is given to draw with."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from d2dpipe.figures.elements.looks import Palette
from d2dpipe.figures.kinds import OwnParts
from d2dpipe.figures.remarks import Remarks
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.figures.words.labels import Labels

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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
