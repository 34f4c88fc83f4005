"""`d2dpipe.plot` draws the workflow's figures from a dataset, in this process.

A user may have worked on that dataset, so it first gets back the shape and the attributes that the workflow writes.
"""

from collections.abc import Mapping, Sequence
from typing import Any
from warnings import warn

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.variables import VARIABLES
from d2dpipe.figures.checks import check_against_scope
from d2dpipe.figures.dataset import belongs_to_a_measure, cell_dimensions, measure_of
from d2dpipe.figures.drop import recorded_parts
from d2dpipe.figures.figure import draw
from d2dpipe.figures.kinds import kind_named
from d2dpipe.figures.scope import Scope, scope_of_dataset
from d2dpipe.figures.spec import FigureSpec
from d2dpipe.figures.warnings import FigureWarning
from d2dpipe.study.config.figure_entry import FigureEntry
from d2dpipe.study.config.ranges import read_values
from d2dpipe.study.config.schema import as_keyword_errors
from d2dpipe.study.datasets.formats import migrated, with_numpy_coordinates
from d2dpipe.study.datasets.joins import hidden_differences, without_records
from d2dpipe.study.datasets.layout import coordinate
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
    recorded = _normalised(migrated(ds))
    data = without_records(recorded)
    scope = scope_of_dataset(data)
    if not scope.count():
        raise ValueError("the dataset has no numbers: all its cells are excluded or unfinished")
    with as_keyword_errors():
        entry = _entry(keys, scope)
        _check_nothing_lost(entry, data)
        spec = check_against_scope(entry, scope)
    if kind_named(spec.kind).simulates:
        own = recorded_parts(ds, scope.within(spec.where))
        drawn = with_recorded_data(ds.attrs, lambda: draw(data, spec, own, ax))
    else:
        drawn = draw(data, spec, {}, ax)
    for text in (*_hidden_differences(recorded, spec), *drawn.warnings):
        warn(text, FigureWarning, stacklevel=2)
    return drawn.figure


def _hidden_differences(data: xr.Dataset, spec: FigureSpec) -> list[str]:
    """What a join hides among the cells that are shown and their baselines."""
    baselines = spec.where | {name: [index] for name, index in spec.baseline.items()}
    used = {name: sorted({*indices, *baselines[name]}) for name, indices in spec.where.items()}
    variables = kind_named(spec.kind).drawn_variables(spec.variables) or ["p_offload", "p_offload_sim"]
    return hidden_differences(data.isel(used), variables)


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


def _normalised(dataset: xr.Dataset) -> xr.Dataset:
    """A copy in which all is named truly, and every variable holds numbers for every cell."""
    not_numbers = [name for name, values in dataset.data_vars.items() if values.dtype.kind not in "iufb"]
    data = dataset.drop_vars(not_numbers)
    data = _with_plain_coordinates(with_numpy_coordinates(data))
    data = _spread_over_cells(data).copy()
    attributes = {name: _true_attributes(str(name), data) for name in data.variables}
    for name, variable in data.variables.items():
        variable.attrs = attributes[name]
    return data


def _with_plain_coordinates(data: xr.Dataset) -> xr.Dataset:
    """Number each dimension that has no coordinate, and turn to text what a join of numbers with words has mixed."""
    numbered = {name: np.arange(1, size + 1) for name, size in data.sizes.items() if name not in data.coords}
    mixed = [name for name, values in data.coords.items() if values.dtype.kind not in "iufbU" and name != "item"]
    as_text = {name: data.variables[name].to_base_variable().astype(str) for name in mixed}
    return data.assign_coords(numbered | as_text)


def _spread_over_cells(data: xr.Dataset) -> xr.Dataset:
    sizes = {name: data.sizes[name] for name in cell_dimensions(data)}
    spread = {name: values.variable.set_dims(sizes | dict(values.sizes)) for name, values in data.data_vars.items()}
    return data.assign(spread)


def _true_attributes(name: str, data: xr.Dataset) -> dict[str, Any]:
    """The attributes of a variable or a coordinate, with any that are missing filled in."""
    attributes = dict(data.variables[name].attrs)
    declared = _declared_attributes(name)
    if declared and not _is_no_longer_a_probability(data.variables[name], declared["long_name"]):
        return declared | attributes
    if name in data.coords:
        return {"long_name": "file rank" if name == "file" else name, "units": ""} | attributes
    if belongs_to_a_measure(data, name):
        return {"long_name": measure_of(name), "units": ""} | attributes
    return {"long_name": name.replace("_", " "), "units": ""} | _without_inherited(name, data)


def _declared_attributes(name: str) -> dict[str, str]:
    if name in PARAMETERS:
        _, attributes = coordinate(name, ())
        return attributes
    return VARIABLES[name].attributes if name in VARIABLES else {}


def _is_no_longer_a_probability(values: xr.Variable, long_name: str) -> bool:
    """Whether a user has put something else under a probability's name. An estimate may stray a little beyond 1."""
    return "probability" in long_name and bool((abs(values.to_numpy()) > 1.5).any())


def _without_inherited(name: str, data: xr.Dataset) -> dict[str, Any]:
    """The attributes of a variable, but for those that it took from what it was derived from.

    xarray keeps attributes through arithmetic, so `100 * ds.p_offload` still calls itself a probability. Of two
    operands it keeps what they agree on, so a ratio of two rates has no `long_name` and is still in bit/s.
    """
    attributes = dict(data.variables[name].attrs)
    origins = _possible_origins(name, data)
    if "long_name" in attributes:
        origins = [origin for origin in origins if origin.get("long_name") == attributes["long_name"]]
    for key in ("long_name", "units", "symbol"):
        if any(key in origin and origin[key] == attributes.get(key) for origin in origins):
            del attributes[key]
    return attributes


def _possible_origins(name: str, data: xr.Dataset) -> list[Mapping[str, Any]]:
    """The attributes of all that a variable may come from. A dataset lists its variables as they were added."""
    names = list(data.data_vars)
    earlier = [data[other].attrs for other in names[: names.index(name)]]
    declared = [_declared_attributes(other) for other in (*PARAMETERS, *VARIABLES)]
    return [*declared, *earlier, *(values.attrs for values in data.coords.values())]
