"""Turn a sweep's points into cells: for each stage, just the canonical values that affect it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from d2dpipe.cell.own.own_code import OWN_PARAMETERS, OwnPart
from d2dpipe.cell.parameters import DEFAULTS, MAX_FILES, PARAMETERS, Affects
from d2dpipe.cell.stages.designing import starts_at_random
from d2dpipe.cell.stages.model_inputs import Setting, network
from d2dpipe.cell.stages.simulator_inputs import world
from d2dpipe.cell.validity import broken_assumptions
from d2dpipe.cell.values.own_inputs import Measured
from d2dpipe.model.scheduling import ceiling_slots, optimal_slots
from d2dpipe.simulation.sizing import check_size
from d2dpipe.study.grid.demands import Demands
from d2dpipe.study.grid.sweep import Sweep
from d2dpipe.support.messages import BadValue

_SCHEDULES: dict[str, Callable[[float, float, float], int]] = {"optimal": optimal_slots, "ceiling": ceiling_slots}
# `drops` only decides how many shards a simulation has.
_NAMES = {kind: [name for name, p in PARAMETERS.items() if kind & p.affects and name != "drops"] for kind in Affects}


@dataclass(frozen=True, slots=True)
class Cell:
    position: int
    """In the sweep's flattened grid."""
    point: Mapping[str, Any]
    """The parameters as the user gave them."""
    analysis: Setting
    simulation: Setting | None
    """None without drops."""

    @property
    def measured(self) -> Measured | None:
        return None if self.point["demand"] == "zipf" else self.point["demand"]


def cells_of(sweep: Sweep, demands: Demands) -> list[Cell]:
    return [_cell(position, point, demands) for position, point in sweep.points()]


def describe(point: Mapping[str, Any], first: tuple[str, ...] = ("policy", "R0", "rc", "slots")) -> str:
    """A cell's parameters, for a message: the main ones, and any other that is not at its default."""
    shown = {name: point[name] for name in first} | {
        name: value for name, value in point.items() if value != DEFAULTS[name] or name in ("beta", "N_f")
    }
    if point["demand"] != "zipf":
        shown = {name: value for name, value in shown.items() if name not in _NAMES[Affects.ZIPF]}
    return ", ".join(f"{name}={v:.12g}" if isinstance(v, float) else f"{name}={v}" for name, v in shown.items())


def _cell(position: int, point: Mapping[str, Any], demands: Demands) -> Cell:
    _check_objective(point)
    values = {"N_f": DEFAULTS["N_f"], **point}
    values |= {name: f":{part.name}" for name in OWN_PARAMETERS if isinstance(part := point[name], OwnPart)}
    names = list(_NAMES[Affects.EVERYTHING])
    if (demand := point["demand"]) == "zipf":
        names += _NAMES[Affects.ZIPF]
    else:
        values["N_f"] = min(len(demands[demand].counts), point.get("N_f", MAX_FILES + 1))
        if values["N_f"] > MAX_FILES:
            raise BadValue(("grid", "demand"), f"{demand} has over {MAX_FILES:,} items; set N_f to keep the top ones")
        values["demand"] = demands.digest(demand, values["N_f"])
    if starts_at_random(values["policy"]):
        names += _NAMES[Affects.RANDOM_STARTS]
    if schedule := _SCHEDULES.get(point["slots"]):
        given = network(values)
        values["slots"] = schedule(given.rate_threshold, given.bandwidth, given.path_loss_exponent)
    if "optimal" not in (point["policy"], point["slots"]):
        values["objective"] = "paper"  # with nothing to search, every objective gives the same cell
    if values["objective"] != "paper":
        values["free_slots"] = point["slots"] == "optimal"
        names.append("free_slots")
    analysis = {name: values[name] for name in names}
    if not point["drops"]:
        return Cell(position, point, analysis, None)
    names = _NAMES[Affects.SIMULATION] + (_NAMES[Affects.CLUSTERS] if point["positions"] != "poisson" else [])
    simulation = analysis | {name: values[name] for name in names}
    try:
        check_size(world(simulation))
    except ValueError as error:
        raise BadValue(("grid", "drops"), f"cannot simulate the cell {describe(point)}: {error}") from None
    return Cell(position, point, simulation if values["objective"] == "simulation" else analysis, simulation)


def _check_objective(point: Mapping[str, Any]) -> None:
    if point["objective"] == "refined" and (broken := broken_assumptions("p_offload_refined", point)):
        changes = " and ".join(f"{name}: {point[name]}" for name in broken)
        advice = "use objective: simulation with drops, or leave these cells out with 'exclude'"
        raise BadValue(("grid", "objective"), f"the refined analysis does not hold with {changes}; {advice}")
    if point["objective"] == "simulation" and not point["drops"]:
        advice = "give drops, such as 1000: the design that the search finds is judged on that many fresh drops"
        raise BadValue(("grid", "objective"), f"simulation needs drops, but drops is 0; {advice}")
