"""Check a figure's keys against its cells before any work, and settle them as a `FigureSpec`.

The keys that place the dimensions, such as `x` and `hue`, are checked in `semantics.py`, and those that name what is
shown in `variables.py`. All others are checked here: `where` and `baseline`, and the keys of the figure's appearance.
The planner also learns here which modules and own parts a settled figure is drawn with.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import PARAMETERS, PART_KINDS
from d2dpipe.cell.steps.scenario import SCENARIO_PARTS
from d2dpipe.cell.values import units
from d2dpipe.figures.kinds import FigureKind, OwnParts, Shows, kind_named, module_of
from d2dpipe.figures.scope import Scope, UnknownParameter, scope_of_sweep
from d2dpipe.figures.semantics import default_semantics, semantics_of
from d2dpipe.figures.spec import Appearance, AxisKeys, FigureSpec, Theme
from d2dpipe.figures.variables import check_not_empty, suited_variable, variables_at_a_percentile, variables_of
from d2dpipe.study.config.figure_entry import FigureEntry, ThemeEntry
from d2dpipe.study.config.ranges import read_one
from d2dpipe.study.config.schema import as_config_errors
from d2dpipe.study.config_reader import Study
from d2dpipe.study.datasets.layout import PERCENTILE, is_meant
from d2dpipe.study.grid.points import Sweep
from d2dpipe.support.messages import BadValue, unknown

_NO_THEME = ThemeEntry()
_MOST_LISTED = 20
_UNITS_BY_SYMBOL = {parameter.kind.unit.symbol: parameter.kind.unit for parameter in PARAMETERS.values()}


@dataclass(frozen=True)
class SweepFigures:
    specs: dict[str, FigureSpec] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    """These name the figures that `--config` has made impossible, and that are left out."""


def figures_of(study: Study) -> dict[str, SweepFigures]:
    """The figures of each sweep. Any fault is a ValueError that names the file, the key and the cause."""
    own_policies = _own_policies(study)
    with as_config_errors(study.source):
        return {sweep: _figures_of_sweep(study, sweep, own_policies) for sweep in study.sweeps}


def check_against_sweep(
    entry: FigureEntry | None, sweep: Sweep, own_policies: Sequence[str] = (), theme: ThemeEntry = _NO_THEME
) -> FigureSpec:
    """Settle a figure of a config, or with None the default one. A BadValue's key is relative to the figure.

    `own_policies` and `theme` are those of the whole config.
    """
    scope = scope_of_sweep(sweep)
    spec = check_against_scope(entry, scope, theme)
    # Without an own policy of its own, a figure need not be drawn again when another sweep gains one.
    if any(isinstance(policy, OwnPart) for policy in scope.levels("policy")):
        return replace(spec, own_policies=tuple(sorted(set(own_policies))))
    return spec


def check_against_scope(entry: FigureEntry | None, scope: Scope, theme: ThemeEntry = _NO_THEME) -> FigureSpec:
    """Settle a figure of these cells, which may be a sweep's or a dataset's."""
    keys = entry or FigureEntry()
    kind = kind_named(keys.kind)
    _check_keys(keys, kind)
    chooses_nothing = keys.kind == "lines" and keys.model_fields_set <= {"kind", *_appearance_keys(kind)}
    if chooses_nothing:
        spec = _default_figure(scope)
        # Only its heading would tell that the default figure leaves cells out, and a title takes the heading's place.
        if spec.where and keys.title is not None:
            spec = _chosen_figure(keys, kind, scope)
    else:
        spec = _chosen_figure(keys, kind, scope)
    shown = scope.within(spec.where)
    if kind.check:
        kind.check(spec, shown)
    return replace(spec, appearance=_appearance_of(keys, theme, kind, spec, shown))


def modules_of(spec: FigureSpec) -> tuple[str, ...]:
    """The modules that decide how the figure comes out, together with all that they import."""
    modules = ["d2dpipe.figures.figure", module_of(spec.kind)]
    if kind_named(spec.kind).simulates:
        modules += [f"{PART_KINDS[name].package}.*" for name in SCENARIO_PARTS]
        modules.append("d2dpipe.simulation.positions._from_data")
    return tuple(modules)


def parts_for(spec: FigureSpec, sweep: Sweep) -> OwnParts:
    """The user's functions and positions that the figure is drawn with. Only a kind that simulates takes any."""
    if not kind_named(spec.kind).simulates:
        return {}
    measured = {("positions", positions.label): positions for positions in sweep.measured_positions()}
    return {**sweep.own_parts(), **measured}


def _figures_of_sweep(study: Study, sweep: str, own_policies: list[str]) -> SweepFigures:
    figures = SweepFigures()
    for name, entry in study.figures[sweep].items():
        try:
            figures.specs[name] = check_against_sweep(entry, study.sweeps[sweep].sweep, own_policies, study.theme)
        except BadValue as error:
            if not study.is_overridden:
                raise BadValue(("sweeps", sweep, "figures", name, *error.key), str(error)) from None
            cause = f"the sweep has no {error.name}" if isinstance(error, UnknownParameter) else str(error)
            figures.warnings.append(f"under this --config, the figure {name} is left out: {cause}")
    return figures


def _own_policies(study: Study) -> list[str]:
    """Each figure of an own policy is told of all the others, so that a policy looks the same in every figure."""
    labels = []
    for expansion in study.sweeps.values():
        labels += [label for kind, label in expansion.sweep.own_parts() if kind == "policy"]
    return labels


def _check_keys(entry: FigureEntry, kind: FigureKind) -> None:
    allowed = ["kind", *kind.semantics, *kind.choices, "where"]
    if kind.variable_key:
        allowed.append(kind.variable_key)
    if kind.takes_baseline:
        allowed.append("baseline")
    allowed += _appearance_keys(kind)
    if misfits := sorted(entry.model_fields_set - set(allowed)):
        problem = f"does not apply to a figure of kind {entry.kind}. Allowed: {', '.join(allowed)}"
        raise BadValue((misfits[0],), problem)


def _default_figure(scope: Scope) -> FigureSpec:
    """Lines of the default variable. A dimension for which no semantic is left is shown at its first cell."""
    semantics: dict[str, Any] = default_semantics(scope)
    first_cell = np.argwhere(scope.cells)[0].tolist()
    where = {}
    for name, index in zip(scope.dimensions, first_cell, strict=True):
        if name not in semantics.values() and len(scope.levels(name)) > 1:
            where[name] = [index]
    return FigureSpec("lines", (suited_variable(scope.within(where)),), **semantics, where=where)


def _chosen_figure(entry: FigureEntry, kind: FigureKind, scope: Scope) -> FigureSpec:
    of_cells = dict(entry.where)
    percentile = None
    # In a dataset of which a user has selected one percentile, that is a coordinate like any other.
    if PERCENTILE in of_cells and PERCENTILE not in scope.coordinates:
        percentile = _picked_percentile(of_cells.pop(PERCENTILE), entry, kind, scope)
    where = _selected_indices("where", of_cells, scope)
    written = entry.baseline if isinstance(entry.baseline, dict) else _named_baseline(entry.baseline, scope)
    baseline = _selected_indices("baseline", written, scope)
    semantics: dict[str, Any] = semantics_of(entry, kind, scope, where)
    if entry.baseline and (not baseline or any(len(indices) > 1 for indices in baseline.values())):
        raise BadValue(("baseline",), "must pick one value of an axis, such as {policy: popularity}")

    shown = scope.within(where)
    base = scope.within(where | baseline)
    for key, selected in (("where", shown), ("baseline", base)):
        if not selected.count():
            raise BadValue((key,), "selects only cells that the sweep excludes")

    variables: tuple[str, ...] = ()
    if kind.variable_key:
        # A gain needs the same variable in the baseline's cells.
        both = replace(scope, cells=shown.cells | base.cells)
        choose = variables_of if percentile is None else variables_at_a_percentile
        variables = choose(getattr(entry, kind.variable_key), kind, both)
        check_not_empty(variables, kind, shown)
        check_not_empty(variables, kind, base)
    origin = {name: index for name, (index,) in baseline.items()}
    return FigureSpec(entry.kind, variables, **semantics, where=where, percentile=percentile, baseline=origin)


def _picked_percentile(values: Sequence[object], entry: FigureEntry, kind: FigureKind, scope: Scope) -> int:
    key = ("where", PERCENTILE)
    if kind.along or not kind.variable_key or entry.kind == "validation":
        raise BadValue(key, f"a figure of kind {entry.kind} cannot show one percentile; use kind: lines or heatmap")
    if not scope.percents:
        raise BadValue(key, "only a measure has percentiles; give the sweep one, such as measures: [rate]")
    if len(values) != 1:
        raise BadValue(key, "must be one number, such as 5; kind: distribution shows all percentiles")
    for percent in scope.percents:
        if is_meant(percent, values[0]):
            return percent
    ends = f"{min(scope.percents)} to {max(scope.percents)}"
    raise BadValue(key, f"{values[0]} is not among the percentiles, which are whole numbers from {ends}")


def _selected_indices(key: str, selection: Mapping[str, Sequence[object]], scope: Scope) -> dict[str, list[int]]:
    """The indices that the selection under this key picks along each dimension, in the order of its values.

    A coordinate that is no dimension, such as a parameter that cases set, picks along the dimension that it runs with.
    """
    selected: dict[str, list[int]] = {}
    for name, values in selection.items():
        if name not in scope.coordinates:
            raise UnknownParameter((key, name), name, scope)
        dimensions = scope.dimensions_of(name)
        if len(dimensions) > 1:
            raise BadValue((key, name), f"{name} varies along {' and '.join(dimensions)}; pick values of those")
        if not values:
            raise BadValue((key, name), "the list is empty; give at least one value")
        picked = [index for value in values for index in _indices_of(value, name, key, scope)]
        for dimension in dimensions:
            allowed = selected.get(dimension, picked)
            selected[dimension] = [index for index in dict.fromkeys(picked) if index in allowed]
            if not selected[dimension]:
                raise BadValue((key,), f"no value of {dimension} meets all of these conditions")
    return {dimension: selected[dimension] for dimension in scope.dimensions if dimension in selected}


def _named_baseline(name: object, scope: Scope) -> dict[str, tuple[object, ...]]:
    """The selection that a baseline means if it is just a name: the case of that label, or else the policy."""
    labelled = [dimension for dimension in scope.dimensions if dimension not in PARAMETERS]
    for coordinate in (*labelled, "policy"):
        if name in scope.levels(coordinate):
            return {coordinate: (name,)}
    try:
        return {"policy": (read_one(PARAMETERS["policy"].kind, name),)}
    except ValueError as error:
        cases = [level for dimension in labelled for level in scope.levels(dimension) if isinstance(level, str)]
        if cases:
            policies = [str(policy) for policy in scope.values("policy")]
            raise BadValue(("baseline",), unknown("case or policy", name, [*cases, *policies])) from None
        raise BadValue(("baseline", "policy"), str(error)) from None


def _indices_of(value: object, name: str, key: str, scope: Scope) -> list[int]:
    levels = scope.levels(name)
    equal = [index for index, level in enumerate(levels) if level == value]
    indices = equal or [index for index, level in enumerate(levels) if is_meant(level, value)]
    if not indices:
        given = [level for level in dict.fromkeys(levels) if level is not None]
        present = [f"{level:.15g}" if isinstance(level, float) else str(level) for level in given]
        listing = ", ".join(present[:_MOST_LISTED]) + (", …" if len(present) > _MOST_LISTED else "")
        raise BadValue((key, name), f"{value} is not in the sweep, whose values of {name} are: {listing}")
    return indices


def _appearance_keys(kind: FigureKind) -> list[str]:
    """The keys of appearance that a kind takes."""
    keys = ["title", "labels", "size", "theme"]
    for letter, shows in (("x", kind.x_axis), ("y", kind.y_axis)):
        keys.append(f"{letter}label")
        if shows is not Shows.LEVELS:
            keys.append(f"{letter}lim")
        if shows not in (Shows.LEVELS, Shows.METRES):
            keys.append(f"{letter}scale")
    return keys


def _appearance_of(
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
    return units.LENGTH if shows is Shows.METRES else units.PLAIN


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
