"""Each text gets an installed font that can write it, or else one warning."""

import io
import warnings

import pytest
from matplotlib.font_manager import findfont, fontManager, get_font

import d2dpipe
from d2dpipe.figures import fonts
from d2dpipe.figures.spec import Theme
from d2dpipe.figures.theme import settings_of
from d2dpipe.figures.warnings import FigureWarning, WarningLog

CHINESE = "缓存策略"


pytestmark = pytest.mark.filterwarnings("error::d2dpipe.figures.warnings.FigureWarning")


def test_a_sign_that_the_themes_font_lacks_comes_from_the_shipped_one():
    assert settings_of(Theme(font=("cmss10",)), WarningLog())["font.family"] == ["cmss10", "DejaVu Sans"]


def test_a_missing_font_is_named_once(ds, caplog):
    with pytest.warns(FigureWarning, match="the font 'No Such' is not installed, so DejaVu Sans is used") as caught:
        d2dpipe.plot(ds, theme={"font": "No Such"}).draw_without_rendering()
    assert (len(caught), caplog.messages) == (1, [])


@pytest.mark.parametrize("title", [CHINESE, f"{CHINESE} $R_0$"])
def test_chinese_takes_an_installed_font_that_has_it_or_else_says_so(ds, title):
    fonts.learn_new_fonts()
    real_fonts = [font.fname for font in fontManager.ttflist if "Last Resort" not in font.name]
    can_be_written = any(get_font(file).get_char_index(ord(CHINESE[0])) for file in set(real_fonts))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (text,) = d2dpipe.plot(ds, title=title).texts
    assert len(caught) == (0 if can_be_written else 1)
    # Beside mathematics only the first font is used.
    font = text.get_fontproperties().copy()
    font.set_family(font.get_family()[0 if "$" in title else -1])
    assert bool(get_font(findfont(font)).get_char_index(ord(CHINESE[0]))) == can_be_written


def test_characters_that_no_font_has_are_named_once(ds, caplog):
    unassigned = "\u0378\u0379"
    with pytest.warns(FigureWarning, match="no installed font has the characters") as caught:
        d2dpipe.plot(ds, title=unassigned, xlabel=f"{unassigned} $x$").savefig(io.BytesIO(), format="pdf")
    assert (len(caught), caplog.messages) == (1, [])
