"""Find the cells that `where` or `baseline` names."""

from collections.abc import Mapping, Sequence

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.figures.checks.scope import Scope
from d2dpipe.figures.checks.unknown_parameter import UnknownParameter
from d2dpipe.study.config.ranges import read_one
from d2dpipe.study.datasets.layout import is_meant
from d2dpipe.support.messages import BadValue, unknown

_MOST_LISTED = 20


def positions_of(key: str, selection: Mapping[str, Sequence[object]], scope: Scope) -> dict[str, list[int]]:
    """The indices that the selection under this key picks along each dimension, in the order of its values.

    A coordinate that is no dimension, such as a parameter that cases set, picks along the dimension that it runs with.
    """
    positions: dict[str, list[int]] = {}
    for name, values in selection.items():
        if name not in scope.coordinates:
            raise UnknownParameter((key, name), name, scope)
        dimensions = scope.dimensions_of(name)
        if len(dimensions) > 1:
            raise BadValue((key, name), f"{name} varies along {' and '.join(dimensions)}; pick values of those")
        if not values:
            raise BadValue((key, name), "the list is empty; give at least one value")
        picked = [index for value in values for index in _indices_of(value, name, key, scope)]
        for dimension in dimensions:
            allowed = positions.get(dimension, picked)
            positions[dimension] = [index for index in dict.fromkeys(picked) if index in allowed]
            if not positions[dimension]:
                raise BadValue((key,), f"no value of {dimension} meets all of these conditions")
    return {dimension: positions[dimension] for dimension in scope.dimensions if dimension in positions}


def named_baseline(name: object, scope: Scope) -> dict[str, tuple[object, ...]]:
    """The selection that a baseline means if it is just a name: the case of that label, or else the policy."""
    labelled = [dimension for dimension in scope.dimensions if dimension not in PARAMETERS]
    for coordinate in (*labelled, "policy"):
        if name in scope.levels(coordinate):
            return {coordinate: (name,)}
    try:
        return {"policy": (read_one(PARAMETERS["policy"].kind, name),)}
    except ValueError as error:
        cases = [level for dimension in labelled for level in scope.levels(dimension) if isinstance(level, str)]
        if cases:
            policies = [str(policy) for policy in scope.values("policy")]
            raise BadValue(("baseline",), unknown("case or policy", name, [*cases, *policies])) from None
        raise BadValue(("baseline", "policy"), str(error)) from None


def _indices_of(value: object, name: str, key: str, scope: Scope) -> list[int]:
    levels = scope.levels(name)
    equal = [index for index, level in enumerate(levels) if level == value]
    indices = equal or [index for index, level in enumerate(levels) if is_meant(level, value)]
    if not indices:
        given = [level for level in dict.fromkeys(levels) if level is not None]
        present = [f"{level:.15g}" if isinstance(level, float) else str(level) for level in given]
        listing = ", ".join(present[:_MOST_LISTED]) + (", …" if len(present) > _MOST_LISTED else "")
        raise BadValue((key, name), f"{value} is not in the sweep, whose values of {name} are: {listing}")
    return indices
