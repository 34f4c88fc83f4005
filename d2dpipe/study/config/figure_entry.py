"""A figure as a config or `d2dpipe.plot` gives it."""

import numbers
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, PlainValidator, WithJsonSchema

from d2dpipe.cell.values.kinds_of_value import Real
from d2dpipe.study.config.sections import Section, Selection, read_selection
from d2dpipe.study.config.theme_entry import ThemeEntry
from d2dpipe.support.installation import PACKAGE
from d2dpipe.support.messages import BadValue

FIGURE_KINDS = tuple(sorted(file.stem for file in PACKAGE.glob("figures/kinds/[a-z]*.py")))

_INCHES = Real(0.5, 50)


def _one_or_more(raw: object) -> str | tuple[str, ...]:
    if isinstance(raw, str):
        return str(raw)
    if not isinstance(raw, list | tuple) or not raw or not all(isinstance(name, str) for name in raw):
        raise ValueError("must be one name or a list of names, such as [p_offload, p_offload_refined]")
    return tuple(map(str, raw))


def _read_baseline(raw: object) -> object:
    """A bare name stays as it is, since only the sweep tells whether it is a case or a policy."""
    return raw if isinstance(raw, str) else read_selection(raw)


def _read_text(raw: object) -> str:
    if not isinstance(raw, str | numbers.Real):
        raise ValueError("must be a text; in a config, put one with brackets, braces or a colon in quotes")
    return str(raw)


def _two(raw: object, problem: str) -> tuple[Any, Any]:
    items = raw.tolist() if isinstance(raw, np.ndarray) else raw
    if not isinstance(items, list | tuple) or len(items) != 2:
        raise ValueError(problem)
    return items[0], items[1]


def _read_limits(raw: object) -> tuple[Any, Any]:
    """The ends stay as they were written, since only the figure knows their unit."""
    return _two(raw, "must be two limits, such as [0, 1]; either may be null, or None in Python")


def _read_size(raw: object) -> tuple[float, float]:
    width, height = _two(raw, "must be a width and a height in inches, such as [3.5, 2.5]")
    return _INCHES.read(width), _INCHES.read(height)


def _read_labels(raw: object, may_nest: bool = True) -> dict[str, Any]:
    """Every key becomes text, as it is in a config. A function stands for its name."""
    if not isinstance(raw, Mapping):
        raise ValueError("must be a mapping from values or variables to texts, such as {optimal: Proposed}")
    labels: dict[str, Any] = {}
    for key, entry in raw.items():
        name = str(getattr(key, "__name__", key))
        try:
            nested = may_nest and isinstance(entry, Mapping)
            labels[name] = _read_labels(entry, may_nest=False) if nested else _read_text(entry)
        except ValueError as error:
            raise BadValue((name, *getattr(error, "key", ())), str(error)) from None
    return labels


def _pair_schema(item: dict[str, Any]) -> WithJsonSchema:
    return WithJsonSchema({"type": "array", "items": item, "minItems": 2, "maxItems": 2})


_TEXT_SCHEMA = {"type": ["string", "number"]}
_LABEL_SCHEMA = {"anyOf": [_TEXT_SCHEMA, {"type": "object", "additionalProperties": _TEXT_SCHEMA}]}

Words = Annotated[str | None, PlainValidator(_read_text), WithJsonSchema(_TEXT_SCHEMA)]
Limits = Annotated[
    tuple[Any, Any] | None, PlainValidator(_read_limits), _pair_schema({"type": ["number", "string", "null"]})
]
Scale = Literal["linear", "log", "symlog", "logit", "asinh"] | None
Size = Annotated[tuple[float, float] | None, PlainValidator(_read_size), _pair_schema(_INCHES.schema())]
GivenTexts = Annotated[
    dict[str, str | dict[str, str]],
    PlainValidator(lambda raw: _read_labels(raw)),
    WithJsonSchema({"type": "object", "additionalProperties": _LABEL_SCHEMA}),
]
Baseline = Annotated[
    str | dict[str, tuple[Any, ...]],
    PlainValidator(_read_baseline),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"$comment": "grid"}]}),
]
Names = Annotated[
    str | tuple[str, ...],
    BeforeValidator(_one_or_more),
    WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}, "minItems": 1}),
]


class FigureEntry(Section):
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
    title: Words = None
    xlabel: Words = None
    ylabel: Words = None
    xlim: Limits = None
    ylim: Limits = None
    xscale: Scale = None
    yscale: Scale = None
    labels: GivenTexts = {}
    size: Size = None
    theme: ThemeEntry = ThemeEntry()
