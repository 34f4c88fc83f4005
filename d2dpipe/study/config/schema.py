"""These pydantic models give the shape of a config. The functions after them word what a config gets wrong."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from pydantic import AfterValidator, Field, PlainValidator, ValidationError, WithJsonSchema

from d2dpipe.cell.measures import Measure, read_measures
from d2dpipe.cell.parameters import MEASURE, PARAMETERS
from d2dpipe.cell.values.kinds import Whole
from d2dpipe.cell.variables import VARIABLES
from d2dpipe.study.config.figure_entry import FigureEntry, ThemeEntry
from d2dpipe.study.config.sections import Grid, Section, Selection
from d2dpipe.study.config.yaml_files import Source
from d2dpipe.study.datasets.layout import BLOCK, PERCENTILE, blocks_name
from d2dpipe.support.messages import BadValue, KeyPath, dotted, unknown

_CELLS_PER_JOB = Whole(1, 10**9)
_MEASURE_SCHEMA = {"type": "string", "description": MEASURE.allowed()}
_MOST_ERRORS = 4
_PLAIN_WORDS = {
    "missing": "is missing; a config needs at least one sweep, such as sweeps: {rate: {grid: {R0: [1e5, 1e6]}}}",
    "too_short": "is empty; give at least one sweep",
    "dict_type": "must be a mapping from names to their settings",
    "list_type": "must be a list, with a dash before each entry",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
    "string_type": "must be one name",
}
_OTHER_NAMES = {"tau": "slots (1/τ)", "lambda": "density", "n_files": "N_f", "n_slots": "slots", "W": "bandwidth"}
_COORDINATES = ("file", "item", BLOCK, PERCENTILE)
_FITS_NETCDF = re.compile(r"\w[\w.+-]{0,99}")

Measures = Annotated[
    tuple[Measure, ...],
    PlainValidator(read_measures),
    WithJsonSchema({"anyOf": [{"type": "array", "items": _MEASURE_SCHEMA}, _MEASURE_SCHEMA]}),
]


def _fit_for_files(names: dict[str, Any]) -> dict[str, Any]:
    """Check the names of sweeps or figures. They become files, also on disks that ignore letter case."""
    seen: set[str] = set()
    for name in names:
        if not re.fullmatch(r"\w[\w .+=,()-]*", name) or len(name.encode()) > 100 or name.endswith((".", ".partial")):
            allowed = "up to 100 letters, digits, spaces and _ . + = , ( ) -, starting with a letter or digit"
            raise BadValue((name,), f"{name!r} cannot name a file in results/. Allowed: {allowed}")
        if name.casefold() in seen:
            raise BadValue((name,), f"{name!r} differs from another name only in letter case")
        seen.add(name.casefold())
    return names


class SweepEntry(Section):
    """One grid of cells, collected into one dataset."""

    grid: Grid = {}
    exclude: list[Selection] = []
    figures: Annotated[dict[str, FigureEntry], AfterValidator(_fit_for_files)] | None = None
    measures: Measures = ()
    paired: bool = False

    @property
    def needs_blocks(self) -> bool:
        """Tell whether the user asks for paired errors, or a figure of lines over a baseline shows them."""
        figures = (self.figures or {}).values()
        return self.paired or any(figure.kind == "lines" and figure.baseline for figure in figures)


class Config(Section):
    """A d2dpipe config."""

    defaults: Grid = {}
    sweeps: Annotated[dict[str, SweepEntry], Field(min_length=1), AfterValidator(_fit_for_files)]
    theme: ThemeEntry = ThemeEntry()
    cells_per_job: Annotated[
        int | None, PlainValidator(_CELLS_PER_JOB.read), WithJsonSchema(_CELLS_PER_JOB.schema())
    ] = None


@contextmanager
def as_config_errors(source: Source) -> Iterator[None]:
    """Word any fault as a ValueError that names the file, the line and the key."""
    try:
        yield
    except (ValidationError, BadValue) as error:
        raise ValueError("\n".join(source.describe(key, problem) for key, problem in _faults(error))) from None


@contextmanager
def as_keyword_errors() -> Iterator[None]:
    """Word any fault as a ValueError that names the keyword of a Python call."""
    try:
        yield
    except (ValidationError, BadValue) as error:
        lines = []
        for key, problem in _faults(error):
            keyword = dotted(key[1:] if key[:1] == ("grid",) else key)
            lines.append(f"{keyword}: {problem}" if keyword else problem)
        raise ValueError("\n".join(lines)) from None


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


def taken_names() -> dict[str, str]:
    """Give the names that mean something else, each with what it is."""
    taken = dict.fromkeys(VARIABLES, "a variable of the dataset")
    taken |= {blocks_name(name): taken[name] for name, variable in VARIABLES.items() if variable.error}
    taken |= dict.fromkeys(_COORDINATES, "a coordinate of the dataset")
    taken |= dict.fromkeys(SweepEntry.model_fields, "a key that goes beside 'grid'")
    taken["n_jobs"] = "the keyword for the cores of d2dpipe.sweep"
    return taken


def why_unknown(name: str, own_names: Iterable[str]) -> str:
    """Tell why a key is neither a parameter nor one of these names of the user's."""
    if name in _OTHER_NAMES:
        return f"unknown parameter {name!r}; did you mean {_OTHER_NAMES[name]}?"
    if name in SweepEntry.model_fields:
        return "is no parameter; it goes beside 'grid'"
    if name in Config.model_fields:
        return "is no parameter; it goes at the top of a config, beside 'sweeps'"
    return unknown("parameter", name, [*own_names, *PARAMETERS])


def check_dimension(name: str) -> None:
    """Refuse a name that a dimension of cases cannot have."""
    taken = taken_names()
    if name in taken:
        raise ValueError(f"{name} is {taken[name]}, so it cannot name a dimension of cases")
    if not _FITS_NETCDF.fullmatch(name):
        raise ValueError(f"{name!r} cannot name a dimension. Allowed: up to 100 letters, digits and _ . + -")
