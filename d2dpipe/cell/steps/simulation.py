"""The simulation step runs one shard of a cell's drops."""

from functools import partial

from d2dpipe.cell.context import Context
from d2dpipe.cell.parameters import Setting
from d2dpipe.cell.steps.model_inputs import requests, with_slots
from d2dpipe.cell.steps.outcome import Outcome, Shard, with_earlier
from d2dpipe.cell.steps.scenario import built_scenario
from d2dpipe.model.network import Floats
from d2dpipe.simulation import run
from d2dpipe.simulation.positions.own_positions import OwnPositions


def simulate_shard(
    setting: Setting, counts: Floats | None, analysed: Outcome, drops: range, begun: Shard | None, context: Context
) -> Outcome:
    """Simulate the analysed design in these drops. If the first of them are `begun`, go on from their tally."""
    if not begun:
        return context.watch_simulation(partial(_simulate, setting, counts, analysed, drops, None, context))
    if begun.drops == drops:
        return begun.outcome
    remaining = drops[len(begun.drops) :]
    tally = begun.outcome.array
    outcome = context.watch_simulation(partial(_simulate, setting, counts, analysed, remaining, tally, context))
    return with_earlier(outcome, [begun.outcome])


def _simulate(
    setting: Setting, counts: Floats | None, analysed: Outcome, drops: range, tally: Floats | None, context: Context
) -> Outcome:
    q = requests(setting, counts)
    c = analysed.array
    designed = with_slots(setting, int(analysed.numbers["n_slots"]))
    with built_scenario(designed, context.helpers) as scenario:
        tally = run.simulate(q, c, scenario, setting.seed, drops.start, drops.stop, n_jobs=context.n_jobs, tally=tally)
    numbers = scenario.positions.seen.as_numbers() if isinstance(scenario.positions, OwnPositions) else {}
    return Outcome(numbers, tally)
