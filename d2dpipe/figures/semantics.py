"""Give every dimension of a figure a semantic, so that none is ever averaged.

As in seaborn, a semantic is one of the ways to show a dimension: `x`, `y`, `hue`, `style`, `col` or `row`.
"""

import math
from collections.abc import Sequence

from d2dpipe.figures.dataset import coordinate_behind, is_parameter
from d2dpipe.figures.kinds import FigureKind, Shows
from d2dpipe.figures.scope import Indices, Scope, UnknownParameter
from d2dpipe.study.config.figure_entry import FigureEntry
from d2dpipe.support.messages import BadValue, unknown

_MAX_PANELS = 36

_MOST_LEVELS_BY_DEFAULT = {"hue": 12, "style": 4, "col": 6, "row": 6}
_MAY_SHARE_A_DIMENSION = ({"hue", "style"}, {"hue", "x"})


def default_semantics(scope: Scope) -> dict[str, str]:
    """The schemes against the longest numeric axis, and the other dimensions for as long as there is room."""
    sizes = _sizes(scope, where={})
    varying = [name for name, size in sizes.items() if size > 1]
    schemes = _schemes(scope)
    # The schemes have the colours, so they take the axis only if nothing else varies.
    semantics = {"x": _best_x(scope, sorted(varying, key=lambda name: name == schemes))}
    if schemes:
        semantics["hue"] = schemes
    for name in varying:
        free = [semantic for semantic in _MOST_LEVELS_BY_DEFAULT if semantic not in semantics]
        roomy = [semantic for semantic in free if sizes[name] <= _MOST_LEVELS_BY_DEFAULT[semantic]]
        if roomy and name not in semantics.values():
            semantics[roomy[0]] = name
    return semantics


def semantics_of(entry: FigureEntry, kind: FigureKind, scope: Scope, where: Indices) -> dict[str, str]:
    """The semantics that the user gave, and one for each dimension that the user left out."""
    sizes = _sizes(scope, where)
    semantics = _given_semantics(entry, kind, scope)
    placed = {_dimension_of(name, scope) for name in semantics.values()}
    left = [name for name, size in sizes.items() if size > 1 and name not in placed]
    if "x" in kind.semantics and "x" not in semantics:
        semantics["x"] = _best_x(scope, left)
        left = [name for name in left if name != semantics["x"]]
    schemes = _schemes(scope)
    if schemes in left:
        semantics[_free_semantic(schemes, ("hue", "col", "row"), kind, semantics)] = schemes
        left.remove(schemes)
    for name in left:
        semantics[_free_semantic(name, ("col", "row"), kind, semantics)] = name

    facets = [_dimension_of(semantics[facet], scope) for facet in ("col", "row") if facet in semantics]
    n_panels = math.prod(sizes.get(name, 1) for name in facets)
    if n_panels > _MAX_PANELS:
        advice = "pick values with 'where'"
        raise BadValue((), f"this figure would have {n_panels} panels, and the limit is {_MAX_PANELS}; {advice}")
    return semantics | _choices(entry, kind)


def _sizes(scope: Scope, where: Indices) -> dict[str, int]:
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


def _free_semantic(name: str, wanted: Sequence[str], kind: FigureKind, semantics: dict[str, str]) -> str:
    """The first of the wanted semantics that the kind has and that is not yet in use."""
    free = [semantic for semantic in kind.semantics if semantic not in semantics]
    for semantic in wanted:
        if semantic in free:
            return semantic
    ways = "".join(f"as '{semantic}', or " for semantic in free)
    raise BadValue((), f"this figure does not say how to show the dimension {name}; give it {ways}one value in 'where'")


def _given_semantics(entry: FigureEntry, kind: FigureKind, scope: Scope) -> dict[str, str]:
    semantics: dict[str, str] = {}
    for semantic in kind.semantics:
        name = getattr(entry, semantic)
        if not name:
            continue
        _check_name(semantic, name, entry, kind, scope)
        for earlier, other in semantics.items():
            same_dimension = _dimension_of(name, scope) == _dimension_of(other, scope)
            if same_dimension and {semantic, earlier} not in _MAY_SHARE_A_DIMENSION:
                subject = name if name == other else f"{name} runs with {other}, which"
                raise BadValue((semantic,), f"{subject} is already shown as {earlier}")
            if same_dimension and semantic == "style":
                name = other
        semantics[semantic] = name
    if any(semantic not in semantics for semantic in kind.required):
        needed = " and ".join(kind.required)
        needed = f"both {needed}" if len(kind.required) == 2 else needed
        raise BadValue((), f"a {entry.kind} needs a parameter for {needed}. Allowed: {', '.join(scope.dimensions)}")
    return semantics


def _check_name(semantic: str, name: object, entry: FigureEntry, kind: FigureKind, scope: Scope) -> None:
    if not isinstance(name, str):
        raise BadValue((semantic,), f"must be one parameter in a figure of kind {entry.kind}")
    # τ differs from cell to cell, so it has no levels and fits only an axis of numbers.
    takes_numbers = semantic == "x" and kind.x_axis is Shows.PARAMETER
    coordinate = coordinate_behind(name) if takes_numbers else name
    if coordinate not in scope.given:
        raise UnknownParameter((semantic,), name, scope)
    dimensions = scope.dimensions_of(coordinate)
    if len(dimensions) > 1:
        raise BadValue((semantic,), f"{name} varies along {' and '.join(dimensions)}, so no one key can show it")


def _dimension_of(name: str, scope: Scope) -> str:
    """The dimension that a semantic of this name shows. A parameter with one value stands for itself."""
    coordinate = coordinate_behind(name)
    return next(iter(scope.dimensions_of(coordinate)), coordinate)


def _choices(entry: FigureEntry, kind: FigureKind) -> dict[str, str]:
    """The word of each semantic that takes one in place of a dimension."""
    chosen = {}
    for semantic, words in kind.choices.items():
        chosen[semantic] = getattr(entry, semantic) or words[0]
        if chosen[semantic] not in words:
            raise BadValue((semantic,), unknown("value", chosen[semantic], words))
    return chosen
