"""The kinds of figure. Each is one module here that defines `KIND`, and is found by the module's name."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, TypeAlias

from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.values.data import MeasuredPositions
from d2dpipe.figures.dataset import simulation_of
from d2dpipe.figures.scope import Scope
from d2dpipe.figures.spec import FigureSpec

OwnParts: TypeAlias = Mapping[tuple[str, str], OwnPart | MeasuredPositions]
"""The user's own functions and positions from data, by parameter and label."""


class Shows(Enum):
    """What runs along an axis. It decides whether the axis takes limits and a scale, and in which unit."""

    PARAMETER = auto()
    """The one that the key `x` names."""
    VARIABLE = auto()
    NUMBER = auto()
    """A plain number, such as a rank."""
    METRES = auto()
    """Metres, which take limits but no other scale."""
    LEVELS = auto()
    """The values of a parameter one after another, which take neither."""


@dataclass(frozen=True)
class FigureKind:
    """All that the checks, the caption and the drawing need to know of one kind."""

    semantics: tuple[str, ...]
    """Those of `spec.SEMANTICS` that can show a dimension."""
    draw: Callable[[Any], None]
    """It gets a `Canvas`, and runs under the figure's theme."""
    caption: str
    """It may name `{variables}`, `{baseline}` and any semantic, such as `{x}`."""
    x_axis: Shows = Shows.PARAMETER
    y_axis: Shows = Shows.VARIABLE
    check: Callable[[FigureSpec, Scope], None] | None = None
    """It raises BadValue, before any work, for a figure that this kind cannot draw."""
    required: tuple[str, ...] = ()
    """The semantics that the user must give."""
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The semantics that take one of these words in place of a dimension. The first word is the default."""
    variable_key: str | None = None
    """The key that names what is shown: `y` takes a list of variables, and `value` takes one."""
    along: str | None = None
    """The dimension, such as `file`, along which those variables run within a cell."""
    with_simulation: bool = False
    """Whether an analysis is shown together with its simulation, and a simulation with its intervals."""
    takes_baseline: bool = False
    needs: tuple[str, ...] = ()
    """The variables and coordinates that it reads besides. `d2dpipe.plot` refuses a dataset that has lost one."""
    simulates: bool = False
    """Whether it runs the simulator, and so needs the user's own parts."""

    def drawn_variables(self, chosen: Sequence[str]) -> list[str]:
        """The chosen variables, or else those that the kind needs, and the simulations that it adds to them."""
        variables = chosen or self.needs
        simulations = [simulation_of(name) for name in variables if self.with_simulation]
        return list(dict.fromkeys([*variables, *filter(None, simulations)]))


def kind_named(name: str) -> FigureKind:
    """The kind of this name. Its module is imported by name, so that no figure depends on another kind's code."""
    kind: FigureKind = importlib.import_module(module_of(name)).KIND
    return kind


def module_of(name: str) -> str:
    return f"{__name__}.{name}"
