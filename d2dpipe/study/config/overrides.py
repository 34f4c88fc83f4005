"""Apply `--config`, or the config of a module, to the config files."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from d2dpipe.cell.parameters import PARAMETERS, PART_KINDS
from d2dpipe.inputs.keys import Digits
from d2dpipe.study.config.cases import Cases, are_cases
from d2dpipe.study.config.own_values import Unread
from d2dpipe.study.config.schema import Config, SweepEntry
from d2dpipe.study.config.sections import read_grid
from d2dpipe.study.config.yaml_files import Source, read_value
from d2dpipe.support.messages import under

_OF_ONE_SWEEP = ("grid", "exclude", "figures")
_READ_TABLES = ("demand", "positions")


def merged_source(files: Sequence[Path], overrides: Mapping[str, Any], place: str) -> Source:
    """Merge the files and the overrides of the config's own keys.

    A key that goes beside `grid` holds in every sweep.
    """
    source = Source()
    for file in files:
        source.add_file(file)
    source.add_tree({name: value for name, value in overrides.items() if name in Config.model_fields}, place)
    beside_grid = {name: value for name, value in overrides.items() if _goes_beside_grid(name)}
    parameters = {name: _as_typed(name, value) for name, value in overrides.items() if name in PARAMETERS}
    sweeps = source.tree.get("sweeps")
    for name in list(sweeps) if isinstance(sweeps, dict) else ():
        if beside_grid:
            source.add_tree({"sweeps": {name: dict(beside_grid)}}, place)
        if parameters:
            source.add_tree({"sweeps": {name: {"grid": dict(parameters)}}}, place)
    for name in own_overrides(overrides):
        source.places[(name,)] = place
    return source


def own_overrides(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """List the overrides that d2dpipe does not know. They are own arguments, dimensions of cases, or typos."""
    known = {*Config.model_fields, *PARAMETERS}
    return {name: value for name, value in overrides.items() if name not in known and not _goes_beside_grid(name)}


def with_quotes(overrides: Mapping[str, Any], assignments: Sequence[str]) -> dict[str, Any]:
    """Snakemake drops the quotes of `--config "site='007'"`, so read such a value again, as a config would give it."""
    source = Source(dict(overrides))
    typed = {name: text for name, _, text in (assignment.partition("=") for assignment in assignments)}
    for name in own_overrides(overrides).keys() & typed.keys():
        if any(mark in typed[name] for mark in ("'", '"', "!!str")):
            with suppress(ValueError):  # Snakemake has then taken it for one text
                source.add_tree({name: read_value(typed[name])}, "--config")
    return source.tree


def overridden(grid: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Make the overrides hold in every case of a sweep's grid. The parameters are merged into it already."""
    grid = {name: entry.without(overrides) if isinstance(entry, Cases) else entry for name, entry in grid.items()}
    for name, raw in own_overrides(overrides).items():
        if isinstance(grid.get(name), Cases) and not are_cases(raw):
            with under("grid", name):
                grid[name] = grid[name].only(raw)
            continue
        with under("grid"):
            (entry,) = read_grid({name: raw}).values()
        grid[name] = entry if isinstance(entry, Unread) else entry.without(overrides)
    return grid


def replace_functions(overrides: Mapping[str, Any], grid: Mapping[str, Any]) -> bool:
    """Tell whether the overrides may have taken an own function out of a sweep, as `policy=optimal` does."""
    return any(name in PART_KINDS or name == "measures" or isinstance(grid.get(name), Cases) for name in overrides)


def _as_typed(name: str, value: Any) -> Any:
    """A command line hands over the digits in a mapping as text, though they may be the position of a column."""
    if name not in _READ_TABLES:
        return value
    if isinstance(value, list):
        return [_as_typed(name, each) for each in value]
    if not isinstance(value, dict):
        return value
    return {key: Digits(raw) if type(raw) is str and raw.isdecimal() else raw for key, raw in value.items()}


def _goes_beside_grid(name: str) -> bool:
    return name in SweepEntry.model_fields and name not in _OF_ONE_SWEEP
