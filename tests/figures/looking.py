"""Read back what a figure shows."""

from d2dpipe.figures.resolving import resolve_figure
from d2dpipe.study.config.figure_entry import FigureEntry
from d2dpipe.study.grid.demands import Demands
from d2dpipe.study.reading import read_keywords

SMALL = {"N_f": 30, "policy": "popularity", "side": 100, "starts": 1}


def planned(entry=None, exclude=(), **grid):
    """The figure as the workflow settles it before any work. None is the default figure."""
    sweep = read_keywords(SMALL | grid, exclude, Demands()).sweep
    return resolve_figure(None if entry is None else FigureEntry(**entry), sweep)


def texts(figure):
    return {
        text.get_text() for text in figure.findobj(lambda artist: hasattr(artist, "get_text")) if text.get_visible()
    }


def legend(figure):
    return [text.get_text() for each in figure.legends for text in each.get_texts()]


def heights(figure):
    return {y for ax in figure.axes for line in ax.lines for y in line.get_ydata()}


def pixels(figure):
    return figure._repr_png_()[0]
