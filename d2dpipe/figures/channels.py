"""Give every dimension of a figure a channel, so that none is ever averaged."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from d2dpipe.figures.kinds import FigureKind
from d2dpipe.study.config.schema import FigureEntry
from d2dpipe.study.grid.sweep import Sweep
from d2dpipe.support.messages import BadValue, unknown

MAX_PANELS = 36
_MOST_IN_DEFAULT = {"hue": 12, "style": 4, "col": 6, "row": 6}


def default_channels(sweep: Sweep) -> dict[str, str]:
    """Policies against the longest numeric axis, and the other dimensions for as long as there is room."""
    x = _best_x(sweep, [name for name, values in sweep.axes.items() if len(values) > 1])
    channels = {"x": x, "hue": "policy"} if "policy" in sweep.axes else {"x": x}
    for name, values in sweep.axes.items():
        free = [
            channel for channel, most in _MOST_IN_DEFAULT.items() if channel not in channels and len(values) <= most
        ]
        if free and name not in channels.values() and len(values) > 1:
            channels[free[0]] = name
    return channels


def channels_of(
    entry: FigureEntry, kind: FigureKind, sweep: Sweep, where: Mapping[str, Sequence[int]]
) -> dict[str, str]:
    """The channels that the user gave, and one for each dimension that the user left out."""
    sizes = {name: len(where.get(name, values)) for name, values in sweep.axes.items()}
    channels = _given(entry, kind, sweep)
    placed = {"slots" if name == "tau" else name for name in channels.values()}
    left = [name for name, size in sizes.items() if size > 1 and name not in placed]
    if "x" in kind.channels and "x" not in channels:
        channels["x"] = _best_x(sweep, left)
        left = [name for name in left if name != channels["x"]]
    for name in sorted(left, key=lambda name: name != "policy"):
        wanted = ("hue", "col", "row") if name == "policy" else ("col", "row")
        free = [channel for channel in wanted if channel in kind.channels and channel not in channels]
        if not free:
            ways = "".join(f"as '{channel}', or " for channel in kind.channels if channel not in channels)
            advice = f"give it {ways}one value in 'where'"
            raise BadValue((), f"this figure does not say how to show the dimension {name}; {advice}")
        channels[free[0]] = name
    panels = math.prod(sizes.get(channels.get(facet, ""), 1) for facet in ("col", "row"))
    if panels > MAX_PANELS:
        advice = "pick values with 'where'"
        raise BadValue((), f"this figure would have {panels} panels, and the limit is {MAX_PANELS}; {advice}")
    for channel, words in kind.choices.items():
        channels[channel] = getattr(entry, channel) or words[0]
        if channels[channel] not in words:
            raise BadValue((channel,), unknown("value", channels[channel], words))
    return channels


def _given(entry: FigureEntry, kind: FigureKind, sweep: Sweep) -> dict[str, str]:
    channels: dict[str, Any] = {channel: name for channel in kind.channels if (name := getattr(entry, channel))}
    shown_as: dict[str, str] = {}
    for channel, name in channels.items():
        if not isinstance(name, str):
            raise BadValue((channel,), f"must be one parameter in a figure of kind {entry.kind}")
        # τ differs from cell to cell, so it cannot be the side of a grid of cells.
        dimension = "slots" if (name, channel) == ("tau", "x") and "y" not in kind.channels else name
        if dimension not in sweep.given:
            raise BadValue((channel,), unknown("parameter of this sweep", name, sorted(sweep.given) or ["none"]))
        if dimension in shown_as and {channel, shown_as[dimension]} not in ({"hue", "style"}, {"hue", "x"}):
            raise BadValue((channel,), f"{name} is already shown as {shown_as[dimension]}")
        shown_as[dimension] = channel
    if not channels.keys() >= set(kind.required):
        needed = "both " * (len(kind.required) == 2) + " and ".join(kind.required)
        raise BadValue((), f"a {entry.kind} needs a parameter for {needed}. Allowed: {', '.join(sweep.axes)}")
    return {channel: str(name) for channel, name in channels.items()}


def _best_x(sweep: Sweep, candidates: list[str]) -> str:
    numeric = [name for name in candidates if all(isinstance(value, int | float) for value in sweep.axes[name])]
    if numeric:
        return max(numeric, key=lambda name: len(sweep.axes[name]))
    # A dataset may have lost its coordinate `policy` to a selection.
    return candidates[0] if candidates else "policy" if sweep.values("policy") else min(sweep.given)
