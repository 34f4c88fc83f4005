"""Find the cells that `where` or `baseline` names."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

from d2dpipe.figures.checks.scope import Scope
from d2dpipe.support.messages import BadValue, unknown

_MOST_LISTED = 20


def positions_of(key: str, selection: Mapping[str, Sequence[object]], scope: Scope) -> dict[str, list[int]]:
    """The indices that the selection under this key picks along each dimension, in the order of its values.

    A coordinate that is no dimension, such as a parameter that cases set, picks along the dimension that it runs with.
    """
    positions: dict[str, list[int]] = {}
    for name, values in selection.items():
        if name not in scope.coordinates:
            raise BadValue((key, name), unknown("parameter of this sweep", name, sorted(scope.given) or ["none"]))
        dimensions = scope.dimensions_of(name)
        if len(dimensions) > 1:
            raise BadValue((key, name), f"{name} varies along {' and '.join(dimensions)}; pick values of those")
        picked = [index for value in values for index in _indices_of(value, name, key, scope)]
        for dimension in dimensions:
            allowed = positions.get(dimension, picked)
            positions[dimension] = [index for index in dict.fromkeys(picked) if index in allowed]
            if not positions[dimension]:
                raise BadValue((key,), f"no value of {dimension} meets all of these conditions")
    return {dimension: positions[dimension] for dimension in scope.dimensions if dimension in positions}


def _indices_of(value: object, name: str, key: str, scope: Scope) -> list[int]:
    levels = scope.levels(name)
    equal = [index for index, level in enumerate(levels) if level == value]
    indices = equal or [index for index, level in enumerate(levels) if _is_meant(level, value)]
    if not indices:
        present = [f"{level:.15g}" if isinstance(level, float) else str(level) for level in dict.fromkeys(levels)]
        listing = ", ".join(present[:_MOST_LISTED]) + (", …" if len(present) > _MOST_LISTED else "")
        raise BadValue((key, name), f"{value} is not in the sweep, whose values of {name} are: {listing}")
    return indices


def _is_meant(level: object, value: object) -> bool:
    """Whether a value differs from a level only by being text, or by rounding, as 0.8 does from np.arange's."""
    if isinstance(level, bool) or isinstance(value, bool):
        return str(level).lower() == str(value).lower()
    if isinstance(level, int | float) and isinstance(value, int | float | str):
        with suppress(ValueError):
            return math.isclose(level, float(value), rel_tol=1e-12)
    return str(level) == str(value)
