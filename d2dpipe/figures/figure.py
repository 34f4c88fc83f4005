"""Draw a whole figure of any kind from a dataset, into a new figure or into the caller's axes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import matplotlib as mpl
import xarray as xr
from matplotlib.text import Text

from d2dpipe.figures.canvas import Canvas
from d2dpipe.figures.colors_and_markers import Palette
from d2dpipe.figures.dataset import share_decibels
from d2dpipe.figures.error_bars import perhaps_averaged_over, with_errors_of_gains, with_true_errors
from d2dpipe.figures.fonts import give_fonts, without_glyph_warnings
from d2dpipe.figures.kinds import OwnParts, kind_named
from d2dpipe.figures.labels import FigureLabels
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.figures.theme import ThemedFigure, settings_of
from d2dpipe.figures.warnings import WarningLog
from d2dpipe.study.compare import gain_over

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Drawn:
    """A figure, with what its user should be told of it."""

    figure: Figure
    warnings: list[str]


def draw(dataset: xr.Dataset, spec: FigureSpec, own: OwnParts, ax: Axes | None = None) -> Drawn:
    """Draw a new figure, or draw into `ax`. `own` has the sweep's own parts, for the kinds that simulate a drop."""
    if spec.percentile is not None:
        dataset = dataset.sel(percentile=spec.percentile)
    warnings = WarningLog()
    labels = FigureLabels(dataset, spec, warnings)
    data = _numbers_to_draw(dataset, spec, warnings)
    with _new_figure(spec, warnings) if ax is None else _callers_figure(ax, warnings) as figure:
        palette = Palette(spec.appearance.theme.palette)
        kind_named(spec.kind).draw(Canvas(data, dataset, spec, labels, palette, warnings, own, figure, ax))
    labels.warn_of_unused()
    return Drawn(figure, warnings.texts)


def _numbers_to_draw(dataset: xr.Dataset, spec: FigureSpec, warnings: WarningLog) -> xr.Dataset:
    """The cells that `where` picks. The gains come first, since `where` may well leave out their baseline."""
    kind = kind_named(spec.kind)
    variables = [name for name in kind.drawn_variables(spec.variables) if name in dataset]
    if kind.with_simulation:
        dataset = with_true_errors(dataset, variables, warnings)
    if kind.along == "percentile" and (lost := perhaps_averaged_over(dataset)):
        caution = "a mean of percentiles is not the distribution of all values together"
        warnings.add(f"the dataset has lost {' and '.join(lost)} and may be a mean over it; {caution}")
    if spec.baseline and kind.with_simulation:
        dataset = with_errors_of_gains(dataset, variables, spec.baseline, warnings)
    if spec.baseline:
        dataset = _with_gains(dataset, variables, spec.baseline)
    return dataset.isel(spec.where)


def _with_gains(data: xr.Dataset, variables: Sequence[str], baseline: Mapping[str, int]) -> xr.Dataset:
    """The dataset in which each of these variables holds its gain in per cent, or its difference in dB."""
    in_decibels = share_decibels(data, variables)
    gains = {}
    for name in variables:
        base = data[name].isel(baseline, drop=True).reset_coords(drop=True)
        gain = data[name] - base if in_decibels else gain_over(base, data[name])
        gains[name] = gain.assign_attrs(data[name].attrs)
    return data.assign(gains)


@contextmanager
def _new_figure(spec: FigureSpec, warnings: WarningLog) -> Iterator[Figure]:
    """A blank figure with its theme in force. Its texts get their fonts once they are written."""
    figure = ThemedFigure(settings_of(spec.appearance.theme, warnings))
    with figure.themed():
        yield figure
        give_fonts(figure.findobj(Text), warnings)


@contextmanager
def _callers_figure(ax: Axes, warnings: WarningLog) -> Iterator[Figure]:
    """The figure of the caller's axes, under the caller's settings. Only the texts that we write are touched."""
    figure = ax.get_figure(root=True)
    assert figure
    before = {text: text.get_text() for text in ax.findobj(Text)}
    other_axes = [other for other in figure.axes if other is not ax]
    with without_glyph_warnings(), mpl.rc_context({"text.parse_math": True}):
        yield figure
        # A colour bar has axes of its own.
        texts = [text for ours in figure.axes if ours not in other_axes for text in ours.findobj(Text)]
        written = [text for text in texts if text.get_text() != before.get(text, "")]
        for text in written:
            # Our texts are in matplotlib's markup. LaTeX would take the rest of "95% interval" for a comment.
            text.set(usetex=False, parse_math=True)
        give_fonts(written, warnings)
