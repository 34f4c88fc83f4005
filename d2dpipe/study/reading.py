"""Turn config files, or keywords, into checked sweeps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.own.inspection import Inspector
from d2dpipe.study.config.faults import as_config_errors, as_keyword_errors
from d2dpipe.study.config.figure_entry import FigureEntry
from d2dpipe.study.config.overrides import merged_source, replace_functions
from d2dpipe.study.config.schema import Config, SweepEntry
from d2dpipe.study.config.theme_entry import ThemeEntry
from d2dpipe.study.config.yaml_tree import Source
from d2dpipe.study.doubts.before_work import doubts
from d2dpipe.study.grid.checked_cells import cells_of
from d2dpipe.study.grid.config_grids import blamed_on_its_origin, grids_of
from d2dpipe.study.grid.demands import Demands
from d2dpipe.study.grid.expanding import check_number_of_cells, excluding, expand
from d2dpipe.study.grid.laying_out import layout_of
from d2dpipe.study.grid.layout import Layout
from d2dpipe.study.grid.own_arguments import MatchedGrid, match_arguments
from d2dpipe.study.grid.square import how_read
from d2dpipe.study.grid.sweep import Selection, Sweep
from d2dpipe.support.messages import BadValue


@dataclass(frozen=True)
class Expansion:
    """An expansion is a sweep with all that follows from it before any work."""

    sweep: Sweep
    cells: list[Cell]
    layout: Layout
    warnings: list[str]
    notes: list[str]
    """The notes say how its positions were read."""


@dataclass(frozen=True)
class Study:
    """A study is a whole config, read and checked."""

    sweeps: dict[str, Expansion]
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
    """Any fault is a ValueError that names the file, the key and the cause. `place` names the overrides' source."""
    source = merged_source(files, overrides, place)
    with as_config_errors(source):
        config = Config.model_validate(source.tree)
        grids = grids_of(config, overrides, place)
        check_number_of_cells(grids.values(), ("sweeps",))
        sweeps = {}
        for name, entry in config.sweeps.items():
            with blamed_on_its_origin(config, name, overrides):
                sweep, notes = _fit_to_overrides(grids[name], entry.exclude, overrides)
                sweep = replace(sweep, paired=entry.needs_blocks, measures=entry.measures)
                sweeps[name] = _expansion(sweep, demands, [*grids[name].warnings, *notes])
    figures = {name: _figure_entries(entry) for name, entry in config.sweeps.items()}
    is_overridden = any(name not in Config.model_fields for name in overrides)
    return Study(sweeps, figures, config.theme, config.cells_per_job, source, is_overridden)


def read_keywords(
    parameters: Mapping[str, Any], exclude: object, demands: Demands, paired: object = False, measures: object = ()
) -> Expansion:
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
        sweep = replace(excluding(expand(grid), entry.exclude), paired=entry.paired, measures=entry.measures)
        return _expansion(sweep, demands, grid.warnings)


def _figure_entries(entry: SweepEntry) -> Mapping[str, FigureEntry | None]:
    return {"comparison": None} if entry.figures is None else entry.figures


def _expansion(sweep: Sweep, demands: Demands, earlier_warnings: list[str]) -> Expansion:
    cells = cells_of(sweep, demands)
    warnings = [*earlier_warnings, *doubts(cells, demands)]
    return Expansion(sweep, cells, layout_of(sweep, cells, demands), warnings, list(how_read(sweep, cells)))


def _fit_to_overrides(
    grid: MatchedGrid, rules: Sequence[Selection], overrides: Mapping[str, Any]
) -> tuple[Sweep, list[str]]:
    """Give the sweep, and what to tell the user of it.

    An override may take away values that a rule of `exclude` names.
    """
    whole = expand(grid)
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
