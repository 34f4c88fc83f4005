"""Choose the variables that a figure shows, and refuse a figure that would be empty, with the cause and the mend."""

from collections.abc import Sequence

from d2dpipe.cell.parameters import DEFAULTS
from d2dpipe.cell.variables import VARIABLES, broken_assumptions
from d2dpipe.figures.dataset import measure_of, simulation_of
from d2dpipe.figures.kinds import FigureKind
from d2dpipe.figures.scope import Scope
from d2dpipe.study.datasets.variables import default_variable
from d2dpipe.support.messages import BadValue, unknown

EMPTY = "this figure would be empty"
GIVE_DROPS = "set drops in the sweep's grid, such as drops: 1000"


def variables_of(given: str | Sequence[str] | None, kind: FigureKind, scope: Scope) -> tuple[str, ...]:
    """The variables that the user wrote under the kind's `variable_key`, or else the default one."""
    key = (str(kind.variable_key),)
    fitting = [name for name, variable in scope.variables.items() if variable.along == kind.along]
    if kind.along == "percentile":
        given = _percentiles_of(given, fitting)
    if not fitting:
        along = f"along '{kind.along}'" if kind.along else "with one number for each cell"
        raise BadValue((), f"this figure shows a variable {along}, and the dataset has none")
    if not given:
        given = fitting[0] if kind.along else suited_variable(scope)
    names = (given,) if isinstance(given, str) else tuple(dict.fromkeys(given))
    for name in names:
        if name not in fitting:
            raise BadValue(key, _why_unfit(name, fitting, scope))
    with_unit = [name for name in names if scope.variables[name].units]
    for name in with_unit:
        if scope.variables[name].units != scope.variables[with_unit[0]].units:
            raise BadValue(key, f"{with_unit[0]} and {name} differ in their unit, so they cannot share an axis")
    check_not_empty(names, kind, scope)
    return names


def variables_at_a_percentile(given: str | Sequence[str] | None, kind: FigureKind, scope: Scope) -> tuple[str, ...]:
    """The variables of a figure whose `where` picks a percentile. By default it shows the first measure."""
    percentiles = [name for name, variable in scope.variables.items() if variable.along == "percentile"]
    names = variables_of(given or percentiles[:1], kind, scope.at_one_percentile())
    if not set(names) & set(percentiles):
        problem = f"'where' picks a percentile, but {names[0]} has none; show one of {', '.join(percentiles)}"
        raise BadValue((str(kind.variable_key),), problem)
    return names


def suited_variable(scope: Scope) -> str:
    """The offloading probability that suits these cells. It depends on nothing else, such as the figure's keys.

    The result of `d2dpipe.compare` has none, and shows what a figure with a baseline would.
    """
    variable = default_variable(scope.values, scope.count, scope.count())
    if scope.count(variable):
        return variable
    if "difference" in scope.variables and scope.share_decibels("difference"):
        return "difference"
    if "gain" in scope.variables:
        return "gain"
    if variable not in scope.variables:
        others = ", ".join(name for name, other in scope.variables.items() if other.along is None) or "none"
        raise BadValue((), f"the dataset has no {variable}, so name the variable to show. There are: {others}")
    if changes := broken_in_first_cell("p_offload_refined", scope):
        raise BadValue((), f"{EMPTY}: no analysis holds with {changes}, and drops is 0; {GIVE_DROPS}")
    raise BadValue((), f"{EMPTY}: none of its cells has a number for {variable}")


def check_not_empty(variables: Sequence[str], kind: FigureKind, scope: Scope) -> None:
    if not any(scope.count(name) for name in kind.drawn_variables(variables)):
        raise BadValue((), why_empty(variables[0], scope))


def why_empty(variable: str, scope: Scope) -> str:
    """The message for a figure of a variable that none of its cells has."""
    is_formula = variable in VARIABLES and not VARIABLES[variable].simulated
    if not is_formula and scope.values("drops") == [0]:
        return f"this figure shows the simulation, but drops is 0; {GIVE_DROPS}"
    if variable == "p_offload_bound" and not broken_in_first_cell("p_offload", scope):
        return "this figure shows p_offload_bound, which only the policy optimal gives, and only with objective: paper"
    if changes := broken_in_first_cell(variable, scope):
        cause = f"{EMPTY}: {variable} does not hold with {changes}"
        ways = _other_ways(variable, scope)
        return f"{cause}; {', or '.join(ways)}" if ways else cause
    return f"{EMPTY}: none of its cells has a number for {variable}"


def broken_in_first_cell(variable: str, scope: Scope) -> str:
    """What keeps a formula from holding in the first of the cells, such as "positions: thomas"."""
    point = DEFAULTS | next(scope.points())
    settings = []
    for name in broken_assumptions(variable, point):
        value = point[name]
        settings.append(f"{name}: {value:g}" if isinstance(value, float) else f"{name}: {value}")
    return " and ".join(settings)


def _percentiles_of(measure: str | Sequence[str] | None, percentiles: Sequence[str]) -> str:
    """The variable with the percentiles of this measure, or without one, of the first."""
    by_measure = {measure_of(name): name for name in percentiles if not name.endswith("_percentiles_se")}
    advice = "add it to the sweep's key measures, such as measures: [rate, sinr]"
    if not by_measure:
        raise BadValue((), f"a distribution needs the percentiles of a measure; {advice}")
    if not measure:
        return next(iter(by_measure.values()))
    if measure_of(str(measure)) not in by_measure:
        raise BadValue(("value",), f"{unknown('measure of this sweep', measure, by_measure)}. For another, {advice}")
    return by_measure[measure_of(str(measure))]


def _why_unfit(name: str, fitting: Sequence[str], scope: Scope) -> str:
    mean = f"{measure_of(name)}_sim"
    if mean in fitting and f"{measure_of(name)}_percentiles" in scope.variables:
        one = f"{measure_of(name)}_percentiles with where: {{percentile: 5}} shows one"
        return f"the mean of this measure is called {mean}, kind: distribution shows its percentiles, and {one}"
    return unknown("variable", name, fitting)


def _other_ways(formula: str, scope: Scope) -> list[str]:
    """What could show the same quantity as a formula that does not hold."""
    simulated = simulation_of(formula)
    if simulated is None:
        return []
    ways = [f"show {other}" for other in VARIABLES[simulated].simulates if scope.count(other)]
    ways.append(f"show {simulated}" if scope.count(simulated) else f"{GIVE_DROPS}, and show {simulated}")
    return ways
