"""Turn a sweep's points into cells: for each stage, just the canonical values that affect it."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from d2dpipe.config.messages import BadValue
from d2dpipe.config.parameters import DEFAULTS, MAX_FILES, PARAMETERS, Affects
from d2dpipe.config.values import OwnPolicy, Table
from d2dpipe.demand.ranking import Demand
from d2dpipe.grid.sweep import Sweep
from d2dpipe.model.scheduling import ceiling_slots, optimal_slots
from d2dpipe.simulation.sizing import check_size
from d2dpipe.stages.placement import starts_at_random
from d2dpipe.stages.setting import Setting
from d2dpipe.stages.world import world

_SCHEDULES: dict[str, Callable[[float, float, float], int]] = {"optimal": optimal_slots, "ceiling": ceiling_slots}
_NAMES = {affects: [name for name, p in PARAMETERS.items() if affects & p.affects] for affects in Affects}


@dataclass(frozen=True, slots=True)
class Cell:
    position: int
    """In the sweep's flattened grid."""
    point: Mapping[str, Any]
    """The parameters as the user gave them."""
    analysis: Setting
    simulation: Setting | None
    """Without `drops`, which only decides how many shards there are."""

    @property
    def table(self) -> Table | None:
        return None if self.point["demand"] == "zipf" else self.point["demand"]

    @property
    def policy_file(self) -> Path | None:
        return self.point["policy"].file if isinstance(self.point["policy"], OwnPolicy) else None


class Tables:
    """The measured demand of a run. Each table is read once, however many cells use it."""

    def __init__(self, read: Callable[[Table], Demand]) -> None:
        self._read = read
        self._demands: dict[Table, Demand] = {}
        self._digests: dict[tuple[Table, int], str] = {}

    def __getitem__(self, table: Table) -> Demand:
        if table not in self._demands:
            try:
                self._demands[table] = self._read(table)
            except (ValueError, OSError) as error:
                raise BadValue(("grid", "demand"), str(error)) from None
        return self._demands[table]

    def digest(self, table: Table, n_files: int) -> str:
        """Of the counts in use, so that saving the table in another form or renaming it changes no cell."""
        if (table, n_files) not in self._digests:
            counts = self[table].counts[:n_files].astype("<f8")
            self._digests[table, n_files] = hashlib.sha256(counts.tobytes()).hexdigest()
        return self._digests[table, n_files]


def cells_of(sweep: Sweep, tables: Tables) -> list[Cell]:
    return [_cell(position, point, tables) for position, point in sweep.points()]


def describe(point: Mapping[str, Any], first: tuple[str, ...] = ("policy", "R0", "rc", "slots")) -> str:
    """A cell's parameters, for a message: the main ones, and any other that is not at its default."""
    shown = {name: point[name] for name in first} | {
        name: value for name, value in point.items() if value != DEFAULTS[name] or name in ("beta", "N_f")
    }
    if point["demand"] != "zipf":
        shown = {name: value for name, value in shown.items() if name not in _NAMES[Affects.ZIPF]}
    return ", ".join(f"{name}={v:.12g}" if isinstance(v, float) else f"{name}={v}" for name, v in shown.items())


def _cell(position: int, point: Mapping[str, Any], tables: Tables) -> Cell:
    values = {"N_f": DEFAULTS["N_f"], **point}
    names = list(_NAMES[Affects.EVERYTHING])
    if isinstance(table := point["demand"], Table):
        values["N_f"] = min(len(tables[table].counts), point.get("N_f", MAX_FILES + 1))
        if values["N_f"] > MAX_FILES:
            raise BadValue(("grid", "demand"), f"{table} has over {MAX_FILES:,} items; set N_f to keep the top ones")
        values["demand"] = tables.digest(table, values["N_f"])
    else:
        names += _NAMES[Affects.ZIPF]
    if isinstance(policy := point["policy"], OwnPolicy):
        values["policy"] = f":{policy.function}"
    elif starts_at_random(policy):
        names += _NAMES[Affects.SEARCH]
    if schedule := _SCHEDULES.get(point["slots"]):
        values["slots"] = schedule(point["R0"], point["bandwidth"], point["alpha"])
    analysis = {name: values[name] for name in names}
    if not point["drops"]:
        return Cell(position, point, analysis, None)
    simulation = analysis | {name: values[name] for name in _NAMES[Affects.SIMULATION] if name != "drops"}
    try:
        check_size(world(simulation))
    except ValueError as error:
        raise BadValue(("grid", "drops"), f"cannot simulate the cell {describe(point)}: {error}") from None
    return Cell(position, point, analysis, simulation)
