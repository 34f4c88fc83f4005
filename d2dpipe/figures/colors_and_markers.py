"""The colours, markers and dashes that tell one series from another."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

GUIDE = "0.35"
"""The grey of whatever is not data."""
DISTINCT_COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#000000")
"""The colours for values that have no order. Readers who are colour-blind can tell them apart."""

_LIGHTEST_OF_VIRIDIS = 0.78
"""Its yellow end would be too faint on white."""
_FIRST_DASHES = ("-", (0, (4, 1.6)), (0, (1, 1.3)))


@dataclass(frozen=True)
class Marker:
    """A series' colour, which its line has too, and a shape that keeps the series distinct in greyscale."""

    color: Any
    shape: str
    """It is one of matplotlib's markers, such as "o"."""
    scale: float = 1
    """The marker's size, as a multiple of the theme's."""


# These are Okabe and Ito's colours. The optimum's circle is wide enough to show around the policies that come close.
_BUILT_IN_POLICIES = {
    "optimal": Marker("#000000", "o", scale=1.63),
    "interior_point": Marker("#D55E00", "D"),
    "lower_bound": Marker("#0072B2", "s"),
    "popularity": Marker("#009E73", "^"),
    "uniform": Marker("#E69F00", "v"),
    "most_popular": Marker("#CC79A7", "P"),
    "max_hit": Marker("#56B4E9", "X"),
}
_SHAPES = [marker.shape for marker in _BUILT_IN_POLICIES.values()]

# Other policies get Paul Tol's muted colours, with a violet for his teal, which looks like `popularity`.
_SPARE_COLORS = ("#882255", "#332288", "#999933", "#AA4499", "#7755DD", "#CC6677", "#117733")
_SPARE_SHAPES = ("*", "p", "<", "h", ">", "d", "H", "8")
_SPARE_MARKERS = [
    Marker(_SPARE_COLORS[index % len(_SPARE_COLORS)], _SPARE_SHAPES[index % len(_SPARE_SHAPES)])
    for index in range(len(_SPARE_COLORS) * len(_SPARE_SHAPES))
]


class Palette:
    """The colours that the user chose, by a theme or by their own settings, or else d2dpipe's."""

    def __init__(self, of_theme: str | Sequence[Any] | None) -> None:
        from matplotlib import rcParams, rcParamsDefault

        self._chosen = of_theme
        cycle = rcParams["axes.prop_cycle"]
        if of_theme is None and cycle != rcParamsDefault["axes.prop_cycle"]:
            self._chosen = cycle.by_key().get("color")

    @property
    def is_chosen(self) -> bool:
        return self._chosen is not None

    def distinct(self, count: int) -> list[Any]:
        """Colours for values that have no order."""
        import seaborn as sns

        if self.is_chosen:
            return list(sns.color_palette(self._chosen, count))
        if count <= len(DISTINCT_COLORS):
            return list(DISTINCT_COLORS[:count])
        return list(sns.color_palette("husl", count))

    def ordered(self, count: int) -> list[Any]:
        """Colours for rising numbers. d2dpipe's run from dark to light."""
        import seaborn as sns

        if self.is_chosen:
            return self.distinct(count)
        viridis = sns.color_palette("viridis", as_cmap=True)
        return [viridis(share) for share in np.linspace(0, _LIGHTEST_OF_VIRIDIS, count)]

    def colormap(self, diverging: bool) -> Any:
        """The colours of a heatmap. A chosen palette serves only if it is continuous."""
        import seaborn as sns
        from matplotlib import rcParams

        if isinstance(self._chosen, str):
            colormap = sns.color_palette(self._chosen, as_cmap=True)
            if getattr(colormap, "N", 0) >= rcParams["image.lut"]:
                return colormap
        return "RdBu_r" if diverging else rcParams["image.cmap"]


def value_markers(values: Sequence[Any], palette: Palette) -> list[Marker]:
    """A coloured marker for each value of a parameter."""
    if len(values) == 1 and not palette.is_chosen:
        colors = ["#000000"]
    elif isinstance(values[0], str | bool | None):
        colors = palette.distinct(len(values))
    else:
        rising = palette.ordered(len(values))
        ranks = np.argsort(np.argsort(values))
        colors = [rising[rank] for rank in ranks]
    return [Marker(color, _SHAPES[index % len(_SHAPES)]) for index, color in enumerate(colors)]


def policy_markers(policies: Sequence[str], elsewhere: Sequence[str] = ()) -> list[Marker]:
    """The coloured marker that each policy has in every figure. `elsewhere` names the own policies of other figures.

    An own policy's marker follows from its name, unless another has taken it. A policy that stands twice, as it may in
    joined datasets, gets a new marker the second time.
    """
    by_name = dict(_BUILT_IN_POLICIES)
    for policy in sorted({*policies, *elsewhere} - by_name.keys()):
        by_name[policy] = _spare_marker(policy, list(by_name.values()))
    markers: list[Marker] = []
    for index, policy in enumerate(policies):
        if policy in policies[:index]:
            markers.append(_spare_marker(policy, [*by_name.values(), *markers]))
        else:
            markers.append(by_name[policy])
    return markers


def dashes(index: int) -> Any:
    """Solid, dashed and dotted, and then a dash with ever more dots."""
    if index < len(_FIRST_DASHES):
        return _FIRST_DASHES[index]
    n_dots = index - len(_FIRST_DASHES) + 1
    return (0, (5, 1.3) + (1, 1.3) * n_dots)


def marker_size(share: float) -> float:
    """A marker's size in points, as a share of the theme's."""
    from matplotlib import rcParams

    return float(share * rcParams["lines.markersize"])


def line_width(share: float) -> float:
    """A line's width in points, as a share of the theme's."""
    from matplotlib import rcParams

    return float(share * rcParams["lines.linewidth"])


def _spare_marker(policy: str, taken: Sequence[Marker]) -> Marker:
    """The marker that clashes least with those that are taken, starting from one that the function's name picks."""
    function_name = policy.rpartition(":")[2]
    start = zlib.crc32(function_name.encode()) % len(_SPARE_MARKERS)
    candidates = _SPARE_MARKERS[start:] + _SPARE_MARKERS[:start]

    def clashes(marker: Marker) -> int:
        return sum(marker.color == other.color or marker.shape == other.shape for other in taken)

    return min(candidates, key=clashes)
