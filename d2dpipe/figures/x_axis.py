"""Where a parameter's values go on the horizontal axis: linear, logarithmic or one after another."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from d2dpipe.figures.labels import tick_label, tick_labels
from d2dpipe.model.network import Floats

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_CHARACTERS_PER_INCH = 14
_INFINITY_GAP = 0.25
_MOST_RANKS = 2000


class XAxis:
    def __init__(self, values: xr.DataArray) -> None:
        self.values = values
        flat = values.to_numpy().ravel()
        self._finite = np.unique(flat[np.isfinite(flat)]).astype(float) if flat.dtype.kind in "if" else np.array([])
        self.categorical = values.ndim <= 1 and values.name != "tau" and len(self._finite) < 2
        self.logarithmic = not self.categorical and _is_logarithmic(self._finite, values.attrs.get("scale"))

    def positions(self, values: xr.DataArray) -> Floats:
        """An infinite value stands a little beyond the finite ones."""
        flat = values.to_numpy().ravel()
        if self.categorical:
            if flat.size == self.values.size:
                return np.arange(flat.size, dtype=float)
            order = self.values.to_numpy().ravel().tolist()
            return np.array([order.index(value) for value in flat.tolist()], dtype=float)
        return np.nan_to_num(
            flat.astype(float),
            nan=np.nan,
            neginf=self._beside(self._finite[0], -_INFINITY_GAP),
            posinf=self._beside(self._finite[-1], _INFINITY_GAP),
        )

    def dodged(self, positions: Floats, place: float) -> Floats:
        """Moved a little by a series' place, from −0.5 to 0.5, so that coinciding markers stay visible."""
        return positions + 0.4 * place if self.categorical else self._beside(positions, 0.03 * place)

    def _beside(self, positions: Any, share: float) -> Any:
        """Moved by a share of the axis' length."""
        low, high = self._finite[[0, -1]]
        return positions * (high / low) ** share if self.logarithmic else positions + share * (high - low)

    def dress(self, ax: Axes, inches: float) -> None:
        """Set the scale, and as many ticks as a panel of this width has room for."""
        from matplotlib.ticker import FuncFormatter, NullFormatter

        if self.categorical:
            labels = tick_labels(self.values)
            crowded = len(labels) * (1 + max(map(len, labels))) > inches * _CHARACTERS_PER_INCH
            slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
            ax.set_xticks(range(len(labels)), labels, **slant)  # type: ignore[arg-type]
            figure = ax.get_figure(root=True)
            if crowded and figure and ax is figure.axes[0]:
                figure.set_figheight(figure.get_figheight() + 0.6 * max(map(len, labels)) / _CHARACTERS_PER_INCH)
            ax.set_xlim(-0.5, len(labels) - 0.5)
            return
        low, high = self._finite[[0, -1]]
        widest = max(len(tick_label(self.values, value, 1)) for value in (low, high))
        room = int(np.clip(inches * _CHARACTERS_PER_INCH / (widest + 1.5), 2, 7))
        if self.logarithmic:
            ax.set_xscale("log")
            ax.xaxis.set_minor_formatter(NullFormatter())
        ticks, unlabelled = self._ticks(low, high, room)
        infinite = {
            at: value
            for value, at in zip(self.values.to_numpy().ravel(), self.positions(self.values), strict=True)
            if np.isinf(value)
        }
        ax.set_xticks([*ticks, *unlabelled, *infinite])
        whole = self.values.dtype.kind == "i"

        def label(at: float, _position: int) -> str:
            return "" if at in unlabelled else tick_label(self.values, infinite.get(at, round(at) if whole else at), 6)

        ax.xaxis.set_major_formatter(FuncFormatter(label))

    def _ticks(self, low: float, high: float, room: int) -> tuple[list[float], list[float]]:
        """Those with a label, and those between them for which there is no room."""
        from matplotlib.ticker import LogLocator, MaxNLocator

        locators = [MaxNLocator(room, steps=[1, 2, 5, 10], integer=self.values.dtype.kind == "i")]
        if self.logarithmic:
            locators = [LogLocator(subs=subs, numticks=99) for subs in ((1, 2, 5), (1,))]  # type: ignore[misc]
        first, last = self._beside(low, -0.04), self._beside(high, 0.04)
        found = [[tick for tick in locator.tick_values(low, high) if first <= tick <= last] for locator in locators]
        ticks = found[0] if len(found[0]) <= room or len(found[-1]) < 2 else found[-1]
        kept = ticks[:: -(-len(ticks) // (room + (not self.logarithmic)))] if ticks else []
        return (kept, [tick for tick in ticks if tick not in kept]) if len(kept) > 1 else (sorted({low, high}), [])


def ranks_to_draw(n_files: int) -> np.ndarray:
    """Indices from 0: all, or as many as a logarithmic axis can tell apart."""
    if n_files <= _MOST_RANKS:
        return np.arange(n_files)
    return np.unique(np.geomspace(1, n_files, _MOST_RANKS).round().astype(int)) - 1


def _is_logarithmic(values: Floats, declared: str | None) -> bool:
    """As a range declared it, or else whether the values lie more evenly on a logarithmic axis."""
    if len(values) < 2 or values[0] <= 0:
        return False
    if declared:
        return declared == "log"
    if values[-1] < 8 * values[0] or len(values) == 2:
        return bool(values[-1] >= 100 * values[0])
    largest_gap = [np.diff(scale).max() / np.ptp(scale) for scale in (values, np.log(values))]
    return bool(largest_gap[1] < largest_gap[0])
