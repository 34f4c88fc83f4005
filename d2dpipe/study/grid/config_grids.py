"""Build the grid of each sweep of a config from its own entries, the config's defaults and the overrides."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from d2dpipe.cell.own.inspection import Inspector
from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.study.config.overrides import overridden, own_overrides, replace_functions
from d2dpipe.study.config.schema import Config
from d2dpipe.study.grid.own_arguments import MatchedGrid, given_names, match_arguments
from d2dpipe.support.messages import BadValue, KeyPath, unknown


def grids_of(config: Config, overrides: Mapping[str, Any], place: str) -> dict[str, MatchedGrid]:
    """A key of `defaults` or of the overrides goes to the sweeps that take it, and is a slip only if none does."""
    inspector = Inspector()
    grids = {}
    for name, entry in config.sweeps.items():
        inherited = {key: value for key, value in config.defaults.items() if key not in entry.grid}
        with blamed_on_its_origin(config, name, overrides):
            grid = overridden(inherited | entry.grid, overrides)
            grids[name] = match_arguments(grid, entry.measures, inspector, in_a_config=True)

    taken = {key for grid in grids.values() for key in given_names(grid.entries)}
    for key in own_overrides(overrides):
        if key not in taken:
            offered = [argument for grid in grids.values() for argument in grid.offered]
            raise ValueError(f"{place}: " + unknown("key", key, [*Config.model_fields, *offered, *PARAMETERS]))
    return {name: _without_slips(config, name, grids, taken, overrides) for name in grids}


@contextmanager
def blamed_on_its_origin(config: Config, sweep: str, overrides: Mapping[str, Any]) -> Iterator[None]:
    """Complete the key of a fault in a sweep, so that it leads to where the user wrote the value."""
    try:
        yield
    except BadValue as error:
        raise BadValue(_origin(config, sweep, overrides, error.key), str(error)) from None


def _origin(config: Config, sweep: str, overrides: Mapping[str, Any], key: KeyPath) -> KeyPath:
    if len(key) > 1 and key[0] == "grid" and key[1] not in PARAMETERS:
        if key[1] in overrides:
            return key[1:]
        if key[1] not in config.sweeps[sweep].grid:
            return ("defaults", *key[1:])
    return ("sweeps", sweep, *key)


def _without_slips(
    config: Config, sweep: str, grids: Mapping[str, MatchedGrid], taken: set[str], overrides: Mapping[str, Any]
) -> MatchedGrid:
    """Give the sweep's grid, once none of the keys that its functions do not take has turned out to be a slip."""
    grid = grids[sweep]
    offered = [argument for other in grids.values() for argument in other.offered]
    warnings = list(grid.warnings)
    for name, key in grid.left_out.items():
        origin = _origin(config, sweep, overrides, key)
        is_shared = origin[0] != "sweeps"
        if is_shared and name in taken:
            continue
        is_in_a_file = origin[0] in Config.model_fields
        if is_in_a_file and replace_functions(overrides, grid.entries):
            warnings.append(f"under this --config, no function takes {name}, so it is left out")
            continue
        raise BadValue(origin, grid.why_left_out(name, offered if is_shared else grid.offered))
    return replace(grid, warnings=warnings)
