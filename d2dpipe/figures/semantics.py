"""Give every dimension of a figure a channel, so that none is ever averaged."""

import math
from collections.abc import Sequence

from d2dpipe.figures.dataset import coordinate_behind, is_parameter
from d2dpipe.figures.kinds import FigureKind, Shows
from d2dpipe.figures.scope import Positions, Scope, UnknownParameter
from d2dpipe.study.config.figure_entry import FigureEntry
from d2dpipe.support.messages import BadValue, unknown

MAX_PANELS = 36

_MOST_LEVELS_BY_DEFAULT = {"hue": 12, "style": 4, "col": 6, "row": 6}
_MAY_SHARE_A_DIMENSION = ({"hue", "style"}, {"hue", "x"})


def default_channels(scope: Scope) -> dict[str, str]:
    """The schemes against the longest numeric axis, and the other dimensions for as long as there is room."""
    sizes = _sizes(scope, where={})
    varying = [name for name, size in sizes.items() if size > 1]
    schemes = _schemes(scope)
    # The schemes have the colours, so they take the axis only if nothing else varies.
    channels = {"x": _best_x(scope, sorted(varying, key=lambda name: name == schemes))}
    if schemes:
        channels["hue"] = schemes
    for name in varying:
        free = [channel for channel in _MOST_LEVELS_BY_DEFAULT if channel not in channels]
        roomy = [channel for channel in free if sizes[name] <= _MOST_LEVELS_BY_DEFAULT[channel]]
        if roomy and name not in channels.values():
            channels[roomy[0]] = name
    return channels


def channels_of(entry: FigureEntry, kind: FigureKind, scope: Scope, where: Positions) -> dict[str, str]:
    """The channels that the user gave, and one for each dimension that the user left out."""
    sizes = _sizes(scope, where)
    channels = _given_channels(entry, kind, scope)
    placed = {_dimension_of(name, scope) for name in channels.values()}
    left = [name for name, size in sizes.items() if size > 1 and name not in placed]
    if "x" in kind.channels and "x" not in channels:
        channels["x"] = _best_x(scope, left)
        left = [name for name in left if name != channels["x"]]
    schemes = _schemes(scope)
    if schemes in left:
        channels[_free_channel(schemes, ("hue", "col", "row"), kind, channels)] = schemes
        left.remove(schemes)
    for name in left:
        channels[_free_channel(name, ("col", "row"), kind, channels)] = name

    facets = [_dimension_of(channels[facet], scope) for facet in ("col", "row") if facet in channels]
    n_panels = math.prod(sizes.get(name, 1) for name in facets)
    if n_panels > MAX_PANELS:
        advice = "pick values with 'where'"
        raise BadValue((), f"this figure would have {n_panels} panels, and the limit is {MAX_PANELS}; {advice}")
    return channels | _choices(entry, kind)


def _sizes(scope: Scope, where: Positions) -> dict[str, int]:
    """How many levels of each dimension are shown."""
    return {name: len(where.get(name, scope.levels(name))) for name in scope.dimensions}


def _schemes(scope: Scope) -> str:
    """The dimension of the things that a figure compares: the policies, or else named cases. It may be empty."""
    if "policy" in scope.dimensions:
        return "policy"
    with_policies = scope.dimensions_of("policy") if "policy" in scope.coordinates else []
    named = [name for name in scope.dimensions if not is_parameter(name) and not _is_numeric(scope, name)]
    return next(iter([*with_policies, *named]), "")


def _best_x(scope: Scope, candidates: Sequence[str]) -> str:
    """The longest of these dimensions whose values are numbers, or else the first."""
    numeric = [name for name in candidates if _is_numeric(scope, name)]
    if numeric:
        return max(numeric, key=lambda name: len(scope.levels(name)))
    if candidates:
        return candidates[0]
    single = [name for name in ("policy", *sorted(scope.given)) if len(scope.levels(name)) == 1]
    return next(iter([*single, *scope.dimensions]))


def _is_numeric(scope: Scope, name: str) -> bool:
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in scope.levels(name))


def _free_channel(name: str, wanted: Sequence[str], kind: FigureKind, channels: dict[str, str]) -> str:
    """The first of the wanted channels that the kind has and that is not yet in use."""
    free = [channel for channel in kind.channels if channel not in channels]
    for channel in wanted:
        if channel in free:
            return channel
    ways = "".join(f"as '{channel}', or " for channel in free)
    raise BadValue((), f"this figure does not say how to show the dimension {name}; give it {ways}one value in 'where'")


def _given_channels(entry: FigureEntry, kind: FigureKind, scope: Scope) -> dict[str, str]:
    channels: dict[str, str] = {}
    for channel in kind.channels:
        name = getattr(entry, channel)
        if not name:
            continue
        _check_name(channel, name, entry, kind, scope)
        for earlier, other in channels.items():
            same_dimension = _dimension_of(name, scope) == _dimension_of(other, scope)
            if same_dimension and {channel, earlier} not in _MAY_SHARE_A_DIMENSION:
                subject = name if name == other else f"{name} runs with {other}, which"
                raise BadValue((channel,), f"{subject} is already shown as {earlier}")
            if same_dimension and channel == "style":
                name = other
        channels[channel] = name
    if any(channel not in channels for channel in kind.required):
        needed = " and ".join(kind.required)
        needed = f"both {needed}" if len(kind.required) == 2 else needed
        raise BadValue((), f"a {entry.kind} needs a parameter for {needed}. Allowed: {', '.join(scope.dimensions)}")
    return channels


def _check_name(channel: str, name: object, entry: FigureEntry, kind: FigureKind, scope: Scope) -> None:
    if not isinstance(name, str):
        raise BadValue((channel,), f"must be one parameter in a figure of kind {entry.kind}")
    # τ differs from cell to cell, so it has no levels and fits only an axis of numbers.
    takes_numbers = channel == "x" and kind.x_axis is Shows.PARAMETER
    coordinate = coordinate_behind(name) if takes_numbers else name
    if coordinate not in scope.given:
        raise UnknownParameter((channel,), name, scope)
    dimensions = scope.dimensions_of(coordinate)
    if len(dimensions) > 1:
        raise BadValue((channel,), f"{name} varies along {' and '.join(dimensions)}, so no one channel can show it")


def _dimension_of(name: str, scope: Scope) -> str:
    """The dimension that a channel of this name shows. A parameter with one value stands for itself."""
    coordinate = coordinate_behind(name)
    return next(iter(scope.dimensions_of(coordinate)), coordinate)


def _choices(entry: FigureEntry, kind: FigureKind) -> dict[str, str]:
    """The word of each channel that takes one in place of a dimension."""
    chosen = {}
    for channel, words in kind.choices.items():
        chosen[channel] = getattr(entry, channel) or words[0]
        if chosen[channel] not in words:
            raise BadValue((channel,), unknown("value", chosen[channel], words))
    return chosen
