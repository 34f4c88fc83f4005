"""What one figure shows, once it has been checked against its sweep."""

from dataclasses import dataclass, field

CHANNELS = ("x", "y", "hue", "style", "col", "row")
"""The ways in which a figure can show a dimension."""


@dataclass(frozen=True)
class FigureSpec:
    """Each channel in use names a dimension, unless the kind gives it `choices` of its own."""

    kind: str
    variables: tuple[str, ...] = ()
    x: str | None = None
    y: str | None = None
    hue: str | None = None
    style: str | None = None
    col: str | None = None
    row: str | None = None
    where: dict[str, list[int]] = field(default_factory=dict)
    """The positions that are shown, for each dimension that is narrowed."""
    baseline: dict[str, int] = field(default_factory=dict)
    """The position that a gain is measured from, for each dimension that has one."""
    title: str | None = None
    own_policies: tuple[str, ...] = ()
    """The labels of all own policies of the config, so that each has the same look in every figure."""

    @property
    def placed(self) -> set[str]:
        """The names that the channels show."""
        return {name for channel in CHANNELS if (name := getattr(self, channel))}
