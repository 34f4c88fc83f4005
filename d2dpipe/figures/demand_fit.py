"""Draw measured demand, with the laws that were fitted to it."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from d2dpipe.figures.axes import ranks_to_draw
from d2dpipe.figures.canvas import COLUMN_INCHES
from d2dpipe.figures.colors_and_markers import DISTINCT_COLORS, dashes
from d2dpipe.figures.spec import Theme
from d2dpipe.figures.theme import ThemedFigure, settings_of
from d2dpipe.figures.warnings import WarningLog
from d2dpipe.model.network import Floats


def draw(measured: Floats, laws: Mapping[str, Floats]) -> Figure:
    """Draw the request probability against the rank, for the measured demand and for each law."""
    shown = ranks_to_draw(len(measured))
    ranks = shown + 1
    figure = ThemedFigure(settings_of(Theme(), WarningLog()))
    figure.set_size_inches(COLUMN_INCHES, 3)
    with figure.themed():
        ax = figure.subplots()
        ax.plot(ranks, measured[shown], "o", color="0.55", markersize=2.8, markeredgewidth=0, label="measured")
        for index, (name, law) in enumerate(laws.items()):
            ax.plot(ranks, law[shown], color=DISTINCT_COLORS[index], linestyle=dashes(index), label=name)
        ax.set(xscale="log", yscale="log", xlabel="Rank", ylabel="Request probability")
        ax.set_ylim(bottom=measured[-1] / 3)
        figure.legend(loc="outside lower center")
    return figure
