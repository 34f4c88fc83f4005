import pytest

import d2dpipe
from d2dpipe.figures.figure import draw
from d2dpipe.figures.theme import save
from tests.figures.helpers import GRID, SMALL, planned


@pytest.fixture(params=["in_memory", pytest.param("as_pdf", marks=pytest.mark.system)])
def drawn(request, tmp_path):
    """A dataset and the workflow's figure of it. No text is cut off, and the legend covers no panel.

    Writing a PDF takes longer than all the rest, so only the system tests write one of every figure.
    """

    def drawn(entry=None, exclude=(), **grid):
        ds = d2dpipe.sweep(**SMALL | grid, exclude=exclude)
        figure = draw(ds, planned(entry, exclude, **grid), {}).figure
        if request.param == "as_pdf":
            save(figure, tmp_path / "figure.pdf", "pdf")
        else:
            figure.set_dpi(figure.settings["savefig.dpi"])
        figure.draw_without_rendering()
        room, taken = figure.bbox_inches.padded(0.02), figure.get_tightbbox()
        assert room.containsx(taken.x1)
        assert room.containsy(taken.y1)
        for legend in figure.legends:
            assert not any(legend.get_window_extent().overlaps(ax.get_tightbbox()) for ax in figure.axes)
        return ds, figure

    return drawn


@pytest.fixture(scope="session")
def ds():
    return d2dpipe.sweep(**SMALL | GRID, measures=["rate"])


@pytest.fixture(scope="session")
def seeds():
    return d2dpipe.sweep(**SMALL, rc=[20, 50], seed=list(range(12)), drops=256, paired=True)
