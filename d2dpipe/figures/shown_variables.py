"""Choose the variables that a figure shows, and refuse a figure that would be empty."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from d2dpipe.cell.parameters import DEFAULTS
from d2dpipe.cell.validity import broken_assumptions
from d2dpipe.cell.variables import VARIABLES
from d2dpipe.figures.kinds import FigureKind
from d2dpipe.figures.scope import Scope
from d2dpipe.support.messages import BadValue, unknown

if TYPE_CHECKING:
    import xarray as xr

SIMULATED = [name for name, variable in VARIABLES.items() if variable.simulated]
_SIMULATED_AS = {formula: name for name, variable in VARIABLES.items() for formula in variable.simulates}
"""For each analysis, the variable that simulates it."""
_EMPTY = "this figure would be empty"
_GIVE_DROPS = "set drops in the sweep's grid, such as drops: 1000"

_OFFLOADING = ("p_offload", "p_offload_refined", "p_offload_sim")


def variables_of(given: str | Sequence[str] | None, kind: FigureKind, scope: Scope) -> tuple[str, ...]:
    """`given` is what the user wrote under the kind's `variable_key`."""
    key, units = (str(kind.variable_key),), scope.per_file if kind.per_file else scope.per_cell
    if not units:
        raise BadValue((), "this figure shows a variable along 'file', and the dataset has none")
    if not given:
        return (next(iter(units)),) if kind.per_file else (default_variable(scope),)
    names = (given,) if isinstance(given, str) else tuple(dict.fromkeys(given))
    for name in names:
        if name not in units:
            raise BadValue(key, unknown("variable", name, units))
        if units[name] != units[names[0]]:
            raise BadValue(key, f"{names[0]} and {name} differ in their unit, so they cannot share an axis")
    drawn = [*names, *(_SIMULATED_AS[name] for name in names if kind.with_simulation and name in _SIMULATED_AS)]
    if not kind.per_file and not any(scope.count(name) for name in drawn):
        raise BadValue((), why_empty(names[0], scope))
    return names


def default_variable(scope: Scope, preferred: str = "p_offload") -> str:
    """What the cells' designs maximise, or else the first offloading probability that all the cells have."""
    objectives = scope.values("objective")
    first = (
        "p_offload_sim" if "simulation" in objectives else "p_offload_refined" if "refined" in objectives else preferred
    )
    candidates = _OFFLOADING[_OFFLOADING.index(first) :]
    if scope.count(first) == scope.count():
        return first
    # The refined analysis holds wherever the paper's does, but a user may have taken it out of a dataset.
    best = max(sorted(candidates, key=lambda name: name == "p_offload"), key=scope.count)
    if not scope.count(best):
        changes = changes_in("p_offload_refined", scope)
        cause = f"no analysis holds with {changes}, and drops is 0; {_GIVE_DROPS}"
        raise BadValue((), f"{_EMPTY}: {cause if changes else f'none of its cells has a number for {first}'}")
    return best


def paired(data: xr.Dataset, variables: Sequence[str]) -> dict[str, str | None]:
    """The variables that have a number to show, each with the simulated variable that its markers show, if any.

    Analyses of one quantity share their markers, so only the first has them. A simulated variable stands by itself,
    as its own markers, only if none of its analyses is shown.
    """

    def filled(name: str | None) -> bool:
        return name in data and bool(data[name].notnull().any())

    pairs: dict[str, str | None] = {}
    for name in sorted(variables, key=lambda name: name in SIMULATED or not filled(name)):
        simulated = name if name in SIMULATED and not VARIABLES[name].error_of else _SIMULATED_AS.get(name)
        markers = simulated if filled(simulated) and simulated not in pairs.values() else None
        if name != simulated and filled(name):
            pairs[name] = markers
        elif markers:
            pairs[markers] = markers
    return pairs or {variables[0]: None}


def simulation_label(data: xr.Dataset, pairs: Mapping[str, str | None]) -> str:
    """What the filled markers of these pairs mean."""
    return "simulation, 95% interval" if any(f"{name}_se" in data for name in pairs.values()) else "simulation"


def changes_in(variable: str, scope: Scope) -> str:
    """What keeps a formula from holding in the first of the cells, such as "positions: thomas"."""
    point = DEFAULTS | next(scope.points())
    values = {name: point[name] for name in broken_assumptions(variable, point)}
    return " and ".join(f"{name}: {v:g}" if isinstance(v, float) else f"{name}: {v}" for name, v in values.items())


def why_empty(variable: str, scope: Scope) -> str:
    if variable in SIMULATED and scope.values("drops") == [0]:
        return f"this figure shows the simulation, but drops is 0; {_GIVE_DROPS}"
    if changes := changes_in(variable, scope):
        others = [name for name in _SIMULATED_AS if _SIMULATED_AS[name] == _SIMULATED_AS.get(variable)]
        ways = [f"show {name}" for name in others if scope.count(name)]
        if simulated := _SIMULATED_AS.get(variable):
            ways.append(f"show {simulated}" if scope.count(simulated) else f"{_GIVE_DROPS}, and show {simulated}")
        return f"{_EMPTY}: {variable} does not hold with {changes}" + "; " * bool(ways) + ", or ".join(ways)
    if variable == "p_offload_bound":
        return "this figure shows p_offload_bound, which only the policy optimal gives, and only with objective: paper"
    return f"{_EMPTY}: none of its cells has a number for {variable}"
