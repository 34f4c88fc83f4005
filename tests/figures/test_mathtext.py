"""A user's text is shown as it was typed."""

import pytest

import d2dpipe
from d2dpipe.figures.mathtext import as_typed, moved_into_mathematics
from d2dpipe.figures.warnings import FigureWarning, WarningLog

pytestmark = pytest.mark.filterwarnings("error::d2dpipe.figures.warnings.FigureWarning")


@pytest.mark.parametrize(
    ("typed", "markup"),
    [
        ("95% of my_users", "95% of my_users"),
        ("from $5 to $10", r"from \$5 to \$10"),
        ("$5,$10", r"\$5,\$10"),
        ("$ x$ and $y $", r"\$ x\$ and \$y \$"),
        (r"$\beta$ costs $5", r"$\beta$ costs \$5"),
        (r"$a$ and $b_1$", r"$a$ and $b_1$"),
        (r"\$a$", r"\$a\$"),
    ],
)
def test_only_what_pandoc_takes_for_mathematics_is_mathematics(typed, markup):
    log = WarningLog()
    assert (as_typed(typed, log), log.texts) == (markup, [])


def test_mathematics_that_cannot_be_parsed_is_shown_as_typed_with_one_warning(ds):
    with pytest.warns(FigureWarning, match="cannot be read as mathematics") as caught:
        figure = d2dpipe.plot(ds, title=r"$\nonsense{$ $x$", xlabel=r"$\nonsense{$")
    assert [warning.filename for warning in caught] == [__file__]
    assert figure.get_suptitle() == r"\$\nonsense{\$ $x$"


def test_letters_that_a_chinese_font_lacks_can_take_the_font_of_the_mathematics():
    assert moved_into_mathematics("缓 ab-c $a$", set("abc-$")) == r"缓 $\text{ab-c}$ $a$"
