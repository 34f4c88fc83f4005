"""Settle what a figure shows. Every dimension gets a place or is pinned, so none is ever averaged."""

import math
from collections.abc import Sequence
from typing import Any

from d2dpipe.config.messages import BadValue, unknown
from d2dpipe.config.schema import FigureEntry
from d2dpipe.figures.captions import caption as caption
from d2dpipe.grid.sweep import Sweep
from d2dpipe.stages.variables import PER_CELL, PER_FILE, SIMULATED

MAX_PANELS = 36
MAX_SCHEDULE_SLOTS = 8
_MOST_IN_DEFAULT = {"hue": 12, "style": 4, "col": 6, "row": 6}
_CHANNELS = {
    "lines": ("x", "hue", "style", "col", "row"),
    "caching": ("hue", "style", "col", "row"),
    "heatmap": ("x", "y", "col", "row"),
    "validation": ("x", "hue", "col", "row"),
    "schedule": (),
}
_VARIABLES = {"lines": ("y", PER_CELL), "caching": ("y", PER_FILE), "heatmap": ("value", PER_CELL)}

Settings = dict[str, Any]
"""`kind`, `title`, `variable`, a parameter for each channel in use, and `where` and `baseline` as positions on axes."""


def default_figure(sweep: Sweep) -> Settings:
    """Policies against the first numeric axis. A dimension for which no place is left is shown at its first value."""
    x = _best_x(sweep, [name for name, values in sweep.axes.items() if len(values) > 1])
    channels, where = {"x": x, "hue": "policy"} if "policy" in sweep.axes else {"x": x}, {}
    _, first_point = next(sweep.points())
    for name, values in sweep.axes.items():
        if name not in channels.values() and len(values) > 1:
            free = [c for c, most in _MOST_IN_DEFAULT.items() if c not in channels and len(values) <= most]
            if free:
                channels[free[0]] = name
            else:
                where[name] = [values.index(first_point[name])]
    # The paper's analysis would draw these flat.
    variable = "p_offload_refined" if {"noise", "power", "path_loss"} & set(channels.values()) else "p_offload"
    return {"kind": "lines", "title": None, "variable": variable, "where": where, "baseline": {}, **channels}


def modules_of(settings: Settings) -> tuple[str, ...]:
    return ("d2dpipe.figures.drawing",)


def resolve_figure(entry: FigureEntry | None, sweep: Sweep, own_policies: Sequence[str] = ()) -> Settings:
    own = {"own_policies": list(own_policies)} if own_policies else {}
    return (_resolved(entry, sweep) if entry else default_figure(sweep)) | own


def _resolved(entry: FigureEntry, sweep: Sweep) -> Settings:
    """Check a figure against its sweep. A BadValue's key is relative to the figure."""
    _check_keys(entry)
    where = _positions(entry, "where", sweep)
    shown = {name: [values[i] for i in where.get(name, range(len(values)))] for name, values in sweep.axes.items()}
    channels = _channels(entry, sweep, [name for name, values in shown.items() if len(values) > 1])
    panels = math.prod(len(shown.get(channels.get(facet, ""), [0])) for facet in ("col", "row"))
    if panels > MAX_PANELS:
        raise BadValue((), f"would have {panels} panels, and the limit is {MAX_PANELS}; pick values with 'where'")
    variable = _variable(entry)
    if (entry.kind == "validation" or variable in SIMULATED) and not any(shown.get("drops", sweep.values("drops"))):
        raise BadValue((), "shows the simulation, but drops is 0; set drops in the sweep's grid")
    if variable == "p_offload_bound" and "optimal" not in shown.get("policy", sweep.values("policy")):
        raise BadValue((), "shows p_offload_bound, which only the policy optimal gives")
    slots = shown.get("slots", sweep.values("slots"))[0]
    if entry.kind == "schedule" and not (isinstance(slots, int) and slots <= MAX_SCHEDULE_SLOTS):
        raise BadValue((), f"a schedule can show up to {MAX_SCHEDULE_SLOTS} slots, not slots: {slots}; try slots: 5")
    baseline = _positions(entry, "baseline", sweep)
    if entry.baseline and (not baseline or any(len(positions) > 1 for positions in baseline.values())):
        raise BadValue(("baseline",), "must pick one value of an axis, such as {policy: popularity}")
    for key, selection in (("where", where), ("baseline", where | baseline)):
        among = {name: [sweep.axes[name][i] for i in positions] for name, positions in selection.items()}
        if not any(all(point[name] in among[name] for name in among) for _, point in sweep.points()):
            raise BadValue((key,), "selects only cells that the sweep excludes")
    settings = {"kind": entry.kind, "title": entry.title, "variable": variable, "where": where, "baseline": baseline}
    return settings | channels


def _check_keys(entry: FigureEntry) -> None:
    allowed = ["kind", *_CHANNELS[entry.kind], *_VARIABLES.get(entry.kind, ())[:1], "where", "title"]
    allowed += ["baseline"] if entry.kind == "heatmap" else []
    for key in sorted(entry.model_fields_set - set(allowed)):
        raise BadValue((key,), f"does not apply to a figure of kind {entry.kind}. Allowed: {', '.join(allowed)}")


def _positions(entry: FigureEntry, key: str, sweep: Sweep) -> dict[str, list[int]]:
    selection = getattr(entry, key)
    sweep.check_selection(selection, (key,))
    return {name: [axis.index(v) for v in selection[name]] for name, axis in sweep.axes.items() if name in selection}


def _variable(entry: FigureEntry) -> str | None:
    if entry.kind not in _VARIABLES:
        return None
    key, variables = _VARIABLES[entry.kind]
    name: str = getattr(entry, key) or next(iter(variables))
    if name not in variables:
        raise BadValue((key,), unknown("variable", name, variables))
    return name


def _channels(entry: FigureEntry, sweep: Sweep, varying: list[str]) -> dict[str, str]:
    places = _CHANNELS[entry.kind]
    channels = {channel: str(name) for channel in places if (name := getattr(entry, channel))}
    dimensions: dict[str, str] = {}
    for channel, name in channels.items():
        dimension = "slots" if (name, channel) == ("tau", "x") and entry.kind != "heatmap" else name
        if dimension not in sweep.given:
            raise BadValue((channel,), unknown("parameter of this sweep", name, sorted(sweep.given) or ["none"]))
        if dimension in dimensions and {channel, dimensions[dimension]} not in ({"hue", "style"}, {"hue", "x"}):
            raise BadValue((channel,), f"{name} is already shown as {dimensions[dimension]}")
        dimensions[dimension] = channel
    if entry.kind == "heatmap" and not {"x", "y"} <= channels.keys():
        raise BadValue((), f"a heatmap needs a parameter for both x and y. Allowed: {', '.join(sweep.axes)}")
    left = [name for name in varying if name not in dimensions]
    if "x" in places and "x" not in channels:
        channels["x"] = _best_x(sweep, left)
        left = [name for name in left if name != channels["x"]]
    for name in sorted(left, key=lambda name: name != "policy"):
        wanted = ("hue", "col", "row") if name == "policy" else ("col", "row")
        free = [channel for channel in wanted if channel in places and channel not in channels]
        if not free:
            ways = "".join(f"as '{channel}', or " for channel in places if channel not in channels)
            raise BadValue((), f"does not say how to show the dimension {name}; give it {ways}one value in 'where'")
        channels[free[0]] = name
    return channels


def _best_x(sweep: Sweep, candidates: list[str]) -> str:
    numeric = [name for name in candidates if all(isinstance(value, int | float) for value in sweep.axes[name])]
    return max(numeric, key=lambda name: len(sweep.axes[name])) if numeric else next(iter(candidates), "policy")
