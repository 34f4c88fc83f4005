"""The fonts, lines and colours of a figure, and how it is saved."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

from d2dpipe.figures.fonts import SHIPPED_FONT, installed, learn_new_fonts, without_glyph_warnings
from d2dpipe.figures.spec import Theme
from d2dpipe.figures.warnings import WarningLog

Settings = dict[Any, Any]
"""Some of matplotlib's `rcParams`."""

_NOTEBOOK_DPI = 150

# d2dpipe's own context and style change seaborn's "paper" and "ticks" to suit a journal's column.
_OWN_FONT_SIZES = {
    "font.size": 8,
    "axes.labelsize": 8,
    "axes.titlesize": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
}
_OWN_LINES = {
    "axes.linewidth": 0.6,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.8,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.minor.width": 0.4,
    "ytick.minor.width": 0.4,
    "xtick.major.size": 3,
    "ytick.major.size": 3,
    "xtick.minor.size": 1.8,
    "ytick.minor.size": 1.8,
}
_OWN_STYLE = {"axes.grid": True, "grid.color": "0.92", "axes.spines.top": False, "axes.spines.right": False}

_UNLESS_RC_DIFFERS = {
    "axes.titlepad": 4,
    "axes.titley": 1.0,  # or else matplotlib measures every tick of every panel to place its title
    "figure.dpi": _NOTEBOOK_DPI,
    "figure.labelsize": "medium",
    "figure.titlesize": "medium",
    "image.cmap": "viridis",
    "legend.columnspacing": 1.2,
    "legend.frameon": False,
    "legend.handlelength": 2.4,
    "savefig.dpi": 300,
}
# Publishers refuse Type 3 fonts, and the escapes in a user's text would show if mathematics were off.
_UNDER_ANY_THEME = {"pdf.fonttype": 42, "ps.fonttype": 42, "text.parse_math": True}
_MATHEMATICS_OF_SHIPPED_FONTS = {SHIPPED_FONT: "dejavusans", "DejaVu Serif": "dejavuserif", "STIXGeneral": "stix"}


def settings_of(theme: Theme, warnings: WarningLog) -> Settings:
    """The settings that `seaborn.set_theme` would make, with d2dpipe's own for each argument that is left out."""
    settings: Settings = {}
    settings |= _context(theme.context, theme.font_scale or 1)
    settings |= sns.axes_style(theme.style) if theme.style else sns.axes_style("ticks", _OWN_STYLE)
    settings |= _UNLESS_RC_DIFFERS
    settings["lines.markeredgewidth"] = 0.64 * settings["lines.linewidth"]
    settings["font.family"] = theme.font or SHIPPED_FONT
    settings |= theme.rc
    with _in_force(settings):
        settings["font.family"] = installed(mpl.rcParams["font.family"], warnings)
    with _in_force(settings):
        mathematics = _mathematics_in_the_same_font()
    return mathematics | settings | _UNDER_ANY_THEME


@contextmanager
def _in_force(settings: Settings) -> Iterator[None]:
    """Put these settings over matplotlib's defaults, so that none of the user's own reaches the figure."""
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(settings)
        yield


def _context(name: str | None, font_scale: float) -> Settings:
    if name:
        return dict(sns.plotting_context(name, font_scale))
    font_sizes = {setting: size * font_scale for setting, size in _OWN_FONT_SIZES.items()}
    return dict(sns.plotting_context("paper", rc=font_sizes | _OWN_LINES))


def _mathematics_in_the_same_font() -> Settings:
    """By itself, matplotlib writes symbols in DejaVu Sans beside text in any font."""
    name = get_font(findfont(FontProperties())).family_name
    if name in _MATHEMATICS_OF_SHIPPED_FONTS:
        return {"mathtext.fontset": _MATHEMATICS_OF_SHIPPED_FONTS[name]}
    pattern = name.replace("-", r"\-")
    return {
        "mathtext.fontset": "custom",
        "mathtext.fallback": "stix",
        "mathtext.rm": pattern,
        "mathtext.it": f"{pattern}:italic",
        "mathtext.bf": f"{pattern}:bold",
        "mathtext.bfit": f"{pattern}:italic:bold",
        "mathtext.cal": f"{pattern}:italic",
    }


class ThemedFigure(Figure):
    """A figure that keeps its settings when it is shown or saved later, and that a notebook shows without pyplot."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        with self.themed():
            super().__init__(layout="constrained")

    @contextmanager
    def themed(self) -> Iterator[None]:
        """Put the figure's settings in force for a while."""
        with _in_force(self.settings), without_glyph_warnings():
            yield

    def draw(self, renderer: RendererBase) -> None:
        # Ticks and mathematics are made only now, from whatever settings are in force.
        with self.themed():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with self.themed():
            super().savefig(*arguments, **options)

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        # The process that drew the figure may have used a font that matplotlib does not know of here.
        learn_new_fonts()
        super().__setstate__(state)  # type: ignore[misc]

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue(), {"width": round(self.get_figwidth() * _NOTEBOOK_DPI)}


def save(figure: Figure, path: Path, suffix: str) -> None:
    """Write the figure without a date, so that the same numbers give the same file. This fixes its layout."""
    assert isinstance(figure, ThemedFigure)
    with figure.themed():
        # Laying out takes longer than drawing, and matplotlib would do it again for each file.
        if engine := figure.get_layout_engine():
            dpi = mpl.rcParams["savefig.dpi"]
            figure.set_dpi(figure.dpi if dpi == "figure" else dpi)
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(path, format=suffix, metadata={"CreationDate": None} if suffix == "pdf" else None)
