"""An illustration of scheduling: a few transmissions in the middle of a drop, and the slot that each is sent in."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from d2dpipe.figures.kinds import FigureKind, OwnParts
from d2dpipe.figures.looks import DISTINCT_COLORS, GUIDE
from d2dpipe.figures.one_drop import NEEDS, drop_of, one_cell
from d2dpipe.figures.panels import COLUMN_INCHES, add_heading, blank_figure
from d2dpipe.figures.scope import Scope
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.model.network import Floats
from d2dpipe.support.messages import BadValue

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from d2dpipe.simulation.snapshot import Snapshot

_TRANSMISSIONS = 8
_MOST_USERS = 40_000
_CENTRES_TRIED = 20
_USERS_OF_A_SILENT_DROP = 30
_DISC_WIDTH = 0.15  # of a sender's numbered disc, as a share of half the side that is shown


def check(spec: FigureSpec, scope: Scope) -> None:
    most = len(DISTINCT_COLORS)
    for slots in scope.values("slots") or scope.values("n_slots"):
        if isinstance(slots, str) or slots > most:
            raise BadValue((), f"a schedule can show up to {most} slots, not slots: {slots}; try slots: 5")


def draw(data: xr.Dataset, spec: FigureSpec, own: OwnParts) -> Figure:
    if (cell := one_cell(data)) is None:
        raise ValueError("the cell that this schedule shows has no numbers")
    drop, n_slots = _drop(cell, own), int(cell["n_slots"])
    shown, centre, reach = _close_up(drop)
    figure = blank_figure(COLUMN_INCHES, 4.8)
    square, timeline = figure.subplots(2, 1, height_ratios=(2, 1))
    _draw_square(square, drop, shown, centre, 1.1 * reach)
    for row, slot in enumerate(drop.slot[shown], 1):
        if slot >= 0:
            timeline.barh(row, 1, 0.75, left=slot, color=DISTINCT_COLORS[slot], linewidth=0)
        else:
            timeline.text(n_slots / 2, row, "not sent", color=GUIDE, size=7, ha="center", va="center")
    _dress_timeline(timeline, n_slots, len(shown))
    add_heading(figure, data, spec)
    return figure


def _drop(cell: xr.Dataset, own: OwnParts) -> Snapshot:
    """Where `side` has no part in the cell's numbers, the square grows until it holds enough transmissions."""
    simulated_square = "drops" in cell and cell["drops"].item() > 0 and cell["world"].item() == "cell"
    if simulated_square or any(name != "policy" and label == cell[name].item() for name, label in own):
        return drop_of(cell, own, world="cell")
    widest = math.sqrt(_MOST_USERS / cell["density"].item())
    side = min(cell["side"].item(), widest)
    while len((drop := drop_of(cell, own, world="cell", side=side)).sender) < _TRANSMISSIONS and side < widest:
        side = min(2 * side, widest)
    return drop


def _close_up(drop: Snapshot) -> tuple[np.ndarray, Floats, float]:
    """The transmissions that fit whole into a small square near the middle, with that square's centre and half side."""
    middle, senders = np.full(2, drop.side / 2), drop.user_xy[drop.sender]
    if not len(senders):
        nearest = np.sort(_distances(drop.user_xy, middle))[:_USERS_OF_A_SILENT_DROP]
        return np.arange(0), middle, float(nearest.max(initial=0)) or drop.side / 2

    def around(centre: Floats) -> tuple[np.ndarray, Floats, float]:
        reach = _distances(senders, centre)
        np.maximum.at(reach, drop.transmission, _distances(drop.user_xy[drop.receiver], centre))
        shown = np.argsort(reach, kind="stable")[:_TRANSMISSIONS]
        ends = np.concatenate([senders[shown], drop.user_xy[drop.receiver[np.isin(drop.transmission, shown)]]])
        centre = (ends.min(axis=0) + ends.max(axis=0)) / 2
        return shown[np.argsort(-senders[shown, 1])], centre, float(_distances(ends, centre).max()) or 1.0

    def flaws(close_up: tuple[np.ndarray, Floats, float]) -> tuple[bool, float]:
        shown, _, reach = close_up
        gaps = np.linalg.norm(senders[shown, None] - senders[shown], axis=2)
        return bool(((gaps > 0) & (gaps < _DISC_WIDTH * reach)).any()), reach

    # Among clusters the very middle may be empty, and close senders hide each other, so a few places are tried.
    centres = senders[np.argsort(_distances(senders, middle))[:_CENTRES_TRIED]]
    return min(map(around, centres), key=flaws)


def _distances(xy: Floats, centre: Floats) -> Floats:
    """Half the side of the square about `centre` that just holds each point."""
    return np.abs(xy - centre).max(axis=1)


def _draw_square(ax: Axes, drop: Snapshot, shown: np.ndarray, centre: Floats, reach: float) -> None:
    from matplotlib.collections import LineCollection

    xy, in_sight = drop.user_xy, _distances(drop.user_xy, centre) <= reach
    ax.plot(*xy[in_sight].T, "o", color="0.6", markersize=2.5, markeredgewidth=0)
    ends = np.column_stack([drop.sender[drop.transmission], drop.receiver])
    others = ends[in_sight[ends].any(axis=1) & ~np.isin(drop.transmission, shown)]
    ax.add_collection(LineCollection(list(xy[others]), colors="0.87", linewidths=0.5, zorder=1))
    helpers = drop.sender[shown]
    for transmission, helper in zip(shown, helpers, strict=True):
        color = DISTINCT_COLORS[drop.slot[transmission]] if drop.slot[transmission] >= 0 else GUIDE
        for receiver in drop.receiver[drop.transmission == transmission]:
            gap = 5.5 if receiver in helpers else 1.5
            arrow = {"arrowstyle": "-|>", "color": color, "shrinkA": 5, "shrinkB": gap, "mutation_scale": 7}
            ax.annotate("", tuple(xy[receiver]), tuple(xy[helper]), arrowprops=arrow)
        numbers = ",".join(map(str, np.flatnonzero(helpers == helper) + 1))
        disc = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": color, "linewidth": 1.2}
        text: dict[str, Any] = {"ha": "center", "va": "center", "size": 7, "bbox": disc, "zorder": 4}
        ax.text(xy[helper, 0], xy[helper, 1], numbers, **text)
    x_limits, y_limits = np.add.outer(centre, (-reach, reach))
    ax.set(xlim=x_limits, ylim=y_limits, aspect="equal", xlabel="x (m)", ylabel="y (m)")
    title = "Links, coloured by their slot" + ("; the rest are grey" if len(others) else "")
    ax.set_title(title if len(shown) else "Nobody transmits in this drop")
    ax.grid(visible=False)


def _dress_timeline(ax: Axes, n_slots: int, n_transmissions: int) -> None:
    edges = np.arange(n_slots + 1)
    ax.set_xticks(edges, [""] * len(edges))
    ax.set_xticks(edges[:-1] + 0.5, [str(slot) for slot in edges[1:]], minor=True)
    ax.tick_params("x", which="minor", length=0)
    ax.set(xlim=(0, n_slots), ylim=(max(n_transmissions, 1) + 0.6, 0.4), yticks=range(1, n_transmissions + 1))
    ax.set(xlabel="Slot", ylabel="Transmission", title=rf"One period, with $\tau$ = {1 / n_slots:.3g}")
    ax.grid(visible=False, axis="y")


KIND = FigureKind(
    channels=(),
    draw=draw,
    caption="A few transmissions in one drop of the simulator, and the slot that each is sent in.",
    check=check,
    needs=NEEDS,
    simulates=True,
)
