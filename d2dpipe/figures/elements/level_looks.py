"""Give each level of a coordinate the look that it has in the whole dataset, whatever `where` leaves out."""

from __future__ import annotations

from typing import TYPE_CHECKING

from d2dpipe.figures.data.levels import levels
from d2dpipe.figures.data.recorded_grid import own_arguments_of
from d2dpipe.figures.elements.looks import Look, policy_looks, value_looks
from d2dpipe.figures.words.meanings import is_parameter

if TYPE_CHECKING:
    from d2dpipe.figures.canvas import Canvas

# Among more levels than these, two neighbours look too much alike. Those that are shown then get looks of their own.
_MOST_COLORS = 12
_MOST_DASHES = 6


def level_looks(canvas: Canvas, name: str | None) -> list[Look]:
    """The colour and the marker of each level that is shown."""
    shown = levels(canvas.data, name)
    whole = levels(canvas.whole, name)
    if name == "policy" and not canvas.palette.is_chosen:
        return policy_looks(shown, [*whole, *canvas.spec.own_policies])
    afresh = value_looks(shown, canvas.palette)
    if len(whole) > _MOST_COLORS:
        return afresh
    of_all = value_looks(whole, canvas.palette)
    kept = [of_all[place] for place in _places(canvas, name)]
    # A short palette starts over, so it may give two of the levels one colour.
    return afresh if _n_colors(kept) < _n_colors(afresh) else kept


def dash_numbers(canvas: Canvas, name: str | None) -> list[int]:
    """For each level that is shown, which of the kinds of dashes it has."""
    places = _places(canvas, name)
    return places if len(levels(canvas.whole, name)) <= _MOST_DASHES else list(range(len(places)))


def look_of_lone_case(canvas: Canvas) -> Look | None:
    """The look of the one case that `where` picked, unless the dataset compares policies instead."""
    whole = canvas.whole
    if "policy" in whole.dims:
        return None
    for name, places in canvas.spec.where.items():
        holds_cases = whole[name].dtype.kind in "OUT" and not is_parameter(name) and name not in own_arguments_of(whole)
        if holds_cases and len(places) == 1:
            return level_looks(canvas, name)[0]
    return None


def _places(canvas: Canvas, name: str | None) -> list[int]:
    """The position in the whole dataset of each level that is shown."""
    sizes = canvas.whole[name].sizes if name else {}
    for dimension, size in sizes.items():
        if size > 1:
            return list(canvas.spec.where.get(str(dimension), range(size)))
    return [0]


def _n_colors(looks: list[Look]) -> int:
    return len({look.color for look in looks})
