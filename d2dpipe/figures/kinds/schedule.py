"""An illustration of scheduling: a few transmissions in the middle of a drop, and the slot that each is sent in."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from d2dpipe.figures.axes import finish_axis
from d2dpipe.figures.canvas import COLUMN_INCHES, Canvas
from d2dpipe.figures.colors_and_markers import DISTINCT_COLORS, GUIDE, line_width, marker_size
from d2dpipe.figures.drop import NEEDS, drop_of, one_cell, own_parts_of
from d2dpipe.figures.fonts import em_inches
from d2dpipe.figures.kinds import FigureKind, OwnParts, Shows
from d2dpipe.figures.panels import add_heading
from d2dpipe.figures.scope import Scope
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.figures.units import AxisLabel
from d2dpipe.model.network import Floats
from d2dpipe.support.messages import BadValue

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

    from d2dpipe.simulation.drop import Drop

_MOST_USERS = 40_000
_HEIGHT_INCHES = 4.8
_MARGIN = 1.1

_N_TRANSMISSIONS = 8
_CENTRES_TRIED = 20
_USERS_OF_A_SILENT_DROP = 30
_DISC_WIDTH = 0.15
"""The width of a sender's numbered disc, as a share of the close-up's reach."""


@dataclass(frozen=True)
class _CloseUp:
    """A small square, and the transmissions that lie in it with all their receivers."""

    transmissions: np.ndarray
    """They are in the order of their senders, from the top down."""
    centre: Floats
    reach: float
    """Half the square's side, in metres."""


def check(spec: FigureSpec, scope: Scope) -> None:
    most = len(DISTINCT_COLORS)
    for slots in scope.values("slots") or scope.values("n_slots"):
        if isinstance(slots, str) or slots > most:
            raise BadValue((), f"a schedule can show up to {most} slots, not slots: {slots}; try slots: 5")


def draw(canvas: Canvas) -> None:
    if canvas.ax is not None:
        raise ValueError("ax: a schedule has 2 panels, and one axes holds only one")
    if (cell := one_cell(canvas.data)) is None:
        raise ValueError("the cell that this schedule shows has no numbers")
    drop = _busy_drop(cell, canvas.own)
    close_up = _close_up_of(drop)
    slot_colors = canvas.palette.distinct(int(cell["n_slots"]))

    canvas.set_size(COLUMN_INCHES, _HEIGHT_INCHES)
    square, timeline = canvas.figure.subplots(2, 1, height_ratios=(2, 1))
    _draw_square(canvas, square, drop, close_up, slot_colors)
    _draw_timeline(canvas, timeline, drop.slot[close_up.transmissions], slot_colors)
    canvas.make_taller(add_heading(canvas))


def _busy_drop(cell: xr.Dataset, own: OwnParts) -> Drop:
    """A drop in a square. Where `side` has no part in the cell's numbers, it grows until enough users transmit."""
    was_simulated = "drops" in cell and cell["drops"].item() > 0
    if (was_simulated and cell["world"].item() == "cell") or own_parts_of(cell, own):
        return drop_of(cell, own, world="cell")
    widest = math.sqrt(_MOST_USERS / cell["density"].item())
    side = min(cell["side"].item(), widest)
    while True:
        drop = drop_of(cell, own, world="cell", side=side)
        if len(drop.sender) >= _N_TRANSMISSIONS or side >= widest:
            return drop
        side = min(2 * side, widest)


def _close_up_of(drop: Drop) -> _CloseUp:
    """The smallest close-up near the middle, and if possible one in which no sender hides another."""
    middle = np.full(2, drop.side / 2)
    senders = drop.user_xy[drop.sender]
    if not len(senders):
        nearest = np.sort(_reach_to(drop.user_xy, middle))[:_USERS_OF_A_SILENT_DROP]
        return _CloseUp(np.arange(0), middle, float(nearest.max(initial=0)) or drop.side / 2)
    # Among clusters the very middle may be empty, so the senders nearest to it are tried as centres.
    centres = senders[np.argsort(_reach_to(senders, middle))[:_CENTRES_TRIED]]
    candidates = [_around(drop, centre) for centre in centres]
    clear = [candidate for candidate in candidates if not _hides_a_sender(drop, candidate)]
    return min(clear or candidates, key=lambda candidate: candidate.reach)


def _around(drop: Drop, start: Floats) -> _CloseUp:
    """The transmissions that fit into the smallest square about a point, with the square then centred on them."""
    senders = drop.user_xy[drop.sender]
    receivers = drop.user_xy[drop.receiver]
    needed_reach = _reach_to(senders, start)
    np.maximum.at(needed_reach, drop.transmission, _reach_to(receivers, start))
    chosen = np.argsort(needed_reach, kind="stable")[:_N_TRANSMISSIONS]

    ends = np.concatenate([senders[chosen], receivers[np.isin(drop.transmission, chosen)]])
    centre = (ends.min(axis=0) + ends.max(axis=0)) / 2
    from_the_top = chosen[np.argsort(-senders[chosen, 1])]
    return _CloseUp(from_the_top, centre, float(_reach_to(ends, centre).max()) or 1.0)


def _hides_a_sender(drop: Drop, close_up: _CloseUp) -> bool:
    senders = drop.user_xy[drop.sender[close_up.transmissions]]
    gaps = np.linalg.norm(senders[:, None] - senders, axis=2)
    # A gap of 0 lies between two transmissions of one user, which share a disc.
    return bool(((gaps > 0) & (gaps < _DISC_WIDTH * close_up.reach)).any())


def _reach_to(xy: Floats, centre: Floats) -> Floats:
    """Half the side of the square about `centre` that just holds each point."""
    return np.abs(xy - centre).max(axis=1)


def _draw_square(canvas: Canvas, ax: Axes, drop: Drop, close_up: _CloseUp, slot_colors: Sequence[Any]) -> None:
    reach = _MARGIN * close_up.reach
    has_other_links = _draw_background(ax, drop, close_up, reach)
    for transmission in close_up.transmissions:
        slot = int(drop.slot[transmission])
        _draw_transmission(ax, drop, close_up, transmission, slot_colors[slot] if slot >= 0 else GUIDE)

    x, y = close_up.centre
    ax.set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach), aspect="equal")
    ax.grid(visible=False)
    appearance = canvas.spec.appearance
    ax.set_xlabel(finish_axis(canvas, [ax.xaxis], AxisLabel("x", "m"), appearance.x_axis))
    ax.set_ylabel(finish_axis(canvas, [ax.yaxis], AxisLabel("y", "m"), appearance.y_axis))
    if not len(close_up.transmissions):
        title = "Nobody transmits in this drop"
    elif has_other_links:
        title = "Links, coloured by their slot; the rest are grey"
    else:
        title = "Links, coloured by their slot"
    ax.set_title(canvas.labels.phrase(title))


def _draw_background(ax: Axes, drop: Drop, close_up: _CloseUp, reach: float) -> bool:
    """Draw in grey the users in sight and the links of other transmissions. Returns whether there is such a link."""
    from matplotlib.collections import LineCollection

    in_sight = _reach_to(drop.user_xy, close_up.centre) <= reach
    x, y = drop.user_xy[in_sight].T
    ax.plot(x, y, "o", color="0.6", markersize=marker_size(0.66), markeredgewidth=0)

    ends = np.column_stack([drop.sender[drop.transmission], drop.receiver])
    is_other = in_sight[ends].any(axis=1) & ~np.isin(drop.transmission, close_up.transmissions)
    segments = list(drop.user_xy[ends[is_other]])
    ax.add_collection(LineCollection(segments, colors="0.87", linewidths=line_width(0.45), zorder=1))
    return bool(is_other.any())


def _draw_transmission(ax: Axes, drop: Drop, close_up: _CloseUp, transmission: int, color: Any) -> None:
    """Draw an arrow to each receiver, and at the sender a disc with the numbers of all their transmissions."""
    font_points = 72 * em_inches("xtick.labelsize")
    senders = drop.sender[close_up.transmissions]
    sender = drop.sender[transmission]
    x, y = drop.user_xy[sender]
    for receiver in drop.receiver[drop.transmission == transmission]:
        arrow = {
            "arrowstyle": "-|>",
            "color": color,
            "linewidth": line_width(0.9),
            "mutation_scale": font_points,
            "shrinkA": 0.7 * font_points,
            "shrinkB": 0.8 * font_points if receiver in senders else 1.5,
        }
        ax.annotate("", xy=tuple(drop.user_xy[receiver]), xytext=(x, y), arrowprops=arrow)
    numbers = ",".join(str(index + 1) for index in np.flatnonzero(senders == sender))
    disc = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": color, "linewidth": line_width(1.1)}
    ax.text(x, y, numbers, ha="center", va="center", size=font_points, bbox=disc, zorder=4, clip_on=True)


def _draw_timeline(canvas: Canvas, ax: Axes, slots: np.ndarray, slot_colors: Sequence[Any]) -> None:
    """Draw a row for each transmission, with a bar in its slot."""
    phrase = canvas.labels.phrase
    n_slots = len(slot_colors)
    rows = range(1, len(slots) + 1)
    for row, slot in zip(rows, slots, strict=True):
        if slot >= 0:
            ax.barh(row, width=1, height=0.75, left=slot, color=slot_colors[slot], linewidth=0)
        else:
            ax.text(n_slots / 2, row, phrase("not sent"), color=GUIDE, size="small", ha="center", va="center")

    # The ticks mark the slots' edges, and the numbers stand between them.
    edges = np.arange(n_slots + 1)
    ax.set_xticks(edges, [""] * len(edges))
    ax.set_xticks(edges[:-1] + 0.5, [str(slot) for slot in edges[1:]], minor=True)
    ax.tick_params("x", which="minor", length=0)
    ax.set(xlim=(0, n_slots), ylim=(max(len(rows), 1) + 0.6, 0.4), yticks=rows)
    ax.set(xlabel=phrase("Slot"), ylabel=phrase("Transmission"))
    ax.set_title(rf"One period, with $\tau$ = {1 / n_slots:.3g}")
    ax.grid(visible=False, axis="y")


KIND = FigureKind(
    semantics=(),
    draw=draw,
    caption="A few transmissions in one drop of the simulator, and the slot that each is sent in.",
    x_axis=Shows.METRES,
    y_axis=Shows.METRES,
    check=check,
    needs=NEEDS,
    simulates=True,
)
