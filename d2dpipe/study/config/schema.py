"""The shape of a config, as pydantic models."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, WithJsonSchema
from pydantic import model_validator as validator

from d2dpipe.cell.code_digest import PACKAGE
from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.values.kinds_of_value import Kind, Whole
from d2dpipe.study.config.axes import entry_schema, read_entry, read_values
from d2dpipe.support.messages import BadValue, unknown

FIGURE_KINDS = tuple(sorted(file.stem for file in PACKAGE.glob("figures/kinds/[a-z]*.py")))
_CELLS_PER_JOB = Whole(1, 10**9)
_OTHER_NAMES = {"tau": "slots (1/τ)", "lambda": "density", "n_files": "N_f", "n_slots": "slots", "W": "bandwidth"}


def _by_parameter(read: Callable[[Kind, Any], Any], raw: object) -> dict[str, Any]:
    """Read a mapping from parameters to values, keeping its order."""
    if raw is None:
        return {}
    if not isinstance(raw, Mapping):
        raise ValueError("must be a mapping from parameters to values, such as {R0: 1 Mbps}")
    values = {}
    for name, entry in raw.items():
        if name in _OTHER_NAMES:
            raise BadValue((name,), f"unknown parameter {name!r}; did you mean {_OTHER_NAMES[name]}?")
        if name == "cells_per_job":
            raise BadValue((name,), "is no parameter; it goes at the top of a config, beside 'sweeps'")
        if name not in PARAMETERS:
            raise BadValue((str(name),), unknown("parameter", name, PARAMETERS))
        try:
            values[name] = read(PARAMETERS[name].kind, entry)
        except ValueError as error:
            raise BadValue((name,), str(error)) from None
    return values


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


def _one_or_more(raw: object) -> str | tuple[str, ...]:
    if isinstance(raw, str):
        return str(raw)
    if not isinstance(raw, list | tuple) or not raw or not all(isinstance(name, str) for name in raw):
        raise ValueError("must be one name or a list of names, such as [p_offload, p_offload_refined]")
    return tuple(map(str, raw))


GRID_SCHEMA = {
    "type": "object",
    "properties": {name: {"description": p.long_name, **entry_schema(p.kind)} for name, p in PARAMETERS.items()},
    "additionalProperties": False,
}
_AS_GRID = WithJsonSchema({"$comment": "grid"})
Grid = Annotated[dict[str, Any], PlainValidator(partial(_by_parameter, read_entry)), _AS_GRID]
Selection = Annotated[dict[str, Any], PlainValidator(partial(_by_parameter, read_values)), _AS_GRID]
Baseline = Annotated[
    Selection,
    BeforeValidator(lambda raw: {"policy": raw} if isinstance(raw, str) else raw),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"$comment": "grid"}]}),
]
Names = Annotated[
    str | tuple[str, ...],
    BeforeValidator(_one_or_more),
    WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}, "minItems": 1}),
]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @validator(mode="before")
    @classmethod
    def _known_keys(cls, raw: object) -> object:
        if not isinstance(raw, Mapping):
            raise ValueError(f"must be a mapping. Allowed keys: {', '.join(cls.model_fields)}")
        for key in raw:
            if key in ("color", "colour") and "hue" in cls.model_fields:
                raise BadValue((key,), f"unknown key {key!r}; did you mean 'hue'?")
            if key not in cls.model_fields:
                home = next((name for name in ("grid", "defaults", "where") if name in cls.model_fields), None)
                hint = f". The parameter {key} goes under '{home}'" if key in PARAMETERS else ""
                raise BadValue((str(key),), unknown("key", key, cls.model_fields) + hint)
        return {key: value for key, value in raw.items() if value is not None}


class FigureEntry(_Section):
    """One figure of a sweep."""

    kind: Literal[FIGURE_KINDS] = "lines"  # type: ignore[valid-type]
    x: str | None = None
    y: Names | None = None
    hue: str | None = None
    style: str | None = None
    col: str | None = None
    row: str | None = None
    value: str | None = None
    baseline: Baseline = {}
    where: Selection = {}
    title: str | None = None


class SweepEntry(_Section):
    """One grid of cells, collected into one dataset."""

    grid: Grid = {}
    exclude: list[Selection] = []
    figures: Annotated[dict[str, FigureEntry], AfterValidator(_names)] | None = None


class Config(_Section):
    """A d2dpipe config."""

    defaults: Grid = {}
    sweeps: Annotated[dict[str, SweepEntry], Field(min_length=1), AfterValidator(_names)]
    cells_per_job: Annotated[
        int | None, PlainValidator(_CELLS_PER_JOB.read), WithJsonSchema(_CELLS_PER_JOB.schema())
    ] = None
