"""From config files, or from keywords, to checked sweeps."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, compress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from d2dpipe.config.messages import BadValue, Key, dotted, unknown
from d2dpipe.config.parameters import PARAMETERS
from d2dpipe.config.schema import Config, SweepEntry
from d2dpipe.config.values import OwnPolicy
from d2dpipe.config.yaml_tree import Source
from d2dpipe.figures.resolving import Settings, default_figure, resolve_figure
from d2dpipe.grid.cells import Cell, Tables, cells_of
from d2dpipe.grid.sweep import Selection, Sweep, check_size, expand

_MOST_ERRORS = 4
_PLAIN_WORDS = {
    "missing": "is missing; a config needs at least one sweep, such as sweeps: {rate: {grid: {R0: [1e5, 1e6]}}}",
    "too_short": "is empty; give at least one sweep",
    "dict_type": "must be a mapping from names to their settings",
    "list_type": "must be a list, with a dash before each entry",
    "string_type": "must be one name",
}


@dataclass(frozen=True)
class Study:
    """A sweep, with its cells and its figures."""

    sweep: Sweep
    cells: list[Cell]
    figures: dict[str, Settings]
    undrawn: dict[str, str]
    """Why each figure that does not fit an overridden grid is left out."""


def read_config(files: Sequence[Path], overrides: Mapping[str, Any], tables: Tables) -> dict[str, Study]:
    """The sweeps of a config by name. Any fault is a ValueError that names the file, the key and the cause."""
    source = _merged(files, overrides)
    try:
        config = Config.model_validate(source.tree)
        grids = {
            name: {key: value for key, value in config.defaults.items() if key not in entry.grid} | entry.grid
            for name, entry in config.sweeps.items()
        }
        check_size(grids.values(), ("sweeps",))
        studies = {}
        for name, entry in config.sweeps.items():
            with _under("sweeps", name):
                sweep = expand(grids[name], _still_excluded(entry.exclude, grids[name], overrides))
                figures, undrawn = _figures(entry, sweep, overridden=bool(overrides.keys() & PARAMETERS.keys()))
                studies[name] = Study(sweep, cells_of(sweep, tables), figures, undrawn)
    except (ValidationError, BadValue) as error:
        raise ValueError("\n".join(source.describe(*fault) for fault in _faults(error))) from None
    _share_own_policies(list(studies.values()))
    return studies


def read_keywords(parameters: Mapping[str, Any], exclude: object, tables: Tables) -> Study:
    """The sweep that `d2dpipe.sweep` was asked for."""
    try:
        entry = SweepEntry.model_validate({"grid": parameters, "exclude": exclude})
        check_size([entry.grid], ())
        sweep = expand(entry.grid, entry.exclude)
        return Study(sweep, cells_of(sweep, tables), {}, {})
    except (ValidationError, BadValue) as error:
        lines = (f"{dotted(key).removeprefix('grid.')}: {problem}" for key, problem in _faults(error))
        raise ValueError("\n".join(line.removeprefix(": ") for line in lines)) from None


def _merged(files: Sequence[Path], overrides: Mapping[str, Any]) -> Source:
    """A parameter among the overrides holds in every sweep."""
    source = Source()
    for file in files:
        source.add_file(file)
    everywhere = {name: value for name, value in overrides.items() if name in PARAMETERS}
    for name in overrides.keys() - everywhere.keys() - Config.model_fields.keys():
        raise ValueError("--config: " + unknown("key", name, [*Config.model_fields, *PARAMETERS]))
    source.add_tree({name: value for name, value in overrides.items() if name not in everywhere}, "--config")
    if everywhere and isinstance(sweeps := source.tree.get("sweeps"), dict):
        source.add_tree({"sweeps": {name: {"grid": dict(everywhere)} for name in sweeps}}, "--config")
    return source


def _still_excluded(
    rules: Sequence[Selection], grid: Mapping[str, Any], overrides: Mapping[str, Any]
) -> Sequence[Selection]:
    """An override may take away values that a rule names."""
    if not any(name in overrides for rule in rules for name in rule):
        return rules
    present = expand(grid, ()).values
    narrowed = (
        {name: tuple(v for v in values if name not in overrides or v in present(name)) for name, values in rule.items()}
        for rule in rules
    )
    return [rule for rule in narrowed if all(rule.values())]


def _figures(entry: SweepEntry, sweep: Sweep, overridden: bool) -> tuple[dict[str, Settings], dict[str, str]]:
    if entry.figures is None:
        return {"comparison": default_figure(sweep)}, {}
    figures, undrawn = {}, {}
    for name, figure in entry.figures.items():
        with _under("figures", name):
            try:
                figures[name] = resolve_figure(figure, sweep)
            except BadValue as error:
                if not overridden:
                    raise
                undrawn[name] = str(error)
    return figures, undrawn


def _share_own_policies(studies: list[Study]) -> None:
    """Tell each figure of an own policy about all the others, so that they take the same looks in every figure."""
    own = [[str(p) for p in study.sweep.values("policy") if isinstance(p, OwnPolicy)] for study in studies]
    for study in compress(studies, own):
        for settings in study.figures.values():
            settings["own_policies"] = sorted(set(chain(*own)))


@contextmanager
def _under(*key: str) -> Iterator[None]:
    try:
        yield
    except BadValue as error:
        raise BadValue((*key, *error.key), str(error)) from None


def _faults(error: ValidationError | BadValue) -> Iterator[tuple[Key, str]]:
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
