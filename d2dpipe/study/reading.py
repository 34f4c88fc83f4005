"""From config files, or from keywords, to checked sweeps."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from d2dpipe.cell.cells import Cell
from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.figures.resolving import resolve_figure
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.study.config.schema import Config, SweepEntry
from d2dpipe.study.config.yaml_tree import Source
from d2dpipe.study.grid.checked_cells import cells_of
from d2dpipe.study.grid.demands import Demands
from d2dpipe.study.grid.doubts import doubts
from d2dpipe.study.grid.layout import Layout, layout_of
from d2dpipe.study.grid.sweep import Selection, Sweep, check_size, expand
from d2dpipe.support.messages import BadValue, KeyPath, dotted, unknown

_MOST_ERRORS = 4
_PLAIN_WORDS = {
    "missing": "is missing; a config needs at least one sweep, such as sweeps: {rate: {grid: {R0: [1e5, 1e6]}}}",
    "too_short": "is empty; give at least one sweep",
    "dict_type": "must be a mapping from names to their settings",
    "list_type": "must be a list, with a dash before each entry",
    "string_type": "must be one name",
}


@dataclass(frozen=True)
class Expansion:
    """A sweep, with all that follows from it."""

    sweep: Sweep
    cells: list[Cell]
    layout: Layout
    warnings: list[str]
    figures: dict[str, FigureSpec] = field(default_factory=dict)


@dataclass(frozen=True)
class Study:
    """A whole config."""

    sweeps: dict[str, Expansion]
    cells_per_job: int | None


def read_config(
    files: Sequence[Path], overrides: Mapping[str, Any], demands: Demands, place: str = "--config"
) -> Study:
    """Any fault is a ValueError that names the file, the key and the cause. `place` names the overrides' source."""
    source = _merged(files, overrides, place)
    try:
        config = Config.model_validate(source.tree)
        grids = {
            name: {key: value for key, value in config.defaults.items() if key not in entry.grid} | entry.grid
            for name, entry in config.sweeps.items()
        }
        check_size(grids.values(), ("sweeps",))
        sweeps = {}
        for name, entry in config.sweeps.items():
            with _under("sweeps", name):
                sweep, notes = _fit_to_overrides(grids[name], entry.exclude, overrides)
                sweeps[name] = _expansion(sweep, demands, notes)
        # Each figure of an own policy is told of all the others, so that a policy looks the same in every figure.
        own_policies = [label for s in sweeps.values() for role, label in s.sweep.own_parts() if role == "policy"]
        for name, entry in config.sweeps.items():
            with _under("sweeps", name, "figures"):
                _add_figures(sweeps[name], entry, own_policies, overridden=bool(overrides.keys() & PARAMETERS.keys()))
    except (ValidationError, BadValue) as error:
        raise ValueError("\n".join(source.describe(*fault) for fault in _faults(error))) from None
    return Study(sweeps, config.cells_per_job)


def read_keywords(parameters: Mapping[str, Any], exclude: object, demands: Demands) -> Expansion:
    """The sweep that `d2dpipe.sweep` was asked for."""
    if isinstance(exclude, Mapping | str):
        raise ValueError('exclude: must be a list of mappings, such as [{"policy": "uniform", "slots": 1}]')
    with as_keyword_errors():
        entry = SweepEntry.model_validate({"grid": parameters, "exclude": exclude})
        check_size([entry.grid], ())
        return _expansion(expand(entry.grid, entry.exclude), demands, [])


@contextmanager
def as_keyword_errors() -> Iterator[None]:
    """Word any fault as a ValueError that names the keyword of a Python call."""
    try:
        yield
    except (ValidationError, BadValue) as error:
        lines = (f"{dotted(key).removeprefix('grid.')}: {problem}" for key, problem in _faults(error))
        raise ValueError("\n".join(line.removeprefix(": ") for line in lines)) from None


def _expansion(sweep: Sweep, demands: Demands, notes: list[str]) -> Expansion:
    cells = cells_of(sweep, demands)
    return Expansion(sweep, cells, layout_of(sweep, cells, demands), [*notes, *doubts(sweep, cells, demands)])


def _merged(files: Sequence[Path], overrides: Mapping[str, Any], place: str) -> Source:
    """A parameter among the overrides holds in every sweep."""
    source = Source()
    for file in files:
        source.add_file(file)
    everywhere = {name: value for name, value in overrides.items() if name in PARAMETERS}
    for name in overrides.keys() - everywhere.keys() - Config.model_fields.keys():
        raise ValueError(f"{place}: " + unknown("key", name, [*Config.model_fields, *PARAMETERS]))
    source.add_tree({name: value for name, value in overrides.items() if name not in everywhere}, place)
    if everywhere and isinstance(sweeps := source.tree.get("sweeps"), dict):
        source.add_tree({"sweeps": {name: {"grid": dict(everywhere)} for name in sweeps}}, place)
    return source


def _fit_to_overrides(
    grid: Mapping[str, Any], rules: Sequence[Selection], overrides: Mapping[str, Any]
) -> tuple[Sweep, list[str]]:
    """The sweep, and what to tell the user of it. An override may take away values that a rule of `exclude` names."""
    present = expand(grid, ()).values
    narrowed = [
        {name: tuple(v for v in values if name not in overrides or v in present(name)) for name, values in rule.items()}
        for rule in rules
    ]
    sweep = expand(grid, [rule for rule in narrowed if all(rule.values())])
    # `--config drops=0` asks for the analyses alone, so an axis of objectives goes on without the simulated one.
    if "drops" in overrides and "objective" not in overrides and 0 in present("drops"):
        fewer = replace(sweep, exclude=(*sweep.exclude, {"objective": ("simulation",), "drops": (0,)}))
        if "simulation" in present("objective") and next(fewer.points(), None):
            return fewer, ["under this --config, the cells with objective: simulation and no drops are left out"]
    return sweep, []


def _add_figures(expansion: Expansion, entry: SweepEntry, own_policies: Sequence[str], overridden: bool) -> None:
    for name, figure in ({"comparison": None} if entry.figures is None else entry.figures).items():
        with _under(name):
            try:
                expansion.figures[name] = resolve_figure(figure, expansion.sweep, own_policies)
            except BadValue as error:
                if not overridden:
                    raise
                expansion.warnings.append(f"under this --config, the figure {name} is left out: {error}")


@contextmanager
def _under(*key: str) -> Iterator[None]:
    try:
        yield
    except BadValue as error:
        raise BadValue((*key, *error.key), str(error)) from None


def _faults(error: ValidationError | BadValue) -> Iterator[tuple[KeyPath, str]]:
    if isinstance(error, BadValue):
        yield error.key, str(error)
        return
    for fault in error.errors()[:_MOST_ERRORS]:
        context = fault.get("ctx", {})
        if cause := context.get("error"):
            yield (*fault["loc"], *getattr(cause, "key", ())), str(cause)
        elif fault["type"] == "literal_error":
            options = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            yield fault["loc"], unknown("value", fault["input"], options)
        else:
            yield fault["loc"], _PLAIN_WORDS.get(fault["type"], fault["msg"])
