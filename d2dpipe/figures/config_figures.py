"""Check every figure of a config before any work, and settle what each shows."""

from dataclasses import dataclass, field

from d2dpipe.figures.checks.unknown_parameter import UnknownParameter
from d2dpipe.figures.resolving import resolve_figure
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.study.config.schema import as_config_errors
from d2dpipe.study.config_reader import Study
from d2dpipe.support.messages import BadValue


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


def _figures_of_sweep(study: Study, sweep: str, own_policies: list[str]) -> SweepFigures:
    figures = SweepFigures()
    for name, entry in study.figures[sweep].items():
        try:
            figures.specs[name] = resolve_figure(entry, study.sweeps[sweep].sweep, own_policies, study.theme)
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
