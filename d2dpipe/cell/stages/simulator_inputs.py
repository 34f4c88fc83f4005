"""Turn a cell's setting into the simulator's inputs.

They stand apart from the simulation stage, so that planning needs no numba.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from d2dpipe.cell.building import built, sketched
from d2dpipe.cell.declaration import Stage
from d2dpipe.cell.parameters import PARAMETERS, PART_KINDS, Setting
from d2dpipe.cell.stages.model_inputs import behaviour, network, noise_ratio
from d2dpipe.simulation.radio.fading import Fading
from d2dpipe.simulation.scenario import Scenario

WORLD_PARTS = tuple(kind for kind in PART_KINDS if PARAMETERS[kind].stage == Stage.SIMULATION)
"""A drop runs these kinds of part. `Scenario` has a field of each one's name."""


def sketched_world(setting: Setting) -> Scenario:
    """Sketch the world as far as its size and cost go.

    A user's own parts in it are not loaded, and cannot be called.
    """
    return _world(setting, {kind: sketched(kind, setting) for kind in WORLD_PARTS})


@contextmanager
def built_world(setting: Setting, helpers: list[Path]) -> Iterator[Scenario]:
    """Build the world to simulate. The user's files that its parts import join `helpers`."""
    with ExitStack() as stack:
        parts = {kind: stack.enter_context(built(kind, setting, helpers)) for kind in WORLD_PARTS}
        yield _world(setting, parts)


def _world(setting: Setting, parts: dict[str, Any]) -> Scenario:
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
