"""Turn a cell's setting into the scenario that the simulator takes.

This stands apart from the simulation step, so that planning needs no numba.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from d2dpipe.cell.declaration import Affects
from d2dpipe.cell.parameters import PARAMETERS, PART_KINDS, Setting
from d2dpipe.cell.steps.model_inputs import behaviour, network, noise_ratio, with_slots
from d2dpipe.cell.steps.parts import built, sketched
from d2dpipe.simulation.radio.fading import Fading
from d2dpipe.simulation.scenario import Scenario
from d2dpipe.simulation.shards import shard_length

SCENARIO_PARTS = tuple(kind for kind in PART_KINDS if PARAMETERS[kind].affects == Affects.SIMULATION)
"""A drop runs these kinds of part. `Scenario` has a field of each one's name."""


def sketched_scenario(setting: Setting) -> Scenario:
    """Sketch the scenario as far as its size and cost go.

    A user's own parts in it are not loaded, and cannot be called.
    """
    return _scenario(setting, {kind: sketched(kind, setting) for kind in SCENARIO_PARTS})


@contextmanager
def built_scenario(setting: Setting, helpers: list[Path]) -> Iterator[Scenario]:
    """Build the scenario to simulate. The user's files that its parts import join `helpers`."""
    with ExitStack() as stack:
        parts = {kind: stack.enter_context(built(kind, setting, helpers)) for kind in SCENARIO_PARTS}
        yield _scenario(setting, parts)


def shard_length_of(setting: Setting) -> int:
    """Give the drops in a full shard. That does not depend on `drops`, so raising it keeps the full shards."""
    # Slots that a search has still to find count as one, which is the slowest to simulate.
    scenario = sketched_scenario(with_slots(setting, 1) if setting.free_slots else setting)
    return shard_length(scenario, setting.n_files)


def _scenario(setting: Setting, parts: dict[str, Any]) -> Scenario:
    return Scenario(
        network(setting),
        noise_ratio(setting),
        plane=setting.world == "plane",
        side=setting.side,
        behaviour=behaviour(setting),
        fading=Fading(setting.nakagami_m, setting.shadowing),
        power_control=setting.power_control,
        power=setting.power,
        path_loss=setting.path_loss,
        **parts,
    )
