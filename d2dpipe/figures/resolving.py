"""Check a figure against its sweep before any work, and settle what it shows."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from d2dpipe.cell.cells import affecting
from d2dpipe.cell.own.own_part import OwnPart
from d2dpipe.cell.parameters import PARAMETERS, PART_KINDS
from d2dpipe.cell.stages.simulator_inputs import WORLD_PARTS
from d2dpipe.cell.validity import DECIDING, holds
from d2dpipe.cell.variables import PER_CELL, PER_FILE, VARIABLES
from d2dpipe.figures.channels import channels_of, default_channels
from d2dpipe.figures.kinds import FigureKind, kind_named, module_of
from d2dpipe.figures.scope import Mask, Scope, box
from d2dpipe.figures.shown_variables import default_variable, variables_of
from d2dpipe.figures.spec import CHANNELS, FigureSpec
from d2dpipe.study.config.figure_entry import FigureEntry
from d2dpipe.study.grid.sweep import Selection, Sweep
from d2dpipe.support.messages import BadValue
from d2dpipe.support.wording import value_text


def resolve_figure(entry: FigureEntry | None, sweep: Sweep, own_policies: Sequence[str] = ()) -> FigureSpec:
    """None asks for the default figure. A BadValue's key is relative to the figure."""
    spec = resolve_within(entry, sweep, _scope_of(sweep))
    # Without an own policy of its own, a figure need not be drawn again when another sweep gains one.
    if any(isinstance(policy, OwnPart) for policy in sweep.values("policy")):
        return replace(spec, own_policies=tuple(sorted(set(own_policies))))
    return spec


def resolve_within(entry: FigureEntry | None, sweep: Sweep, scope: Scope) -> FigureSpec:
    """The same, where `scope` says which of the sweep's cells have which numbers."""
    if entry is None:
        return _default_figure(sweep, scope)
    kind = kind_named(entry.kind)
    _check_keys(entry, kind)
    for key in ("where", "baseline"):
        sweep.check_selection(getattr(entry, key), (key,))
    where, baseline = _positions(entry.where, sweep), _positions(entry.baseline, sweep)
    channels: dict[str, Any] = channels_of(entry, kind, sweep, where)
    if entry.baseline and (not baseline or any(len(positions) > 1 for positions in baseline.values())):
        raise BadValue(("baseline",), "must pick one value of an axis, such as {policy: popularity}")
    shown, base = scope.within(where), scope.within(where | baseline)
    for key, selected in (("where", shown), ("baseline", base)):
        if not selected.count():
            raise BadValue((key,), "selects only cells that the sweep excludes")
    variables: tuple[str, ...] = ()
    if kind.variable_key:
        # A gain needs the same variable in the baseline's cells.
        both = replace(scope, cells=shown.cells | base.cells)
        variables = variables_of(getattr(entry, kind.variable_key), kind, both)
        for selected in (shown, base) if baseline else ():
            variables_of(variables, kind, selected)
    origin = {name: position for name, (position,) in baseline.items()}
    spec = FigureSpec(entry.kind, variables, **channels, where=where, baseline=origin, title=entry.title)
    if kind.check:
        kind.check(spec, shown)
    return spec


def caption(spec: FigureSpec, sweep: Sweep) -> str:
    """What the figure shows and its fixed parameters, as reStructuredText."""
    kind = kind_named(spec.kind)
    shown = {name: sweep.values(name) for name in PARAMETERS}
    shown |= {name: tuple(sweep.axes[name][i] for i in positions) for name, positions in spec.where.items()}
    simulated = kind.simulates or any(shown["drops"])
    in_play = {"slots", "N_f", "demand", *(["drops"] if simulated else [])}
    for parts in itertools.product(*(shown[name] for name in PART_KINDS)):
        built_in = tuple(part if isinstance(part, str) else None for part in parts)
        in_play.update(affecting(simulated, "zipf" in shown["demand"], built_in))

    def equation(name: str, value: object) -> str:
        return f"{name} = {value_text(value, PARAMETERS[name].kind.unit.symbol)}"

    fixed = [equation(n, v[0]) for n, v in shown.items() if len(v) == 1 and n in in_play]
    baseline = ", ".join(equation(name, sweep.axes[name][i]) for name, i in spec.baseline.items())
    shows = kind.caption.format(
        variables=" and the ".join(re.sub(", (.*)", r" (\1)", VARIABLES[v].long_name) for v in spec.variables),
        baseline=baseline and f", as the gain over {baseline}",
        **{channel: getattr(spec, channel) for channel in CHANNELS},
    )
    # Every sign is escaped, so that no name of a user's is read as markup.
    return re.sub(r"([^\w\s]|_)", r"\\\1", f"{shows} Fixed: {', '.join(fixed)}.")


def modules_of(spec: FigureSpec) -> tuple[str, ...]:
    """The modules that decide how the figure comes out, together with all that they import."""
    parts = [f"{PART_KINDS[name].package}.*" for name in WORLD_PARTS] if kind_named(spec.kind).simulates else []
    return ("d2dpipe.figures.drawing", module_of(spec.kind), *parts)


def _default_figure(sweep: Sweep, scope: Scope) -> FigureSpec:
    """A dimension for which no channel is left is shown at the value of the first cell."""
    channels: dict[str, Any] = default_channels(sweep)
    first = dict(zip(sweep.axes, np.argwhere(scope.cells)[0].tolist(), strict=True))
    where = {name: [i] for name, i in first.items() if name not in channels.values() and len(sweep.axes[name]) > 1}
    # The paper's analysis would draw these flat.
    preferred = "p_offload_refined" if {"noise", "power", "path_loss"} & set(channels.values()) else "p_offload"
    return FigureSpec("lines", (default_variable(scope.within(where), preferred),), **channels, where=where)


def _check_keys(entry: FigureEntry, kind: FigureKind) -> None:
    allowed = ["kind", *kind.channels, *kind.choices, *filter(None, [kind.variable_key]), "where", "title"]
    allowed += ["baseline"] if kind.takes_baseline else []
    for key in sorted(entry.model_fields_set - set(allowed)):
        raise BadValue((key,), f"does not apply to a figure of kind {entry.kind}. Allowed: {', '.join(allowed)}")


def _positions(selection: Selection, sweep: Sweep) -> dict[str, list[int]]:
    return {name: [axis.index(v) for v in selection[name]] for name, axis in sweep.axes.items() if name in selection}


def _scope_of(sweep: Sweep) -> Scope:
    dimensions, shape = tuple(sweep.axes), tuple(map(len, sweep.axes.values()))
    cells = np.ones(shape, bool)
    for rule in sweep.exclude:
        cells &= ~box(dimensions, shape, _positions(rule, sweep))
    parameters = {
        name: np.fromiter(sweep.values(name), object).reshape([-1 if name == other else 1 for other in dimensions])
        for name in (*sweep.axes, *sweep.fixed)
    }

    @cache
    def known(variable: str) -> Mask:
        # Only the few parameters that decide are gone through, and not the whole grid.
        points = np.broadcast(*(parameters[name] for name in DECIDING))
        answers = (holds(variable, dict(zip(DECIDING, point, strict=True))) for point in points)
        return np.fromiter(answers, bool).reshape(points.shape)

    per_cell, per_file = ({name: v.units for name, v in group.items()} for group in (PER_CELL, PER_FILE))
    return Scope(dimensions, cells, parameters, known, per_cell, per_file)
