"""A cell is one point of a grid, with the setting of each of its steps."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

from d2dpipe.cell.declaration import Affects
from d2dpipe.cell.own.arguments import Arguments
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import DEFAULTS, MAX_DROPS, PARAMETERS, PART_KINDS, Point, Setting
from d2dpipe.cell.values.data import MeasuredDemand
from d2dpipe.cell.values.kinds import Value, WithUnit
from d2dpipe.cell.values.parts import MeasureChoice
from d2dpipe.model.scheduling import ceiling_slots, optimal_slots

_SLOT_RULES: dict[str, Callable[[float, float, float], int]] = {"optimal": optimal_slots, "ceiling": ceiling_slots}
_RESOLVED = ("slots", "N_f", "demand")
"""A setting has what follows from these parameters in their place."""
_ALWAYS_DESCRIBED = ("policy", "R0", "rc", "slots")


@dataclass(frozen=True, slots=True)
class Cell:
    position: int
    """The cell has this index in its sweep's flattened grid."""
    point: Point
    analysis: Setting
    simulation: Setting | None
    """A cell without drops has no simulation."""
    measures: tuple[MeasureChoice, ...] = ()
    """Each own measure carries this cell's values of its arguments."""

    @property
    def measured_demand(self) -> MeasuredDemand | None:
        """Give its demand, or None for the Zipf law."""
        demand = self.point.demand
        return None if isinstance(demand, str) else demand


def cell_at(position: int, point: Point, n_files: int, demand_digest: str | None) -> Cell:
    """Build the cell of a point whose demand has been read."""
    has_a_search = "optimal" in (point.policy, point.slots)
    # With nothing to search, every objective gives the same cell.
    objective = point.objective if has_a_search else "paper"
    values = point.as_dict()
    values["objective"] = objective
    values["n_slots"] = _n_slots(point)
    values["free_slots"] = objective != "paper" and point.slots == "optimal"
    values["n_files"] = n_files
    values["demand_digest"] = demand_digest

    simulation = setting_of(values, simulated=True) if point.drops else None
    if simulation and objective == "simulation":
        return Cell(position, point, simulation, simulation)
    return Cell(position, point, setting_of(values, simulated=False), simulation)


def setting_of(values: Mapping[str, Value], *, simulated: bool) -> Setting:
    """Pick the values that affect a cell's analysis, or with `simulated` its simulation."""
    parts = (values[kind] for kind in PART_KINDS)
    built_in = tuple(part if isinstance(part, str) else None for part in parts)
    names = affecting(simulated, values["demand_digest"] is None, built_in)
    derived = ("n_slots", "free_slots", "n_files", "demand_digest")
    return Setting({name: _plain(values[name]) for name in (*names, *derived)})


@cache
def affecting(simulated: bool, zipf: bool, built_in: tuple[str | None, ...]) -> tuple[str, ...]:
    """List the parameters that affect a step. `built_in` has the name of each kind's part, or None for a user's own."""
    affected = {Affects.ANALYSIS}
    if zipf:
        affected.add(Affects.ZIPF)
    if simulated:
        affected.add(Affects.SIMULATION)
    names = {name for name, parameter in PARAMETERS.items() if parameter.affects in affected}
    for kind, part in zip(PART_KINDS, built_in, strict=True):
        if kind in names:
            names.update(_taken_by(kind, part))
    return tuple(name for name in PARAMETERS if name in names and name not in _RESOLVED)


def describe(point: Point, arguments: Arguments = ()) -> str:
    """Word a cell's parameters for a message: the main ones, and any other that is not at its default.

    The own arguments of its parts follow, and then these `arguments` of a measure.
    """
    changed = [name for name in point if point[name] != DEFAULTS[name] or name in ("beta", "N_f")]
    if point.demand != "zipf":
        changed = [name for name in changed if PARAMETERS[name].affects != Affects.ZIPF]
    if point.precision and point.drops == MAX_DROPS:  # that stands for no limit
        changed.remove("drops")
    shown = {name: point[name] for name in (*_ALWAYS_DESCRIBED, *changed)}
    for value in point.values():
        if isinstance(value, OwnPart):
            shown.update(value.arguments)
    shown.update(arguments)
    return ", ".join(f"{name}={_text(value)}" for name, value in shown.items())


def _plain(value: Value) -> Value:
    """How a number was written is of no concern to a step."""
    return float(value) if type(value) is WithUnit else value


def _taken_by(kind: str, built_in: str | None) -> list[str]:
    """A built-in part takes the arguments of its `build`, and a user's own all that belongs to its kind."""
    if built_in:
        return list(PART_KINDS[kind].takes(built_in))
    return [name for name, parameter in PARAMETERS.items() if parameter.belongs_to == kind and not parameter.hidden]


def _n_slots(point: Point) -> int:
    slots = point.slots
    if isinstance(slots, int):
        return slots
    return _SLOT_RULES[slots](point.R0, point.bandwidth, point.alpha)


def _text(value: Value) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
