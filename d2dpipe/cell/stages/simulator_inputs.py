"""The simulator's inputs for a cell. They stand apart from the simulation stage, so that planning needs no numba."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from d2dpipe.cell.own.own_code import OwnPart, loaded, parameters_of
from d2dpipe.cell.stages.model_inputs import Setting, behaviour, network, noise_ratio
from d2dpipe.simulation import positions, schedulers
from d2dpipe.simulation.fading import Fading
from d2dpipe.simulation.positions.own_positions import OwnPositions
from d2dpipe.simulation.schedulers.own_scheduler import OwnScheduler
from d2dpipe.simulation.world import World


def world(setting: Setting) -> World:
    """The world as far as its size and cost go. A user's own parts in it are not loaded, and cannot be called."""
    own = {name: setting[name][1:] for name in ("positions", "scheduler") if setting[name].startswith(":")}
    return _world(setting, own, {})


@contextmanager
def loaded_world(setting: Setting, own: Mapping[str, OwnPart], helpers: list[Path]) -> Iterator[World]:
    """The world to simulate. `own` has the user's parts by parameter, and the files that they import join `helpers`."""
    parts = {name: own[name] for name in ("positions", "scheduler") if name in own}
    with ExitStack() as stack:
        functions = {name: stack.enter_context(loaded(name, part, helpers)) for name, part in parts.items()}
        yield _world(setting, {name: part.short_label for name, part in parts.items()}, functions)


def _world(setting: Setting, own: Mapping[str, str], functions: Mapping[str, Callable[..., Any]]) -> World:
    def place_users(rng: Any) -> Any:
        return functions["positions"](rng, parameters_of("positions", setting))

    def choose_slots(links: Any, rng: Any, n_slots: int) -> Any:
        return functions["scheduler"](links, rng, parameters_of("scheduler", {**setting, "slots": n_slots}))

    return World(
        network(setting),
        noise_ratio(setting),
        plane=setting["world"] == "plane",
        side=setting["side"],
        behaviour=behaviour(setting),
        fading=Fading(setting["nakagami_m"], setting["shadowing"]),
        positions=OwnPositions(place_users, own["positions"])
        if "positions" in own
        else positions.built_in(setting["positions"], setting),
        scheduler=OwnScheduler(choose_slots, own["scheduler"])
        if "scheduler" in own
        else schedulers.built_in(setting["scheduler"], setting),
    )
