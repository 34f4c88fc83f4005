"""Check the keys that say how a figure looks against what it shows."""

import math

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.values import units
from d2dpipe.figures.checks.scope import Scope
from d2dpipe.figures.kinds import FigureKind, Shows
from d2dpipe.figures.spec import Appearance, AxisKeys, FigureSpec, Theme
from d2dpipe.study.config.figure_entry import FigureEntry, ThemeEntry
from d2dpipe.support.messages import BadValue, unknown

_UNITS_BY_SYMBOL = {parameter.kind.unit.symbol: parameter.kind.unit for parameter in PARAMETERS.values()}


def appearance_keys(kind: FigureKind) -> list[str]:
    """The keys of appearance that a kind takes."""
    keys = ["title", "labels", "size", "theme"]
    for letter, shows in (("x", kind.x_axis), ("y", kind.y_axis)):
        keys.append(f"{letter}label")
        if shows is not Shows.LEVELS:
            keys.append(f"{letter}lim")
        if shows not in (Shows.LEVELS, Shows.GROUND):
            keys.append(f"{letter}scale")
    return keys


def appearance_of(
    entry: FigureEntry, of_config: ThemeEntry, kind: FigureKind, spec: FigureSpec, shown: Scope
) -> Appearance:
    """How the figure of this entry looks. `of_config` is the theme for all figures, which the entry's overrides."""
    general = {key: text for key, text in entry.labels.items() if isinstance(text, str)}
    nested = {name: texts for name, texts in entry.labels.items() if not isinstance(texts, str)}
    for name in nested:
        if name not in shown.coordinates:
            raise BadValue(("labels", name), unknown("parameter of this sweep", name, shown.coordinates))
    theme = _merged(of_config, entry.theme)
    size = entry.size or theme.rc.get("figure.figsize")
    return Appearance(
        title=entry.title,
        x_axis=_axis_keys("x", kind.x_axis, entry, spec, shown),
        y_axis=_axis_keys("y", kind.y_axis, entry, spec, shown),
        labels=general,
        labels_by_parameter=nested,
        size=(size[0], size[1]) if size else None,
        theme=theme,
    )


def _merged(general: ThemeEntry, special: ThemeEntry) -> Theme:
    return Theme(
        context=special.context or general.context,
        style=special.style or general.style,
        palette=special.palette or general.palette,
        font=special.font or general.font,
        font_scale=special.font_scale or general.font_scale,
        rc=general.rc | special.rc,
    )


def _axis_keys(letter: str, shows: Shows, entry: FigureEntry, spec: FigureSpec, shown: Scope) -> AxisKeys:
    limits_key, scale_key = f"{letter}lim", f"{letter}scale"
    written, scale = getattr(entry, limits_key), getattr(entry, scale_key)
    if shows is Shows.PARAMETER and (written or scale):
        _check_parameter_axis(str(spec.x), limits_key if written else scale_key, scale, shown)
    try:
        limits = _limits(written or (None, None), _unit_of(shows, spec, shown), scale)
    except ValueError as error:
        raise BadValue((limits_key,), str(error)) from None
    return AxisKeys(getattr(entry, f"{letter}label"), limits, scale)


def _check_parameter_axis(name: str, key: str, scale: str | None, shown: Scope) -> None:
    """Limits and a scale need an axis of numbers, and a logarithmic one needs them positive."""
    values = shown.values(name)
    finite = [value for value in values if isinstance(value, int | float) and math.isfinite(value)]
    has_words = any(not isinstance(value, int | float) for value in shown.levels(name))
    if has_words or (len(finite) < 2 and finite != values):
        advice = "pick its values with 'where'"
        raise BadValue((key,), f"the values of {name} stand one after another, and not on an axis of numbers; {advice}")
    if scale == "log" and min(finite, default=1) <= 0:
        advice = "use symlog, or leave it out with 'where'"
        raise BadValue(("xscale",), f"a logarithmic axis cannot show {name} = {min(finite):g}; {advice}")


def _unit_of(shows: Shows, spec: FigureSpec, shown: Scope) -> units.Unit:
    """The unit in which an axis' limits may be written."""
    if shows is Shows.PARAMETER and spec.x in PARAMETERS:
        return PARAMETERS[str(spec.x)].kind.unit
    if shows is Shows.VARIABLE and spec.variables and not spec.baseline:
        symbol = shown.variables[spec.variables[0]].units
        return _UNITS_BY_SYMBOL.get(symbol, units.PLAIN) if symbol else units.PLAIN
    if shows is Shows.VARIABLE and spec.baseline and shown.share_decibels(*spec.variables):
        return units.LOSS
    return units.LENGTH if shows is Shows.GROUND else units.PLAIN


def _limits(written: tuple[object, object], unit: units.Unit, scale: str | None) -> tuple[float | None, float | None]:
    first, second = (None if end is None else float(units.read_quantity(end, unit)) for end in written)
    ends = [end for end in (first, second) if end is not None]
    if not all(math.isfinite(end) for end in ends):
        raise ValueError("a limit must be finite; write null, or None in Python, for an end that the data should set")
    if len(ends) == 2 and first == second:
        raise ValueError("the two limits must differ")
    if scale == "log" and min(ends, default=1) <= 0:
        raise ValueError("the limits of a logarithmic axis must be above 0")
    return first, second
