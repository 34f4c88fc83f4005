"""`d2dpipe.plot` draws the workflow's figures from a dataset, in this process."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.figures.checks.dataset_scope import scope_of_dataset
from d2dpipe.figures.checks.scope import Scope
from d2dpipe.figures.data.tidying import tidied
from d2dpipe.figures.drawing import draw
from d2dpipe.figures.ground.recorded_parts import recorded_parts
from d2dpipe.figures.kinds import kind_named
from d2dpipe.figures.remarks import FigureWarning
from d2dpipe.figures.resolving import resolve_within
from d2dpipe.study.config.figure_entry import FigureEntry
from d2dpipe.study.config.ranges import read_values
from d2dpipe.study.config.schema import as_keyword_errors
from d2dpipe.study.datasets.formats import migrated
from d2dpipe.study.datasets.recorded_inputs import with_recorded_data
from d2dpipe.support.messages import BadValue, unknown

_SELECTIONS = ("where", "baseline")


def plot(ds: xr.Dataset, *, ax: Axes | None = None, **keys: Any) -> Figure:
    """Draw a dataset from `d2dpipe.sweep` or `d2dpipe.load` as the workflow would, and return the figure.

    The keywords are those of a config's figure. Without any, it is the sweep's default figure. These say what is shown:

      kind: lines (the default), distribution, caching, heatmap, validation, schedule or map.
      x: the parameter along the horizontal axis, or tau.
      y: a variable or a list of them; in a heatmap, the parameter along the vertical axis.
      hue, style, col, row: the parameters that colours, dashes, columns and rows of panels tell apart. A map's hue is
          success or slot.
      value: a heatmap's variable, or the measure of a distribution, such as "rate".
      baseline: for lines and a heatmap, the cells that a gain is measured from, such as {"policy": "uniform"}. The
          gain is in per cent, but for a variable in dB or dBm it is the difference, in dB.
      where: the values to show, such as {"policy": ["optimal", "uniform"], "rc": 100}.

    These say how it looks:

      title, xlabel, ylabel: texts, shown as typed. What stands between two $ is mathematics.
      xlim, ylim, xscale, yscale: as in matplotlib. A limit may have a unit, such as "1 Mbps".
      labels: the text for a value or a variable, such as {"optimal": "Proposed"} or {"policy": {"optimal": "Ours"}}.
      size: the width and the height in inches.
      theme: arguments of seaborn.set_theme, such as {"font": "serif", "palette": "colorblind"}.

    With `ax`, a figure of one panel is drawn into those axes under your own settings, and their figure is returned.

    A notebook shows the figure when it ends a cell, and `figure.savefig(path)` writes it. The dataset and matplotlib's
    settings are left as they were. Raises ValueError, naming the key, for a figure that cannot be drawn.
    """
    keys = {key: value for key, value in keys.items() if value is not None}
    _check_dataset(ds)
    _check_axes(ax, keys)
    data = tidied(migrated(ds))
    scope = scope_of_dataset(data)
    if not scope.count():
        raise ValueError("the dataset has no numbers: all its cells are excluded or unfinished")
    with as_keyword_errors():
        entry = _entry(keys, scope)
        _check_nothing_lost(entry, data)
        spec = resolve_within(entry, scope)
    if kind_named(spec.kind).simulates:
        own = recorded_parts(ds, scope.within(spec.where))
        drawn = with_recorded_data(ds.attrs, lambda: draw(data, spec, own, ax))
    else:
        drawn = draw(data, spec, {}, ax)
    for remark in drawn.remarks:
        warnings.warn(remark, FigureWarning, stacklevel=2)
    return drawn.figure


def _check_dataset(ds: object) -> None:
    if not isinstance(ds, xr.Dataset):
        raise TypeError(
            f"plot takes a whole dataset, as d2dpipe.sweep and d2dpipe.load give, not a {type(ds).__name__}"
        )
    if not ds.data_vars or not PARAMETERS.keys() & ds.coords.keys():
        raise ValueError("this is no d2dpipe dataset: it has no variable, or none of the parameters")
    if empty := [str(name) for name, size in ds.sizes.items() if not size]:
        raise ValueError(f"the dataset has no cell: the selection left no value of {', '.join(empty)}")


def _check_axes(ax: object, keys: Mapping[str, Any]) -> None:
    if ax is None:
        return
    if not isinstance(ax, Axes):
        raise TypeError(f"ax: must be one of matplotlib's axes, not a {type(ax).__name__}")
    if "size" in keys:
        raise ValueError("size: with ax, the figure is yours; give it its size when you make it")
    if "theme" in keys:
        raise ValueError("theme: with ax, your own settings hold; call seaborn.set_theme before you make the axes")


def _check_nothing_lost(entry: FigureEntry, data: xr.Dataset) -> None:
    needs = list(kind_named(entry.kind).needs)
    if entry.x == "tau":
        needs += ["tau", "slots"]
    if lost := [name for name in needs if name not in data.variables]:
        raise BadValue((), f"this figure needs {', '.join(lost)}, which the dataset has lost")


def _entry(keys: Mapping[str, Any], scope: Scope) -> FigureEntry:
    """A selection is read against the dataset's labels, since the files and functions behind them may be gone."""
    entry = FigureEntry.model_validate({key: value for key, value in keys.items() if key not in _SELECTIONS})
    selections = {key: _selection(key, keys[key], scope) for key in _SELECTIONS if key in keys}
    return entry.model_copy(update=selections)


def _selection(key: str, raw: Any, scope: Scope) -> object:
    if key == "baseline" and (isinstance(raw, str) or callable(raw)):
        return raw
    if not isinstance(raw, Mapping):
        raise BadValue((key,), 'must be a mapping from parameters to values, such as {"policy": "optimal"}')
    selection = {}
    for name, given in raw.items():
        if name not in scope.given:
            raise BadValue((key,), unknown("parameter of this dataset", name, sorted(scope.given)))
        try:
            selection[name] = tuple(_as_in_dataset(name, value, scope) for value in _listed(given))
        except ValueError as error:
            raise BadValue((key, name), str(error)) from None
    return selection


def _listed(given: Any) -> Sequence[Any]:
    values = np.asarray(given).ravel().tolist() if hasattr(given, "__array__") else given
    if isinstance(values, str) or not isinstance(values, Sequence):
        return [values]
    return values


def _as_in_dataset(name: str, raw: Any, scope: Scope) -> Any:
    """A value as a dataset holds it, so that "1 Mbps" becomes 1e6 and a function becomes its label."""
    if raw in scope.levels(name) or name not in PARAMETERS:
        return raw
    (value,) = read_values(PARAMETERS[name].kind, [raw])
    return value if isinstance(value, int | float) else str(value)
