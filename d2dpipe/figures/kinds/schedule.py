"""An illustration of random scheduling: the links of a small drop, and the slot that each transmitter picks."""

import math

import numpy as np
import seaborn as sns
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from d2dpipe.figures.labels import literal
from d2dpipe.figures.panels import Settings
from d2dpipe.figures.theme import COLUMN_INCHES, GUIDE
from d2dpipe.model.network import Floats

_TRANSMISSIONS = 8
_MOST_USERS = 400
_PERIODS = 2

Links = dict[tuple[int, int], list[int]]
"""The receivers of each pair of helper and file."""


def draw(data: xr.Dataset, settings: Settings) -> Figure:
    cell = data.squeeze([name for name in data.dims if name != "file"])
    random, n_slots = np.random.default_rng(int(cell["seed"])), int(cell["n_slots"])
    places, side, links = _drop(cell, random)
    slots = random.integers(n_slots, size=(len(links), _PERIODS))
    colors = sns.color_palette("colorblind", n_slots)
    figure = Figure(figsize=(COLUMN_INCHES, 4.6), layout="constrained")
    square, timeline = figure.subplots(2, 1, height_ratios=(1.7, 1))
    _draw_square(square, places, side, links, [colors[slot] for slot in slots[:, 0]])
    for (row, period), slot in np.ndenumerate(slots):
        timeline.barh(row + 1, 1, 0.75, left=period * n_slots + slot, color=colors[slot], linewidth=0)
    _dress_timeline(timeline, n_slots, len(links))
    if settings["title"]:
        figure.suptitle(literal(settings["title"], 50))
    return figure


def _drop(cell: xr.Dataset, random: np.random.Generator) -> tuple[Floats, float, Links]:
    """The smallest square, at the cell's density, that has enough transmissions to show."""
    q, c = (cell[name].dropna("file").to_numpy() for name in ("request_probability", "caching_probability"))
    unit_places, wants, offsets = (
        random.random((_MOST_USERS, 2)),
        random.choice(len(q), _MOST_USERS, p=q),
        random.random(_MOST_USERS),
    )
    # Systematic sampling: holds[u, v] says that user u holds the file that user v wants.
    holds = (offsets[:, None] - (np.cumsum(c) - c)[wants]) % 1 < c[wants]
    for users in range(2, _MOST_USERS + 1):
        side = math.sqrt(users / float(cell["density"]))
        places = side * unit_places[:users]
        distances = np.where(holds[:users, :users], np.linalg.norm(places[:, None] - places, axis=2), np.nan)
        links: Links = {}
        for receiver in np.flatnonzero((distances <= float(cell["rc"])).any(axis=0) & ~holds.diagonal()[:users]):
            links.setdefault((int(np.nanargmin(distances[:, receiver])), wants[receiver]), []).append(int(receiver))
        if len(links) >= _TRANSMISSIONS:
            break
    return places, side, links


def _draw_square(ax: Axes, places: Floats, side: float, links: Links, colors: list[tuple[float, ...]]) -> None:
    ax.plot(*places.T, "o", color="0.6", markersize=2.5, markeredgewidth=0)
    numbers = {helper: [str(n) for n, (other, _) in enumerate(links, 1) if other == helper] for helper, _ in links}
    for ((helper, _), receivers), color in zip(links.items(), colors, strict=True):
        for receiver in receivers:
            gap = 5.5 if receiver in numbers else 1.5
            arrow = {"arrowstyle": "-|>", "color": color, "shrinkA": 5, "shrinkB": gap, "mutation_scale": 7}
            ax.annotate("", tuple(places[receiver]), tuple(places[helper]), arrowprops=arrow)
        disc = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": color, "linewidth": 1.2}
        x, y = places[helper]
        ax.text(x, y, ",".join(numbers[helper]), ha="center", va="center", size=7, bbox=disc, zorder=4)
    limits = (-0.06 * side, 1.06 * side)
    ax.set(xlim=limits, ylim=limits, aspect="equal", xlabel="x (m)", ylabel="y (m)")
    ax.set_title("Links, coloured by their slot in the first period")
    ax.grid(visible=False)


def _dress_timeline(ax: Axes, n_slots: int, n_transmitters: int) -> None:
    edges = np.arange(_PERIODS * n_slots + 1)
    ax.set_xticks(edges, [""] * len(edges))
    ax.set_xticks(edges[:-1] + 0.5, [str(slot % n_slots + 1) for slot in edges[:-1]], minor=True)
    ax.tick_params("x", which="minor", length=0)
    ax.axvline(n_slots, color=GUIDE, linewidth=0.8)
    ax.set(xlim=edges[[0, -1]], ylim=(max(n_transmitters, 1) + 0.6, 0.4), yticks=range(1, n_transmitters + 1))
    ax.set(
        xlabel="Slot, over two periods",
        ylabel="Transmitter",
        title=rf"$\tau$ = {1 / n_slots:.3g}: each picks one slot a period",
    )
    ax.grid(visible=False, axis="y")
