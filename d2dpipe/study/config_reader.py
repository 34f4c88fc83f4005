"""Read config files, or the keywords of `d2dpipe.sweep`, into checked sweeps.

`config/` reads what was written and checks each value. `grid/` then matches the other keys with the arguments of own
functions, and expands each grid into its cells.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from d2dpipe.cell.own.inspection import Inspector
from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.study.config.figure_entry import FigureEntry, ThemeEntry
from d2dpipe.study.config.overrides import merged_source, overridden, own_overrides, replace_functions
from d2dpipe.study.config.schema import Config, SweepEntry, as_config_errors, as_keyword_errors
from d2dpipe.study.config.yaml_files import Source
from d2dpipe.study.grid.demands import Demands
from d2dpipe.study.grid.expansion import ExpandedSweep, check_number_of_cells, excluding, expanded, sweep_of
from d2dpipe.study.grid.own_arguments import MatchedGrid, given_names, match_arguments
from d2dpipe.study.grid.points import Selection, Sweep
from d2dpipe.support.messages import BadValue, KeyPath, unknown


@dataclass(frozen=True)
class Study:
    """A study is a whole config, read and checked."""

    sweeps: dict[str, ExpandedSweep]
    figures: dict[str, Mapping[str, FigureEntry | None]]
    """They stand by sweep and name, and are not yet checked against their sweep. None asks for the default figure."""
    theme: ThemeEntry
    cells_per_job: int | None
    source: Source
    """It knows where each key was written, for the errors of later checks."""
    is_overridden: bool
    """It tells whether `--config` has changed the sweeps."""


def read_config(
    files: Sequence[Path], overrides: Mapping[str, Any], demands: Demands, place: str = "--config"
) -> Study:
    """Read and check a whole config. `place` names the overrides' source.

    Any fault is a ValueError that names the file, the key and the cause.
    """
    source = merged_source(files, overrides, place)
    with as_config_errors(source):
        config = Config.model_validate(source.tree)
        grids = _grids_of(config, overrides, place)
        check_number_of_cells(grids.values(), ("sweeps",))
        sweeps = {}
        for name, entry in config.sweeps.items():
            with _blamed_on_its_origin(config, name, overrides):
                sweep, warnings = _fit_to_overrides(grids[name], entry.exclude, overrides)
                sweep = replace(sweep, paired=entry.needs_blocks, measures=entry.measures)
                sweeps[name] = expanded(sweep, demands, [*grids[name].warnings, *warnings])
    figures = {name: _figure_entries(entry) for name, entry in config.sweeps.items()}
    is_overridden = any(name not in Config.model_fields for name in overrides)
    return Study(sweeps, figures, config.theme, config.cells_per_job, source, is_overridden)


def read_keywords(
    parameters: Mapping[str, Any], exclude: object, demands: Demands, paired: object = False, measures: object = ()
) -> ExpandedSweep:
    """Read the sweep that `d2dpipe.sweep` was asked for."""
    if isinstance(exclude, Mapping | str):
        raise ValueError('exclude: must be a list of mappings, such as [{"policy": "uniform", "slots": 1}]')
    with as_keyword_errors():
        keys = {"grid": parameters, "exclude": exclude, "paired": paired, "measures": measures}
        entry = SweepEntry.model_validate(keys)
        grid = match_arguments(entry.grid, entry.measures, Inspector(), in_a_config=False)
        if grid.left_out:
            name = next(iter(grid.left_out))
            raise BadValue(grid.left_out[name], grid.why_left_out(name, grid.offered))
        check_number_of_cells([grid], ())
        sweep = replace(excluding(sweep_of(grid), entry.exclude), paired=entry.paired, measures=entry.measures)
        return expanded(sweep, demands, grid.warnings)


def _figure_entries(entry: SweepEntry) -> Mapping[str, FigureEntry | None]:
    return {"comparison": None} if entry.figures is None else entry.figures


def _grids_of(config: Config, overrides: Mapping[str, Any], place: str) -> dict[str, MatchedGrid]:
    """Build the grid of each sweep from its own entries, the config's defaults and the overrides.

    A key of `defaults` or of the overrides goes to the sweeps that take it, and is refused only if none does.
    """
    inspector = Inspector()
    grids = {}
    for name, entry in config.sweeps.items():
        inherited = {key: value for key, value in config.defaults.items() if key not in entry.grid}
        with _blamed_on_its_origin(config, name, overrides):
            grid = overridden(inherited | entry.grid, overrides)
            grids[name] = match_arguments(grid, entry.measures, inspector, in_a_config=True)

    taken = {key for grid in grids.values() for key in given_names(grid.entries)}
    for key in own_overrides(overrides):
        if key not in taken:
            offered = [argument for grid in grids.values() for argument in grid.offered]
            raise ValueError(f"{place}: " + unknown("key", key, [*Config.model_fields, *offered, *PARAMETERS]))
    return {name: _with_checked_keys(config, name, grids, taken, overrides) for name in grids}


def _with_checked_keys(
    config: Config, sweep: str, grids: Mapping[str, MatchedGrid], taken: set[str], overrides: Mapping[str, Any]
) -> MatchedGrid:
    """Give the sweep's grid. Refuse a key that its functions do not take, unless there is a reason for that."""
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


@contextmanager
def _blamed_on_its_origin(config: Config, sweep: str, overrides: Mapping[str, Any]) -> Iterator[None]:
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


def _fit_to_overrides(
    grid: MatchedGrid, rules: Sequence[Selection], overrides: Mapping[str, Any]
) -> tuple[Sweep, list[str]]:
    """Give the sweep, and the warnings about what the overrides did to it.

    An override may take away values that a rule of `exclude` names.
    """
    whole = sweep_of(grid)
    changed = set(overrides)
    if replace_functions(overrides, grid.entries):
        changed.update(name for rule in rules for name in rule if name not in whole.names)
    for dimension in whole.cases.keys() & overrides.keys():
        changed.update(whole.cases[dimension])
    narrowed = [_narrowed(rule, whole, changed) for rule in rules]
    sweep = excluding(whole, [rule for rule in narrowed if all(rule.values())])

    # `--config drops=0` asks for the analyses alone, so an axis of objectives goes on without the simulated one.
    lost_its_drops = "drops" in overrides and 0 in sweep.values("drops")
    if lost_its_drops and "objective" not in overrides and "simulation" in sweep.values("objective"):
        fewer = replace(sweep, exclude=(*sweep.exclude, {"objective": ("simulation",), "drops": (0,)}))
        if next(fewer.points(), None):
            return fewer, ["under this --config, the cells with objective: simulation and no drops are left out"]
    return sweep, []


def _narrowed(rule: Selection, sweep: Sweep, changed: set[str]) -> Selection:
    """Give the rule without the values of these names that the sweep no longer has."""
    narrowed = dict(rule)
    for name in changed & rule.keys():
        narrowed[name] = tuple(value for value in rule[name] if sweep.meant_by(name, value) in sweep.values(name))
    return narrowed
