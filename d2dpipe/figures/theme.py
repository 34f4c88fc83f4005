"""The fonts and lines of every figure, and how it is saved."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure

_DPI = 300
_NOTEBOOK_DPI = 150
_INK = "0.15"
_RC_PARAMS: dict[Any, Any] = {
    **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize", "figure.labelsize", "figure.titlesize"), 8),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 7),
    **dict.fromkeys(("axes.linewidth", "grid.linewidth", "xtick.major.width", "ytick.major.width"), 0.6),
    **dict.fromkeys(("xtick.minor.width", "ytick.minor.width"), 0.4),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size"), 3),
    **dict.fromkeys(("xtick.minor.size", "ytick.minor.size"), 1.8),
    **dict.fromkeys(("text.color", "axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"), _INK),
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlepad": 4,
    "axes.titley": 1.0,  # else matplotlib measures every tick of every panel to place its title
    "figure.dpi": _NOTEBOOK_DPI,
    "font.family": "DejaVu Sans",  # it ships with matplotlib, so a figure is the same on every machine
    "grid.color": "0.92",
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markeredgewidth": 0.7,
    "lines.solid_capstyle": "round",
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "ps.fonttype": 42,
    "savefig.dpi": _DPI,
}


@contextmanager
def theme() -> Iterator[None]:
    """Over matplotlib's defaults, so that a user's own settings do not reach a figure. They are restored afterwards."""
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(_RC_PARAMS)
        yield


class ThemedFigure(Figure):
    """A figure that keeps the theme when it is shown or saved later, and that a notebook can show without pyplot."""

    def draw(self, renderer: RendererBase) -> None:
        # Ticks and mathematics are made only now, from whatever settings are in force.
        with theme():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with theme():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue(), {"width": round(self.get_figwidth() * _NOTEBOOK_DPI)}


def save(figure: Figure, path: Path, suffix: str) -> None:
    """Without a date, so that the same numbers give the same file. The layout is fixed from then on."""
    with theme():
        # Laying out takes longer than drawing, and matplotlib would do it again for each file.
        if engine := figure.get_layout_engine():
            figure.set_dpi(_DPI)
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(path, format=suffix, metadata={"CreationDate": None} if suffix == "pdf" else None)
