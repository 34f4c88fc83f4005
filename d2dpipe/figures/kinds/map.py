"""One drop from above: its users, and its links coloured by their success or their slot."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from d2dpipe.cell.stages.simulator_inputs import world
from d2dpipe.figures.kinds import FigureKind, OwnParts
from d2dpipe.figures.looks import DISTINCT_COLORS
from d2dpipe.figures.one_drop import BUILT_IN_PARTS, NEEDS, drop_of, one_cell
from d2dpipe.figures.panels import Panels
from d2dpipe.figures.scope import Scope
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.model.network import Floats
from d2dpipe.simulation.sizing import check_size
from d2dpipe.support.messages import BadValue

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from d2dpipe.simulation.snapshot import Snapshot

_MOST_USERS = 100_000
_MOST_USERS_AS_VECTORS = 10_000
_SUCCEEDS, _FAILS, _OWN_CACHE = DISTINCT_COLORS[:3]
_NOT_SENT = "0.6"


def check(spec: FigureSpec, scope: Scope) -> None:
    for point in scope.points():
        if (users := point["density"] * point["side"] ** 2) > _MOST_USERS:
            raise BadValue((), f"a map can show {_MOST_USERS:,} users, not {users:,.0f}; lower side or density")
        own = {name: f":{point[name]}" for name, built_in in BUILT_IN_PARTS.items() if point[name] not in built_in}
        try:
            # Neither the slots nor the caching decide whether a world can be simulated.
            check_size(world(point | own | {"slots": 1}))
        except ValueError as error:
            raise BadValue((), f"this figure cannot simulate the drop that it shows: {error}") from None


def draw(data: xr.Dataset, spec: FigureSpec, own: OwnParts) -> Figure:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.ticker import MaxNLocator

    panels, n_slots = Panels(data, spec, side_by_side=1, square=True), int(data["n_slots"].max())
    many_slots = spec.hue == "slot" and n_slots > len(DISTINCT_COLORS)
    scale = ScalarMappable(Normalize(0.5, n_slots + 0.5), "turbo")
    legend: dict[tuple[int, str], Artist] = {}
    for ax, panel, _ in panels:
        ax.set_box_aspect(1)
        ax.grid(visible=False)
        ax.spines[:].set_visible(True)
        if (cell := one_cell(panel)) is None:
            ax.set(xticks=[], yticks=[])
            continue
        drop, side = drop_of(cell, own), float(cell["side"])
        slot = drop.slot[drop.transmission]
        groups: list[tuple[str, np.ndarray, Any]]
        if spec.hue == "success":
            groups = [("link succeeds", drop.success, _SUCCEEDS), ("link fails", ~drop.success & (slot >= 0), _FAILS)]
        elif many_slots:
            groups = [("link, with a dot at its receiver", slot >= 0, scale.to_rgba(slot[slot >= 0] + 1))]
        else:
            groups = [(f"slot {n + 1}", slot == n, DISTINCT_COLORS[n]) for n in range(n_slots)]
        ground = _Ground(ax, drop, side, cell["world"].item() == "plane", panels.inches)
        entries = [ground.links(*group) for group in (*groups, ("not sent", slot < 0, _NOT_SENT))]
        unserved = drop.requesting & ~drop.self_served
        unserved[drop.receiver] = False
        entries += [
            ground.users("in own cache", drop.self_served, "s", "0.1" if spec.hue == "slot" else _OWN_CACHE),
            ground.users("no helper in reach", unserved, "x", "0.35"),
            ground.users("no request", ~drop.requesting, "o", "0.7"),
        ]
        legend |= {(rank, str(entry.get_label())): entry for rank, entry in enumerate(entries) if entry}
    if many_slots:
        panels.figure.colorbar(
            scale, ax=panels.axes, pad=0.03, shrink=0.8, label="Slot", ticks=MaxNLocator(integer=True)
        )
    return panels.finish("x (m)", "y (m)", [legend[key] for key in sorted(legend)])


class _Ground:
    """The square of one panel. Each method returns an entry for the legend, or None if nothing of it is in sight."""

    def __init__(self, ax: Axes, drop: Snapshot, side: float, plane: bool, inches: float) -> None:
        self._ax, self._drop, self._side, self._plane = ax, drop, side, plane
        # In the plane the simulated window may be larger than the square that is shown.
        self._in_sight = drop.user_xy.max(axis=1) <= side
        users = max(int(self._in_sight.sum()), 1)
        self._size = float(np.clip(20 * inches / np.sqrt(users), 0.4, 3))
        self._rasterized = users > _MOST_USERS_AS_VECTORS
        ax.set(xlim=(0, side), ylim=(0, side))

    def users(self, label: str, chosen: np.ndarray, marker: str, color: Any) -> Artist | None:
        xy = self._drop.user_xy[chosen & self._in_sight]
        self._dots(xy, marker, color)
        return _entry(label, marker, color, "") if len(xy) else None

    def links(self, label: str, chosen: np.ndarray, color: Any) -> Artist | None:
        """`color` is one for all, or one for each chosen link."""
        from matplotlib.collections import LineCollection
        from matplotlib.colors import to_rgba_array

        drop = self._drop
        start, end = drop.user_xy[drop.sender[drop.transmission[chosen]]], drop.user_xy[drop.receiver[chosen]]
        colors = np.broadcast_to(to_rgba_array(color), (len(end), 4))
        # The plane's window wraps around, so a link that crosses an edge is drawn from each of its ends.
        shift = drop.side * np.round((end - start) / drop.side) * self._plane
        wraps = shift.any(axis=1)
        lines = np.concatenate([np.stack([start, end - shift], 1), np.stack([start + shift, end], 1)[wraps]])
        seen = (lines.min(axis=1) <= self._side).all(axis=1)
        inks = np.concatenate([colors, colors[wraps]])[seen]
        style: dict[str, Any] = {"linewidths": 0.25 * self._size, "alpha": 0.8, "rasterized": self._rasterized}
        self._ax.add_collection(LineCollection(list(lines[seen]), colors=inks, label=label, **style), autolim=False)
        near = self._in_sight[drop.receiver[chosen]]
        self._dots(end[near], "o", colors[near])
        return _entry(label, "o", color if isinstance(color, str) else "0.35", "-") if seen.any() else None

    def _dots(self, xy: Floats, marker: Any, color: Any) -> None:
        width = 0.2 * self._size if marker == "x" else 0
        style: dict[str, Any] = {"linewidths": width, "rasterized": self._rasterized, "zorder": 3, "clip_on": False}
        if len(xy):
            self._ax.scatter(xy[:, 0], xy[:, 1], self._size**2, color=color, marker=marker, **style)


def _entry(label: str, marker: str, color: Any, dash: Any) -> Artist:
    from matplotlib.lines import Line2D

    return Line2D([], [], linewidth=0.9, linestyle=dash, color=color, marker=marker, markersize=3, label=label)


KIND = FigureKind(
    channels=("col", "row"),
    draw=draw,
    caption="One drop of the simulator, seen from above. Each link has a dot at its receiver, and the colour of its "
    "{hue}.",
    check=check,
    choices={"hue": ("success", "slot")},
    needs=NEEDS,
    simulates=True,
)
