"""Say why a figure would be empty, and what to do about it."""

from d2dpipe.cell.parameters import DEFAULTS
from d2dpipe.cell.variables import VARIABLES, broken_assumptions
from d2dpipe.figures.checks.scope import Scope
from d2dpipe.figures.words.meanings import simulation_of

EMPTY = "this figure would be empty"
GIVE_DROPS = "set drops in the sweep's grid, such as drops: 1000"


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


def _other_ways(formula: str, scope: Scope) -> list[str]:
    """What could show the same quantity as a formula that does not hold."""
    simulated = simulation_of(formula)
    if simulated is None:
        return []
    ways = [f"show {other}" for other in VARIABLES[simulated].simulates if scope.count(other)]
    ways.append(f"show {simulated}" if scope.count(simulated) else f"{GIVE_DROPS}, and show {simulated}")
    return ways
