"""What one figure shows and how it looks, once it has been checked against its sweep."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

SEMANTICS = ("x", "y", "hue", "style", "col", "row")
"""The ways in which a figure can show a dimension, as seaborn calls them."""


@dataclass(frozen=True)
class Theme:
    """The arguments of `seaborn.set_theme`. One that is None leaves that part of d2dpipe's own theme as it is."""

    context: str | None = None
    style: str | None = None
    palette: str | tuple[Any, ...] | None = None
    font: tuple[str, ...] | None = None
    font_scale: float | None = None
    rc: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class AxisKeys:
    """What the user asked of one axis. The figure chooses whatever is None."""

    label: str | None = None
    limits: tuple[float | None, float | None] = (None, None)
    scale: str | None = None


@dataclass(frozen=True)
class Appearance:
    """The keys that change how a figure looks, and not which numbers it shows."""

    title: str | None = None
    x_axis: AxisKeys = AxisKeys()
    y_axis: AxisKeys = AxisKeys()
    labels: Mapping[str, str] = field(default_factory=dict)
    """The user's text for a value of any parameter, for a variable, or for a parameter's name."""
    labels_by_parameter: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """The user's text for a value of one parameter."""
    size: tuple[float, float] | None = None
    """The width and the height, in inches."""
    theme: Theme = field(default_factory=Theme)


@dataclass(frozen=True)
class FigureSpec:
    """One figure. Each semantic in use names a coordinate, unless the kind gives that semantic `choices` of its own."""

    kind: str
    variables: tuple[str, ...] = ()
    x: str | None = None
    y: str | None = None
    hue: str | None = None
    style: str | None = None
    col: str | None = None
    row: str | None = None
    where: dict[str, list[int]] = field(default_factory=dict)
    """The indices that are shown, for each dimension that is narrowed."""
    percentile: int | None = None
    """The one percentile that `where` picks of each measure."""
    baseline: dict[str, int] = field(default_factory=dict)
    """The index that a gain is measured from, for each dimension that has one."""
    appearance: Appearance = field(default_factory=Appearance)
    own_policies: tuple[str, ...] = ()
    """The labels of all own policies of the config, so that each looks the same in every figure."""

    @property
    def semantics(self) -> dict[str, str]:
        """The name that each semantic in use shows."""
        return {semantic: getattr(self, semantic) for semantic in SEMANTICS if getattr(self, semantic)}
