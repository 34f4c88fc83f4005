"""Measured demand, with the laws that were fitted to it."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from d2dpipe.figures.looks import DISTINCT_COLORS, dashes
from d2dpipe.figures.panels import COLUMN_INCHES, blank_figure
from d2dpipe.figures.theme import theme
from d2dpipe.figures.x_axis import ranks_to_draw
from d2dpipe.model.network import Floats


def draw(measured: Floats, laws: Mapping[str, Floats]) -> Figure:
    """Each array gives the request probability by rank."""
    shown = ranks_to_draw(len(measured))
    with theme():
        figure = blank_figure(COLUMN_INCHES, 3)
        ax = figure.subplots()
        ax.plot(shown + 1, measured[shown], "o", color="0.55", markersize=2.8, markeredgewidth=0, label="measured")
        for index, (name, law) in enumerate(laws.items()):
            ax.plot(shown + 1, law[shown], color=DISTINCT_COLORS[index], linestyle=dashes(index), label=name)
        ax.set(xscale="log", yscale="log", xlabel="Rank", ylabel="Request probability")
        ax.set_ylim(bottom=measured[-1] / 3)
        figure.legend(loc="outside lower center")
    return figure
