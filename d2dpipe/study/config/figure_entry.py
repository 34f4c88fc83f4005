"""These pydantic models give the keys of a figure and of a theme, in a config or in `d2dpipe.plot`.

A theme holds the arguments of `seaborn.set_theme`. It is checked before any work, but without seaborn, which takes a
second to load. matplotlib is loaded only for a theme that gives colours or settings by matplotlib's names.

Each model follows the functions that read its keys, since pydantic needs those to define it.
"""

import difflib
import numbers
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, PlainValidator, WithJsonSchema

from d2dpipe.cell.values.kinds import Real
from d2dpipe.study.config.sections import Section, Selection, read_selection
from d2dpipe.support.installation import PACKAGE
from d2dpipe.support.messages import BadValue

FIGURE_KINDS = tuple(sorted(file.stem for file in PACKAGE.glob("figures/kinds/[a-z]*.py")))

_INCHES = Real(0.5, 50)
_FONT_SCALE = Real(0.1, 10)
_QUALITATIVE = ("deep", "muted", "pastel", "bright", "dark", "colorblind")
_SEABORNS_COLORMAPS = ("rocket", "mako", "flare", "crest", "vlag", "icefire")
_SEABORNS_PALETTES = (*_QUALITATIVE, *(f"{name}6" for name in _QUALITATIVE), "hls", "husl")
_TEXT_OR_TEXTS = {"type": ["string", "array"], "items": {"type": "string"}, "minItems": 1}
_TEXT_SCHEMA = {"type": ["string", "number"]}
_LABEL_SCHEMA = {"anyOf": [_TEXT_SCHEMA, {"type": "object", "additionalProperties": _TEXT_SCHEMA}]}


def _read_fonts(raw: object) -> tuple[str, ...]:
    names = [raw] if isinstance(raw, str) else raw
    if not isinstance(names, list | tuple) or not names or not all(isinstance(name, str) and name for name in names):
        raise ValueError("must name a font or a list of fonts, such as serif or Times New Roman")
    return tuple(map(str, names))


def _read_palette(raw: object) -> str | tuple[Any, ...]:
    if isinstance(raw, str):
        _check_palette_name(raw)
        return str(raw)
    if not isinstance(raw, list | tuple) or not raw:
        raise ValueError("must name a palette, such as colorblind, or be a list of colours")
    if None in raw:
        raise ValueError("a colour is missing; in a config, put one such as '#0072B2' in quotes")
    return tuple(_read_color(color) for color in raw)


def _check_palette_name(name: str) -> None:
    """Refuse a name that `seaborn.color_palette` would refuse."""
    family, colon, colors = name.partition(":")
    colormap = name.removesuffix("_d").removesuffix("_r")
    if name in _SEABORNS_PALETTES or colormap in _SEABORNS_COLORMAPS or (colon and family == "ch"):
        return
    if colon and family in ("light", "dark", "blend"):
        for color in colors.removesuffix("_r").split(","):
            _read_color(color)
        return
    from matplotlib import colormaps

    if colormap not in colormaps or name == "jet":
        known = [*_SEABORNS_PALETTES, *_SEABORNS_COLORMAPS, *(other for other in colormaps if other != "jet")]
        raise ValueError(f"seaborn has no palette {name!r}{_hint(name, known)}")


def _read_color(raw: Any) -> Any:
    from matplotlib.colors import is_color_like

    color = _plain(raw)
    if isinstance(color, list):
        color = tuple(float(part) for part in color)
    if not is_color_like(color):
        raise ValueError(f"{raw!r} is not a colour; write one such as navy or '#0072B2'")
    return color


def _read_settings(raw: object) -> dict[str, Any]:
    from matplotlib import RcParams

    if not isinstance(raw, Mapping):
        raise ValueError("must be a mapping of matplotlib's settings, such as {lines.linewidth: 2}")
    settings = {}
    for name, value in raw.items():
        if name not in RcParams.validate:
            raise BadValue((str(name),), f"matplotlib has no setting {name!r}{_hint(str(name), [*RcParams.validate])}")
        try:
            settings[str(name)] = RcParams.validate[name](_plain(value))
        except (TypeError, ValueError) as error:
            raise BadValue((name,), str(error)) from None
    if "backend" in settings:
        raise BadValue(("backend",), "is no part of a theme; a figure is saved by the suffix of its file")
    if settings.get("text.usetex"):
        advice = "for a look like it, use font: STIXGeneral"
        raise BadValue(("text.usetex",), f"LaTeX would not show a text with % or _ as it was typed; {advice}")
    return settings


def _plain(raw: object) -> Any:
    """Put ordinary text in place of a config's, which carries the config's folder."""
    if isinstance(raw, list | tuple):
        return [_plain(item) for item in raw]
    return str(raw) if isinstance(raw, str) else raw


def _hint(name: str, known: list[str]) -> str:
    nearest = difflib.get_close_matches(name, known, n=1)
    return f"; did you mean '{nearest[0]}'?" if nearest else ""


Palette = Annotated[str | tuple[Any, ...] | None, PlainValidator(_read_palette), WithJsonSchema(_TEXT_OR_TEXTS)]
Fonts = Annotated[tuple[str, ...] | None, PlainValidator(_read_fonts), WithJsonSchema(_TEXT_OR_TEXTS)]
FontScale = Annotated[float | None, PlainValidator(_FONT_SCALE.read), WithJsonSchema(_FONT_SCALE.schema())]
Settings = Annotated[dict[str, Any], PlainValidator(_read_settings), WithJsonSchema({"type": "object"})]


class ThemeEntry(Section):
    """The look of figures, as the arguments of seaborn.set_theme."""

    context: Literal["paper", "notebook", "talk", "poster"] | None = None
    style: Literal["white", "dark", "whitegrid", "darkgrid", "ticks"] | None = None
    palette: Palette = None
    font: Fonts = None
    font_scale: FontScale = None
    rc: Settings = {}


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
    WithJsonSchema(_TEXT_OR_TEXTS),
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
