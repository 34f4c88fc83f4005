"""A figure as a config or `d2dpipe.plot` gives it."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, WithJsonSchema

from d2dpipe.study.config.sections import Section, Selection
from d2dpipe.support.home import PACKAGE

FIGURE_KINDS = tuple(sorted(file.stem for file in PACKAGE.glob("figures/kinds/[a-z]*.py")))


def _one_or_more(raw: object) -> str | tuple[str, ...]:
    if isinstance(raw, str):
        return str(raw)
    if not isinstance(raw, list | tuple) or not raw or not all(isinstance(name, str) for name in raw):
        raise ValueError("must be one name or a list of names, such as [p_offload, p_offload_refined]")
    return tuple(map(str, raw))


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
    title: str | None = None
