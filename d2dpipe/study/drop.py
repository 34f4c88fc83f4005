"""`d2dpipe.drop` draws one drop of one cell, as a measure sees it."""

import warnings
from typing import Any

import numpy as np

from d2dpipe.cell.context import Context
from d2dpipe.cell.own.data_files.ledger import scratch_ledger
from d2dpipe.cell.plan import Step, Task
from d2dpipe.cell.run import run_unstored
from d2dpipe.cell.steps.model_inputs import requests, with_slots
from d2dpipe.cell.steps.scenario import built_scenario
from d2dpipe.simulation.drop import Drop
from d2dpipe.simulation.run import full_drop
from d2dpipe.study.config_reader import read_keywords
from d2dpipe.study.grid.demands import Demands


def drop(number: int = 0, **parameters: Any) -> Drop:
    """Draw one random network in full, and return its users, transmissions and links.

    The keywords are those of `d2dpipe.sweep`, each with a single value. The result is the very record that a measure
    gets for the drop of this number, counted from 0, in the cell with these parameters. So `mine(drop, ...)` repeats
    a measure's failure. `drop.users()` and `drop.links()` give it as tables, and `help(drop)` lists its fields.

    Raises ValueError, naming the parameter, for bad input.
    """
    if isinstance(number, bool) or not isinstance(number, int | np.integer) or not 0 <= number < 2**63 - 1:
        raise ValueError(f"number: {number!r} is not the number of a drop. Allowed: a whole number from 0")
    # These decide nothing in a drop, and are taken so that a sweep's keywords can be passed on as they are.
    measures = parameters.pop("measures", ())
    parameters |= {"drops": 1, "precision": 0}
    demands = Demands()
    expansion = read_keywords(parameters, (), demands, measures=measures)
    if expansion.sweep.axes:
        name = next(iter(expansion.sweep.axes))
        raise ValueError(f"{name}: a drop belongs to one cell, so give a single value and not a list, a range or cases")
    for warning in expansion.warnings:
        warnings.warn(f"Check: {warning}", stacklevel=2)

    (cell,) = expansion.cells
    assert cell.simulation
    counts = demands[cell.measured_demand].counts if cell.measured_demand else None
    with scratch_ledger() as ledger:
        (analysed,) = run_unstored(Task([Step(cell)], counts), Context(ledger))
    setting = with_slots(cell.simulation, int(analysed.numbers["n_slots"]))
    with built_scenario(setting, []) as scenario:
        return full_drop(requests(setting, counts), analysed.array, scenario, setting.seed, int(number))
