"""The colour, marker and dashes that tell one series from another."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np

GUIDE = "0.35"
"""The grey of whatever is not data."""
DISTINCT_COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#000000")
"""For values that have no order. Readers who are colour-blind can tell them apart."""


@dataclass(frozen=True)
class Look:
    """The marker keeps a series distinct in greyscale."""

    color: Any
    marker: str
    size: float = 3.8


# Okabe and Ito's colours for the built-in policies. Any others get Paul Tol's muted ones, with a violet for his teal,
# which looks like `popularity`. The optimum's circle is wide enough to show around the policies that come close to it.
_POLICIES = {
    "optimal": Look("#000000", "o", 6.2),
    "interior_point": Look("#D55E00", "D"),
    "lower_bound": Look("#0072B2", "s"),
    "popularity": Look("#009E73", "^"),
    "uniform": Look("#E69F00", "v"),
    "most_popular": Look("#CC79A7", "P"),
    "max_hit": Look("#56B4E9", "X"),
}
_OTHER_COLORS = ("#882255", "#332288", "#999933", "#AA4499", "#7755DD", "#CC6677", "#117733")
_OTHER_MARKERS = ("*", "p", "<", "h", ">", "d", "H", "8")
_OTHERS = [Look(_OTHER_COLORS[i % 7], _OTHER_MARKERS[i % 8]) for i in range(56)]


def looks(name: str | None, values: Sequence[Any]) -> list[Look]:
    """A look for each value of a parameter. An own policy's follows from its name, unless another has taken it."""
    if name != "policy":
        markers = cycle([look.marker for look in _POLICIES.values()])
        return [Look(color, marker) for color, marker in zip(_colors(values), markers, strict=False)]
    chosen = dict(_POLICIES)
    for policy in sorted(set(values) - chosen.keys()):
        start = zlib.crc32(policy.rpartition(":")[2].encode())
        candidates = [_OTHERS[(start + step) % len(_OTHERS)] for step in range(len(_OTHERS))]
        chosen[policy] = min(candidates, key=lambda look: sum(_clash(look, other) for other in chosen.values()))
    return [chosen[policy] for policy in values]


def dashes(index: int) -> Any:
    """Solid, dashed and dotted, then a dash with ever more dots."""
    return ("-", (0, (4, 1.6)), (0, (1, 1.3)))[index] if index < 3 else (0, (5, 1.3) + (1, 1.3) * (index - 2))


def _colors(values: Sequence[Any]) -> Sequence[Any]:
    """Numbers run from dark to light."""
    from matplotlib import colormaps

    words = isinstance(values[0], str)
    if len(values) == 1:
        return ["#000000"]
    if words and len(values) <= len(DISTINCT_COLORS):
        return DISTINCT_COLORS[: len(values)]
    ranks = range(len(values)) if words else np.argsort(np.argsort(values))
    return [colormaps["viridis"](0.78 * rank / (len(values) - 1)) for rank in ranks]


def _clash(look: Look, other: Look) -> bool:
    return look.color == other.color or look.marker == other.marker
