import pytest

import d2dpipe
from d2dpipe.figures.figure import draw
from d2dpipe.figures.theme import save
from tests.figures.looking import SMALL, planned


@pytest.fixture
def drawn(tmp_path):
    """A dataset and the workflow's figure of it. No text is cut off, and the legend covers no panel."""

    def drawn(entry=None, exclude=(), **grid):
        ds = d2dpipe.sweep(**SMALL | grid, exclude=exclude)
        figure = draw(ds, planned(entry, exclude, **grid), {}).figure
        save(figure, tmp_path / "figure.pdf", "pdf")
        figure.draw_without_rendering()
        assert figure.bbox_inches.padded(0.02).containsx(figure.get_tightbbox().x1)
        assert figure.bbox_inches.padded(0.02).containsy(figure.get_tightbbox().y1)
        for legend in figure.legends:
            assert not any(legend.get_window_extent().overlaps(ax.get_tightbbox()) for ax in figure.axes)
        return ds, figure

    return drawn
