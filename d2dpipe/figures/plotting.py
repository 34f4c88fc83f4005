"""`d2dpipe.plot`: the workflow's figures, drawn from a dataset in this process."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.figures.dataset_scope import scope_of, sweep_of, tidied
from d2dpipe.figures.drawing import draw
from d2dpipe.figures.kinds import kind_named
from d2dpipe.figures.recorded_parts import recorded_parts
from d2dpipe.figures.resolving import resolve_within
from d2dpipe.study.config.axes import read_values
from d2dpipe.study.config.figure_entry import FigureEntry
from d2dpipe.study.datasets.migration import migrated
from d2dpipe.study.grid.sweep import Selection, Sweep
from d2dpipe.study.reading import as_keyword_errors
from d2dpipe.support.messages import BadValue, unknown

_SELECTIONS = ("where", "baseline")


def plot(ds: xr.Dataset, **keys: Any) -> Figure:
    """Draw a dataset from `d2dpipe.sweep` or `d2dpipe.load` as the workflow would, and return the figure.

    The keywords are those of a config's figure. Without any, it is the sweep's default figure.

      kind: lines (the default), caching, heatmap, validation, schedule or map.
      x: the parameter along the horizontal axis, or tau.
      y: a variable or a list of them; in a heatmap, the parameter along the vertical axis.
      hue, style, col, row: the parameters that colours, dashes, columns and rows of panels tell apart. A map's hue is
          success or slot.
      value, baseline: a heatmap's variable, and the cell that a gain is measured from, such as {"policy": "uniform"}.
      where: the values to show, such as {"policy": ["optimal", "uniform"], "rc": 100}.
      title: the figure's heading.

    A notebook shows the figure when it ends a cell, and `figure.savefig(path)` writes it. The dataset and matplotlib's
    settings are left as they were. Raises ValueError, naming the key, for a figure that cannot be drawn.
    """
    if not isinstance(ds, xr.Dataset):
        raise TypeError(
            f"plot takes a whole dataset, as d2dpipe.sweep and d2dpipe.load give, not a {type(ds).__name__}"
        )
    if not ds.data_vars or not PARAMETERS.keys() & ds.coords.keys():
        raise ValueError("this is no d2dpipe dataset: it has no variable, or none of the parameters")
    if empty := [str(name) for name, size in ds.sizes.items() if not size]:
        raise ValueError(f"the dataset has no cell: the selection left no value of {', '.join(empty)}")
    data = tidied(migrated(ds))
    sweep, scope = sweep_of(data), scope_of(data)
    if not scope.count():
        raise ValueError("the dataset has no numbers: all its cells are excluded or unfinished")
    with as_keyword_errors():
        entry = _entry({key: value for key, value in keys.items() if value is not None}, sweep)
        kind = kind_named(entry.kind if entry else "lines")
        needs = (*kind.needs, *(["tau", "slots"] if entry and entry.x == "tau" else []))
        if lost := [name for name in needs if name not in data.variables]:
            raise BadValue((), f"this figure needs {', '.join(lost)}, which the dataset has lost")
        spec = resolve_within(entry, sweep, scope)
    return draw(data, spec, recorded_parts(ds, scope.within(spec.where)) if kind.simulates else {})


def _entry(keys: Mapping[str, Any], sweep: Sweep) -> FigureEntry | None:
    """A selection is read against the dataset's labels, since the files and functions behind them may be gone."""
    entry = FigureEntry.model_validate({key: value for key, value in keys.items() if key not in _SELECTIONS})
    selections = {key: _selection(key, keys[key], sweep) for key in _SELECTIONS if key in keys}
    return entry.model_copy(update=selections) if keys else None


def _selection(key: str, raw: Any, sweep: Sweep) -> Selection:
    if key == "baseline" and (isinstance(raw, str) or callable(raw)):
        raw = {"policy": raw}
    if not isinstance(raw, Mapping):
        raise BadValue((key,), 'must be a mapping from parameters to values, such as {"policy": "optimal"}')
    selection = {}
    for name, given in raw.items():
        if name not in sweep.given:
            raise BadValue((key,), unknown("parameter of this dataset", name, sorted(sweep.given)))
        values = np.asarray(given).ravel().tolist() if hasattr(given, "__array__") else given
        values = values if isinstance(values, Sequence) and not isinstance(values, str) else [values]
        try:
            selection[name] = tuple(dict.fromkeys(_value(name, value, sweep) for value in values))
        except ValueError as error:
            raise BadValue((key, name), str(error)) from None
        if not values:
            raise BadValue((key, name), "the list is empty; give at least one value")
    return selection


def _value(name: str, raw: Any, sweep: Sweep) -> Any:
    if raw in sweep.values(name) or name not in PARAMETERS:
        return raw
    (value,) = read_values(PARAMETERS[name].kind, [raw])
    return sweep.meant_by(name, value) if isinstance(value, int | float) else str(value)
