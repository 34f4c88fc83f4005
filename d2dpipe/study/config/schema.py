"""These pydantic models give the shape of a config."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, Field, PlainValidator, WithJsonSchema

from d2dpipe.cell.measures import Measure, read_measures
from d2dpipe.cell.parameters import MEASURE
from d2dpipe.cell.values.kinds import Whole
from d2dpipe.study.config.figure_entry import FigureEntry
from d2dpipe.study.config.sections import Grid, Section, Selection
from d2dpipe.study.config.theme_entry import ThemeEntry
from d2dpipe.support.messages import BadValue

_CELLS_PER_JOB = Whole(1, 10**9)
_MEASURE_SCHEMA = {"type": "string", "description": MEASURE.allowed()}

Measures = Annotated[
    tuple[Measure, ...],
    PlainValidator(read_measures),
    WithJsonSchema({"anyOf": [{"type": "array", "items": _MEASURE_SCHEMA}, _MEASURE_SCHEMA]}),
]


def _names(names: dict[str, Any]) -> dict[str, Any]:
    """Sweeps and figures become files, also on disks that ignore letter case."""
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
    figures: Annotated[dict[str, FigureEntry], AfterValidator(_names)] | None = None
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
    sweeps: Annotated[dict[str, SweepEntry], Field(min_length=1), AfterValidator(_names)]
    theme: ThemeEntry = ThemeEntry()
    cells_per_job: Annotated[
        int | None, PlainValidator(_CELLS_PER_JOB.read), WithJsonSchema(_CELLS_PER_JOB.schema())
    ] = None
