"""Choose the variables that a figure shows, and refuse a figure that would be empty."""

from collections.abc import Sequence

from d2dpipe.figures.checks.emptiness import EMPTY, GIVE_DROPS, broken_in_first_cell, why_empty
from d2dpipe.figures.checks.scope import Scope
from d2dpipe.figures.kinds import FigureKind
from d2dpipe.study.default_variable import default_variable
from d2dpipe.support.messages import BadValue, unknown


def variables_of(given: str | Sequence[str] | None, kind: FigureKind, scope: Scope) -> tuple[str, ...]:
    """The variables that the user wrote under the kind's `variable_key`, or else the default one."""
    key = (str(kind.variable_key),)
    fitting = [name for name, variable in scope.variables.items() if variable.along == kind.along]
    if not fitting:
        along = f"along '{kind.along}'" if kind.along else "with one number for each cell"
        raise BadValue((), f"this figure shows a variable {along}, and the dataset has none")
    if not given:
        given = fitting[0] if kind.along else suited_variable(scope)
    names = (given,) if isinstance(given, str) else tuple(dict.fromkeys(given))
    for name in names:
        if name not in fitting:
            raise BadValue(key, unknown("variable", name, fitting))
    with_unit = [name for name in names if scope.variables[name].units]
    for name in with_unit:
        if scope.variables[name].units != scope.variables[with_unit[0]].units:
            raise BadValue(key, f"{with_unit[0]} and {name} differ in their unit, so they cannot share an axis")
    check_not_empty(names, kind, scope)
    return names


def check_not_empty(variables: Sequence[str], kind: FigureKind, scope: Scope) -> None:
    if not any(scope.count(name) for name in kind.drawn_variables(variables)):
        raise BadValue((), why_empty(variables[0], scope))


def suited_variable(scope: Scope) -> str:
    """The offloading probability that suits these cells. It depends on nothing else, such as the figure's keys."""
    variable = default_variable(scope.values, scope.count, scope.count())
    if scope.count(variable):
        return variable
    if changes := broken_in_first_cell("p_offload_refined", scope):
        raise BadValue((), f"{EMPTY}: no analysis holds with {changes}, and drops is 0; {GIVE_DROPS}")
    raise BadValue((), f"{EMPTY}: none of its cells has a number for {variable}")
