"""A theme is seaborn's, and stays with its figure."""

import io
import pickle

import matplotlib as mpl
import pytest
import seaborn as sns
from matplotlib.colors import to_hex

import d2dpipe
from d2dpipe.figures.spec import Theme
from d2dpipe.figures.theme import settings_of
from d2dpipe.figures.warnings import WarningLog
from d2dpipe.study.config.figure_entry import ThemeEntry
from tests.figures.helpers import ONE_PANEL

pytestmark = pytest.mark.filterwarnings("error::d2dpipe.figures.warnings.FigureWarning")


def test_a_pickled_figure_keeps_its_theme_and_embeds_no_type_3_font(ds):
    figure = d2dpipe.plot(ds, theme={"font": "serif", "rc": {"pdf.fonttype": 3}})
    pdf = io.BytesIO()
    pickle.loads(pickle.dumps(figure)).savefig(pdf, format="pdf")
    assert [name in pdf.getvalue() for name in (b"DejaVuSerif", b"DejaVuSans", b"/Type3")] == [True, False, False]


def test_a_theme_is_seaborns_and_changes_only_what_it_names():
    with mpl.rc_context():
        sns.set_theme("talk", "whitegrid", font_scale=1.2, color_codes=False)
        seaborns = {**sns.plotting_context(), **sns.axes_style()}
    ours = settings_of(Theme("talk", "whitegrid", font_scale=1.2), WarningLog())
    assert {name for name in seaborns if ours[name] != seaborns[name]} == {"font.family", "image.cmap"}

    plain, larger = settings_of(Theme(), WarningLog()), settings_of(Theme(font_scale=1.5), WarningLog())
    assert {larger[name] / plain[name] for name in plain if larger[name] != plain[name]} == {1.5}


def test_a_palette_colours_the_policies_in_their_order_and_a_continuous_one_a_heatmap(ds):
    figure = d2dpipe.plot(ds, where={"slots": 1}, theme={"palette": ["red", "#00ff00"]})
    assert [to_hex(entry.get_color()) for entry in figure.legends[0].legend_handles[:2]] == ["#ff0000", "#00ff00"]
    for palette, colormap in [("mako", "mako"), ("colorblind", "viridis")]:
        figure = d2dpipe.plot(ds, kind="heatmap", **ONE_PANEL["heatmap"], theme={"palette": palette})
        assert figure.axes[0].collections[0].cmap.name == colormap


@pytest.mark.parametrize(
    "name", ["deep6", "husl", "rocket_r", "Blues_d", "ch:s=.25", "light:navy_r", "blend:r,b", "jet", "deep_r", "dark:x"]
)
def test_a_palette_is_refused_before_any_work_exactly_if_seaborn_would_refuse_it(name):
    def is_refused(read):
        try:
            read(palette=name)
        except ValueError:
            return True
        return False

    assert is_refused(ThemeEntry) == is_refused(sns.color_palette)
