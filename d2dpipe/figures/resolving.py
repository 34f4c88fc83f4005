"""Check a figure against its cells before any work, and settle what it shows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from d2dpipe.cell.own.own_part import OwnPart
from d2dpipe.cell.parameters import PART_KINDS
from d2dpipe.cell.stages.simulator_inputs import WORLD_PARTS
from d2dpipe.figures.checks.channels import channels_of, default_channels
from d2dpipe.figures.checks.checked_appearance import appearance_keys, appearance_of
from d2dpipe.figures.checks.scope import Scope
from d2dpipe.figures.checks.selections import named_baseline, positions_of
from d2dpipe.figures.checks.shown_variables import check_not_empty, suited_variable, variables_of
from d2dpipe.figures.checks.sweep_scope import scope_of_sweep
from d2dpipe.figures.kinds import FigureKind, OwnParts, kind_named, module_of
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.study.config.figure_entry import FigureEntry
from d2dpipe.study.config.theme_entry import ThemeEntry
from d2dpipe.study.grid.sweep import Sweep
from d2dpipe.support.messages import BadValue

_NO_THEME = ThemeEntry()


def resolve_figure(
    entry: FigureEntry | None, sweep: Sweep, own_policies: Sequence[str] = (), theme: ThemeEntry = _NO_THEME
) -> FigureSpec:
    """Settle a figure of a config, or with None the default one. A BadValue's key is relative to the figure.

    `own_policies` and `theme` are those of the whole config.
    """
    scope = scope_of_sweep(sweep)
    spec = resolve_within(entry, scope, theme)
    # Without an own policy of its own, a figure need not be drawn again when another sweep gains one.
    if any(isinstance(policy, OwnPart) for policy in scope.levels("policy")):
        return replace(spec, own_policies=tuple(sorted(set(own_policies))))
    return spec


def resolve_within(entry: FigureEntry | None, scope: Scope, theme: ThemeEntry = _NO_THEME) -> FigureSpec:
    """Settle a figure of these cells, which may be a sweep's or a dataset's."""
    keys = entry or FigureEntry()
    kind = kind_named(keys.kind)
    _check_keys(keys, kind)
    chooses_nothing = keys.kind == "lines" and keys.model_fields_set <= {"kind", *appearance_keys(kind)}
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
    return replace(spec, appearance=appearance_of(keys, theme, kind, spec, shown))


def modules_of(spec: FigureSpec) -> tuple[str, ...]:
    """The modules that decide how the figure comes out, together with all that they import."""
    modules = ["d2dpipe.figures.drawing", module_of(spec.kind)]
    if kind_named(spec.kind).simulates:
        modules += [f"{PART_KINDS[name].package}.*" for name in WORLD_PARTS]
        modules.append("d2dpipe.simulation.positions._from_data")
    return tuple(modules)


def parts_for(spec: FigureSpec, sweep: Sweep) -> OwnParts:
    """The user's functions and positions that the figure is drawn with. Only a kind that simulates takes any."""
    if not kind_named(spec.kind).simulates:
        return {}
    measured = {("positions", positions.label): positions for positions in sweep.measured_positions()}
    return {**sweep.own_parts(), **measured}


def _check_keys(entry: FigureEntry, kind: FigureKind) -> None:
    allowed = ["kind", *kind.channels, *kind.choices, "where"]
    if kind.variable_key:
        allowed.append(kind.variable_key)
    if kind.takes_baseline:
        allowed.append("baseline")
    allowed += appearance_keys(kind)
    if misfits := sorted(entry.model_fields_set - set(allowed)):
        problem = f"does not apply to a figure of kind {entry.kind}. Allowed: {', '.join(allowed)}"
        raise BadValue((misfits[0],), problem)


def _default_figure(scope: Scope) -> FigureSpec:
    """Lines of the default variable. A dimension for which no channel is left is shown at its first cell."""
    channels: dict[str, Any] = default_channels(scope)
    first_cell = np.argwhere(scope.cells)[0].tolist()
    where = {}
    for name, index in zip(scope.dimensions, first_cell, strict=True):
        if name not in channels.values() and len(scope.levels(name)) > 1:
            where[name] = [index]
    return FigureSpec("lines", (suited_variable(scope.within(where)),), **channels, where=where)


def _chosen_figure(entry: FigureEntry, kind: FigureKind, scope: Scope) -> FigureSpec:
    where = positions_of("where", entry.where, scope)
    written = entry.baseline if isinstance(entry.baseline, dict) else named_baseline(entry.baseline, scope)
    baseline = positions_of("baseline", written, scope)
    channels: dict[str, Any] = channels_of(entry, kind, scope, where)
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
        variables = variables_of(getattr(entry, kind.variable_key), kind, both)
        check_not_empty(variables, kind, shown)
        check_not_empty(variables, kind, base)
    origin = {name: index for name, (index,) in baseline.items()}
    return FigureSpec(entry.kind, variables, **channels, where=where, baseline=origin)
