"""The kinds of figure. Each is one module here that defines `KIND`, and is found by the module's name."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from d2dpipe.cell.own.own_code import OwnPart
from d2dpipe.figures.scope import Scope
from d2dpipe.figures.spec import FigureSpec

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

OwnParts: TypeAlias = Mapping[tuple[str, str], OwnPart]
"""The user's own functions, by parameter and label."""


@dataclass(frozen=True)
class FigureKind:
    channels: tuple[str, ...]
    """Those of `spec.CHANNELS` that can show a dimension."""
    draw: Callable[[xr.Dataset, FigureSpec, OwnParts], Figure]
    """It gets the dataset with `where` and `baseline` applied, and runs under the theme."""
    caption: str
    """It may name `{variables}`, `{baseline}` and any channel, such as `{x}`."""
    check: Callable[[FigureSpec, Scope], None] | None = None
    """Raises BadValue, before any work, for a figure that this kind cannot draw."""
    required: tuple[str, ...] = ()
    """The channels that the user must give."""
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Channels that take one of these words in place of a dimension. The first word is the default."""
    variable_key: str | None = None
    """The key that names what is shown: `y` takes a list of variables, and `value` takes one."""
    per_file: bool = False
    """Whether those variables run along `file`."""
    with_simulation: bool = False
    """Whether an analysis is shown together with its simulation."""
    takes_baseline: bool = False
    needs: tuple[str, ...] = ()
    """The variables and coordinates that it reads besides. `d2dpipe.plot` refuses a dataset that has lost one."""
    simulates: bool = False
    """Whether it runs the simulator, and so needs the user's own positions and scheduler."""


def module_of(name: str) -> str:
    return f"{__name__}.{name}"


def kind_named(name: str) -> FigureKind:
    """Its module is imported by name, so that no figure depends on the code of another kind."""
    kind: FigureKind = importlib.import_module(module_of(name)).KIND
    return kind
