"""Small grids, a figure as the workflow settles it, and the means to read back what a figure shows."""

import hashlib
import io
import subprocess
import sys

from d2dpipe.figures.checks import check_against_sweep
from d2dpipe.study.config.figure_entry import FigureEntry
from d2dpipe.study.config_reader import read_keywords
from d2dpipe.study.grid.demands import Demands
from tests.common import users_environment

SMALL = {"N_f": 30, "policy": "popularity", "side": 100, "starts": 1}

GRID = {"R0": [1e5, 1e6, 1e7], "policy": ["optimal", "popularity"], "slots": ["optimal", 1], "drops": 5}
ONE_CELL = {"R0": 1e6, "policy": "popularity", "slots": 1}
ONE_PANEL = {
    "lines": {"where": {"slots": 1}},
    "distribution": {"where": {"slots": 1, "R0": 1e6}},
    "caching": {"where": {"slots": 1, "R0": 1e6}},
    "heatmap": {"x": "R0", "y": "policy", "where": {"slots": 1}},
    "map": {"where": ONE_CELL},
}


def planned(entry=None, exclude=(), measures=(), **grid):
    """The figure as the workflow settles it before any work. An entry of None is the default figure.

    A parameter of None is left out of the grid.
    """
    grid = {name: value for name, value in (SMALL | grid).items() if value is not None}
    sweep = read_keywords(grid, exclude, Demands(), measures=measures).sweep
    return check_against_sweep(None if entry is None else FigureEntry(**entry), sweep)


def texts(figure):
    return {
        text.get_text() for text in figure.findobj(lambda artist: hasattr(artist, "get_text")) if text.get_visible()
    }


def legend(figure):
    return [text.get_text() for each in figure.legends for text in each.get_texts()]


def tick_texts(axis):
    return [label.get_text() for label in axis.get_ticklabels() if label.get_text()]


def bars(ax):
    """Half the length of the error bars of each series."""
    segments = [container.lines[2][0].get_segments() for container in ax.containers if container.has_yerr]
    return [[(top - bottom) / 2 for (_, bottom), (_, top) in series] for series in segments]


def heights(figure):
    return {y for ax in figure.axes for line in ax.lines for y in line.get_ydata()}


def pixels(figure):
    """A digest of the figure's pixels. They are not packed into a PNG, which takes longer than drawing them."""
    picture = io.BytesIO()
    figure.savefig(picture, format="rgba")
    return hashlib.sha256(picture.getvalue()).hexdigest()


def run_python(code, folder):
    return subprocess.check_output(
        [sys.executable, "-c", code], cwd=folder, env=users_environment(), timeout=100, text=True
    )
