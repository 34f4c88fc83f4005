"""A config or `d2dpipe.plot` gives a theme as the arguments of `seaborn.set_theme`.

It is checked before any work, but without seaborn, which takes a second to load. matplotlib is loaded only for a theme
that gives colours or settings by matplotlib's names.
"""

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import PlainValidator, WithJsonSchema

from d2dpipe.cell.values.kinds import Real
from d2dpipe.study.config.sections import Section
from d2dpipe.support.messages import BadValue

_FONT_SCALE = Real(0.1, 10)
_QUALITATIVE = ("deep", "muted", "pastel", "bright", "dark", "colorblind")
_SEABORNS_COLORMAPS = ("rocket", "mako", "flare", "crest", "vlag", "icefire")
_SEABORNS_PALETTES = (*_QUALITATIVE, *(f"{name}6" for name in _QUALITATIVE), "hls", "husl")
_TEXT_OR_TEXTS = {"type": ["string", "array"], "items": {"type": "string"}, "minItems": 1}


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
