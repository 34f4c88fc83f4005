"""The caption of a figure in Snakemake's report."""

import itertools
import re

from d2dpipe.cell.cells import affecting
from d2dpipe.cell.parameters import PARAMETERS, PART_KINDS
from d2dpipe.figures.kinds import kind_named
from d2dpipe.figures.scope import Scope, scope_of_sweep
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.study.grid.points import Sweep
from d2dpipe.support.messages import value_text


def caption(spec: FigureSpec, sweep: Sweep) -> str:
    """What the figure shows and its fixed parameters, as reStructuredText."""
    kind = kind_named(spec.kind)
    shown = scope_of_sweep(sweep).within(spec.where)
    variables = [re.sub(", (.*)", r" (\1)", shown.variables[name].long_name) for name in spec.variables]
    baseline = [_equation(name, shown.levels(name)[index]) for name, index in spec.baseline.items()]
    comparison = "the difference in dB from" if shown.share_decibels(*spec.variables) else "the gain over"
    subject = kind.caption.format(
        variables=" and the ".join(variables),
        baseline=f", as {comparison} {', '.join(baseline)}" if baseline else "",
        **spec.semantics,
    )
    in_play = _parameters_in_play(shown, kind.simulates)
    values = {name: shown.values(name) for name in in_play}
    fixed = [_equation(name, values[name][0]) for name in in_play if len(values[name]) == 1]
    if spec.percentile is not None:
        fixed.insert(0, _equation("percentile", spec.percentile))
    # Every sign is escaped, so that no name of a user's is read as markup.
    return re.sub(r"([^\w\s]|_)", r"\\\1", f"{subject} Fixed: {', '.join(fixed)}.")


def _parameters_in_play(shown: Scope, draws_a_drop: bool) -> list[str]:
    """The parameters that affect any of the cells, followed by the own arguments and the cases."""
    has_drops = any(shown.values("drops"))
    in_play = {"slots", "N_f", "demand"}
    if has_drops:
        # Under a precision, `drops` that the user did not give is only a limit that no cell reaches.
        in_play |= {"drops", "precision"} & shown.given
    for parts in itertools.product(*(shown.values(name) for name in PART_KINDS)):
        built_in = tuple(part if isinstance(part, str) else None for part in parts)
        in_play.update(affecting(has_drops or draws_a_drop, "zipf" in shown.values("demand"), built_in))
    own_names = [name for name in shown.coordinates if name not in PARAMETERS]
    return [*(name for name in PARAMETERS if name in in_play), *own_names]


def _equation(name: str, value: object) -> str:
    unit = PARAMETERS[name].kind.unit.symbol if name in PARAMETERS else ""
    return f"{name} = {value_text(value, unit)}"
