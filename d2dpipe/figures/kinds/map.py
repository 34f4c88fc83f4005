"""One drop from above: its users, and its links coloured by their success or their slot."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from d2dpipe.figures.canvas import Canvas
from d2dpipe.figures.colors_and_markers import DISTINCT_COLORS, GUIDE, line_width, marker_size
from d2dpipe.figures.drop import NEEDS, check_can_be_simulated, drop_of, one_cell
from d2dpipe.figures.kinds import FigureKind, Shows
from d2dpipe.figures.panels import Panels
from d2dpipe.figures.scope import Mask, Scope
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.figures.units import AxisLabel
from d2dpipe.model.network import Floats
from d2dpipe.support.messages import BadValue

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

    from d2dpipe.simulation.drop import Drop

_MOST_USERS = 100_000
_MOST_USERS_AS_VECTORS = 10_000
_NOT_SENT_GREY = "0.6"


@dataclass(frozen=True)
class _Group:
    """Some links or some users of a drop, which look alike and share an entry in the legend."""

    label: str
    members: Mask
    color: Any
    """It is one for all, or for links one for each member."""
    marker: str = "o"
    line: Any = ""


def check(spec: FigureSpec, scope: Scope) -> None:
    for point in scope.points():
        if (users := point["density"] * point["side"] ** 2) > _MOST_USERS:
            raise BadValue((), f"a map can show {_MOST_USERS:,} users, not {users:,.0f}; lower side or density")
        check_can_be_simulated(point)


def draw(canvas: Canvas) -> None:
    panels = Panels(canvas, side_by_side=1, square=True)
    colors = _Colors(canvas)
    in_sight: dict[int, _Group] = {}
    for panel in panels:
        _frame_square(panel.ax)
        if (cell := one_cell(panel.data)) is None:
            panel.ax.set(xticks=[], yticks=[])
            continue
        drop = drop_of(cell, canvas.own)
        square = _Square(panel.ax, drop, float(cell["side"]), cell["world"].item() == "plane", panels.inches)
        links, users = colors.links(drop), colors.users(drop)
        seen = [*map(square.draw_links, links), *map(square.draw_users, users)]
        in_sight |= {rank: group for rank, group in enumerate([*links, *users]) if seen[rank]}
    colors.add_bar(panels)
    legend = [_entry(canvas, in_sight[rank]) for rank in sorted(in_sight)]
    panels.finish(AxisLabel("x", "m"), AxisLabel("y", "m"), legend)


def _frame_square(ax: Axes) -> None:
    ax.set_aspect("equal")
    ax.grid(visible=False)
    ax.spines[:].set_visible(True)


class _Colors:
    """Sorts the links and the users of each drop into the same groups, in the legend's order."""

    def __init__(self, canvas: Canvas) -> None:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import Normalize

        self._canvas = canvas
        self._by_slot = canvas.spec.hue == "slot"
        self._n_slots = int(canvas.data["n_slots"].max())
        self._needs_a_bar = self._by_slot and self._n_slots > len(DISTINCT_COLORS)
        self._scale = ScalarMappable(Normalize(0.5, self._n_slots + 0.5), "turbo")
        self._succeeds, self._fails, self._own_cache = canvas.palette.distinct(3)

    def links(self, drop: Drop) -> list[_Group]:
        slot = drop.slot[drop.transmission]
        sent = slot >= 0
        groups: list[tuple[str, Mask, Any]]
        if self._needs_a_bar:
            groups = [("link, with a dot at its receiver", sent, self._scale.to_rgba(slot[sent] + 1))]
        elif self._by_slot:
            colors = self._canvas.palette.distinct(self._n_slots)
            groups = [(f"slot {number + 1}", slot == number, color) for number, color in enumerate(colors)]
        else:
            succeeds = drop.offloaded[drop.receiver]
            groups = [("link succeeds", succeeds, self._succeeds), ("link fails", sent & ~succeeds, self._fails)]
        groups.append(("not sent", ~sent, _NOT_SENT_GREY))
        return [_Group(label, members, color, line="-") for label, members, color in groups]

    def users(self, drop: Drop) -> list[_Group]:
        """The users who receive no link, by the reason."""
        requesting = drop.requested >= 0
        without_link = np.ones(len(requesting), bool)
        without_link[drop.receiver] = False
        return [
            _Group("in own cache", without_link & drop.offloaded, "0.1" if self._by_slot else self._own_cache, "s"),
            _Group("no helper in reach", without_link & requesting & ~drop.offloaded, GUIDE, "x"),
            _Group("no request", ~requesting, "0.7", "o"),
        ]

    def add_bar(self, panels: Panels) -> None:
        """Add a colour bar if there are too many slots for a legend."""
        from matplotlib.ticker import MaxNLocator

        if self._needs_a_bar:
            label = self._canvas.labels.phrase("Slot")
            ticks = MaxNLocator(integer=True)
            panels.axes[0].figure.colorbar(self._scale, ax=panels.axes, pad=0.03, shrink=0.8, label=label, ticks=ticks)


class _Square:
    """The square of one panel."""

    def __init__(self, ax: Axes, drop: Drop, side: float, plane: bool, inches: float) -> None:
        self._ax = ax
        self._drop = drop
        self._side = side
        self._plane = plane
        # In the plane the simulated window may be larger than the square that is shown.
        self._in_sight = drop.user_xy.max(axis=1) <= side
        n_users = max(int(self._in_sight.sum()), 1)
        self._dot_points = float(np.clip(20 * inches / np.sqrt(n_users), 0.4, 3))
        self._rasterized = n_users > _MOST_USERS_AS_VECTORS
        ax.set(xlim=(0, side), ylim=(0, side))

    def draw_users(self, group: _Group) -> bool:
        """Mark these users, and return whether any is in sight."""
        shown = group.members & self._in_sight
        self._draw_dots(self._drop.user_xy[shown], group.marker, group.color)
        return bool(shown.any())

    def draw_links(self, group: _Group) -> bool:
        """Draw these links, each with a dot at its receiver, and return whether any is in sight."""
        from matplotlib.collections import LineCollection
        from matplotlib.colors import to_rgba_array

        drop = self._drop
        receivers = drop.receiver[group.members]
        senders = drop.sender[drop.transmission[group.members]]
        colors = np.broadcast_to(to_rgba_array(group.color), (len(receivers), 4))

        segments, link_of = self._segments(drop.user_xy[senders], drop.user_xy[receivers])
        lines = LineCollection(
            list(segments),
            colors=colors[link_of],
            linewidths=0.25 * self._dot_points,
            alpha=0.8,
            rasterized=self._rasterized,
            gid=group.label,
        )
        self._ax.add_collection(lines, autolim=False)
        near = self._in_sight[receivers]
        self._draw_dots(drop.user_xy[receivers[near]], group.marker, colors[near])
        return len(segments) > 0

    def _draw_dots(self, xy: Floats, marker: str, color: Any) -> None:
        import seaborn as sns

        if len(xy):
            sns.scatterplot(
                x=xy[:, 0],
                y=xy[:, 1],
                marker=marker,
                color=color,
                s=self._dot_points**2,
                linewidth=0.2 * self._dot_points if marker == "x" else 0,
                rasterized=self._rasterized,
                zorder=3,
                ax=self._ax,
            )

    def _segments(self, start: Floats, end: Floats) -> tuple[Floats, np.ndarray]:
        """The lines in sight, of shape (lines, 2 ends, 2), and the link of each.

        The plane's window wraps around, so a link that crosses an edge is drawn from each of its ends.
        """
        window = self._drop.side
        shift = window * np.round((end - start) / window) if self._plane else np.zeros_like(start)
        crossing = np.flatnonzero(shift.any(axis=1))
        from_senders = np.stack([start, end - shift], axis=1)
        to_receivers = np.stack([start + shift, end], axis=1)[crossing]
        segments = np.concatenate([from_senders, to_receivers])
        link_of = np.concatenate([np.arange(len(start)), crossing])
        in_sight = (segments.min(axis=1) <= self._side).all(axis=1)
        return segments[in_sight], link_of[in_sight]


def _entry(canvas: Canvas, group: _Group) -> Artist:
    from matplotlib.lines import Line2D

    has_many_colors = isinstance(group.color, np.ndarray)
    return Line2D(
        [],
        [],
        label=canvas.labels.phrase(group.label),
        color=GUIDE if has_many_colors else group.color,
        linestyle=group.line,
        linewidth=line_width(0.8),
        marker=group.marker,
        markersize=marker_size(0.8),
    )


KIND = FigureKind(
    semantics=("col", "row"),
    draw=draw,
    caption="One drop of the simulator, seen from above. Each link has a dot at its receiver, and the colour of its "
    "{hue}.",
    x_axis=Shows.METRES,
    y_axis=Shows.METRES,
    check=check,
    choices={"hue": ("success", "slot")},
    needs=NEEDS,
    simulates=True,
)
