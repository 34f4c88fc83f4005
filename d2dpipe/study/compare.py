"""`d2dpipe.compare` tells by how much each cell of a dataset is better than a baseline.

For a cell a and its baseline b, the difference is a − b and the gain is 100·(a − b)/|b|. To first order, the error of
the gain is 100/|b| times that of a − (a/b)·b, with the factor a/b held fixed. So both errors are those of some a − k·b.
"""

import math
import warnings
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.cell.variables import PER_CELL, VARIABLES
from d2dpipe.study.datasets.blocks import checked_blocks
from d2dpipe.study.datasets.formats import joinable
from d2dpipe.study.datasets.joins import hidden_differences, without_records
from d2dpipe.study.datasets.layout import BLOCK, is_meant, listed_labels
from d2dpipe.study.datasets.variables import DECIBELS, default_variable, is_in_decibels
from d2dpipe.support.messages import unknown

BaselineOf = Callable[[xr.DataArray], xr.DataArray]
"""It picks the baseline's cells from an array over all cells, and drops the dimensions along which it picked."""

_NO_SPREAD = 1e-12
# A warning points at the line that called `d2dpipe.compare`.
_USERS_LINE = 4
_EXAMPLE_BASELINE = '{"policy": "popularity"}'


def compare(
    ds: xr.Dataset, baseline: Mapping[str, Any] | str | Callable[..., Any], variable: str | None = None
) -> xr.Dataset:
    """Compute the difference and the gain of each cell over a baseline, with their standard errors.

    `ds` comes from `d2dpipe.sweep` or `d2dpipe.load`, and may have been selected from or joined with others.
    `baseline` picks one value of one or more dimensions, such as {"policy": "popularity"} or {"R0": "1 Mbps"}. A name
    alone is a case, or else a policy. Each cell is compared with the one that has those values, and is otherwise the
    same. `variable` is by default the one that a figure would show, which is an analysis wherever one holds; name
    "p_offload_sim" to compare simulations.

    The result has the dimensions of the variable, and is 0 at the baseline itself:

      difference, difference_se: the cell less its baseline, in the variable's unit.
      gain, gain_se: 100 * difference / abs(baseline), in per cent. They are NaN where the baseline is 0. For a variable
          in dB or dBm, use the difference, which is in dB.

    The errors of an analytic variable are 0. Those of a simulated one allow for the drops that two cells share, if the
    sweep had `paired=True`. Otherwise they are unpaired, which is often far too large, and a warning says so.

    An own argument or a dimension of cases that has one of these four names gets an underscore, as in `gain_`, and a
    warning says so. Another says if joined cells come from two versions of a function, or have a wrong own argument.

    Raises ValueError, naming the argument, for bad input.
    """
    if not isinstance(ds, xr.Dataset):
        kind = type(ds).__name__
        raise TypeError(f"compare takes a whole dataset, as d2dpipe.sweep and d2dpipe.load give, not a {kind}")
    results = without_records(ds)
    name = _suited_variable(results) if variable is None else variable
    _check_variable(results, name)
    positions = _baseline_positions(ds[name], baseline)
    if ds[name].isel(positions).isnull().all():
        raise ValueError(f"baseline: none of its cells has a number for {name}")
    for text in hidden_differences(ds, [name]):
        warnings.warn(text, stacklevel=2)
    found = differences(ds, name, lambda values: values.isel(positions, drop=True))
    new_names = _free_names(ds[name], found.keys())
    for old, new in new_names.items():
        warnings.warn(f"{old} is a variable of the result, so your {old} is called {new} there", stacklevel=2)
    renamed = {key: values.rename(new_names) for key, values in found.items()}
    return joinable(xr.Dataset(renamed, attrs={"variable": name}))


def _free_names(values: xr.DataArray, reserved: Collection[str]) -> dict[str, str]:
    """Find another name for each coordinate or dimension that has a reserved one."""
    taken = {*values.coords, *values.dims}
    new_names = {}
    for name in reserved:
        if name in taken:
            new_names[name] = f"{name}_"
            while new_names[name] in taken:
                new_names[name] += "_"
    return new_names


def differences(dataset: xr.Dataset, variable: str, baseline_of: BaselineOf) -> dict[str, xr.DataArray]:
    """Give the variables `difference`, `difference_se`, `gain` and `gain_se`, over the dimensions of `variable`.

    Warns where the errors are unpaired or unknown. Raises ValueError if the blocks no longer belong to the variable.
    """
    # Without the coordinates that are no index, nothing of the baseline's can clash with those of the other cells.
    bare = dataset.reset_coords(drop=True)
    values = bare[variable].astype(float)
    base = baseline_of(values)
    divisor = base.where(base != 0)
    numbering = values.copy(data=np.arange(values.size).reshape(values.shape))
    is_baseline = (numbering == baseline_of(numbering)) & values.notnull()

    with np.errstate(invalid="ignore"):  # a measure's mean may be infinite
        difference = values - base
        ratio = values / divisor
        errors = _errors_of(bare, variable, baseline_of, needed=difference.notnull() & ~is_baseline)
        found = {
            "difference": difference,
            "difference_se": errors.of_difference(baseline_of, 1.0).where(difference.notnull()),
            "gain": gain_over(base, values),
            "gain_se": 100 * errors.of_difference(baseline_of, ratio) / abs(divisor),
        }
    attributes = _attributes(dataset[variable])
    result = {}
    for name, numbers in found.items():
        numbers = numbers.where(~is_baseline, 0.0).transpose(*values.dims)
        result[name] = xr.DataArray(numbers.to_numpy(), dataset[variable].coords, values.dims, attrs=attributes[name])
    return result


def gain_over(base: xr.DataArray, values: xr.DataArray) -> xr.DataArray:
    """Give 100·(values − base)/|base|, which has the sign of the difference. It is NaN where the base is 0."""
    size = abs(base).where(base != 0)
    gain: xr.DataArray = 100 * (values / size - np.sign(base))
    return gain


def _suited_variable(ds: xr.Dataset) -> str:
    """Find the variable that a figure of the whole dataset would show."""
    known = ds[[name for name in PER_CELL if name in ds]].reset_coords(drop=True).notnull()
    if not known.data_vars:
        raise ValueError(f"variable: name one of the dataset's variables: {', '.join(map(str, ds.data_vars))}")
    cells = known.to_dataarray().any("variable").variable

    def values(parameter: str) -> set[object]:
        if parameter not in ds.variables:
            return set()
        spread = ds.variables[parameter].to_base_variable().set_dims(cells.sizes)
        return set(spread.to_numpy()[cells.to_numpy()].tolist())

    def count(name: str) -> int:
        return int((known.variables[name] & cells).sum()) if name in known else 0

    return default_variable(values, count, int(cells.sum()))


def _check_variable(ds: xr.Dataset, name: object) -> None:
    if not isinstance(name, str):
        raise ValueError('variable: must be one name, such as "p_offload_sim"')
    numeric = [str(other) for other, values in ds.data_vars.items() if values.dtype.kind in "iufb"]
    if name not in numeric:
        raise ValueError("variable: " + unknown("variable", name, (n for n in numeric if BLOCK not in ds[n].dims)))
    if BLOCK in ds[name].dims:
        raise ValueError(
            f"variable: {name} lies along '{BLOCK}'; compare takes one that does not, such as p_offload_sim"
        )
    if ds[name].isnull().all():
        advice = "; set drops or precision to simulate" if f"{name}_se" in ds else ""
        raise ValueError(f"variable: no cell has a number for {name}{advice}")


def _baseline_positions(values: xr.DataArray, baseline: object) -> dict[Hashable, int]:
    """Give the baseline's position along each dimension that it picks from.

    A name may be a dimension, or a coordinate along one, such as a parameter that cases set. Raises ValueError unless
    all the names together pick exactly one position.
    """
    if isinstance(baseline, str) or callable(baseline):
        baseline = {_dimension_of(baseline, values): baseline}
    if not isinstance(baseline, Mapping) or not baseline:
        raise ValueError(f"baseline: must be a mapping from dimensions to values, such as {_EXAMPLE_BASELINE}")
    picked = xr.Variable((), True)
    for name, wanted in baseline.items():
        try:
            picked = picked & _matches(values, name, wanted)
        except ValueError as error:
            raise ValueError(f"baseline.{name}: {error}") from None

    names = " and ".join(map(str, baseline))
    if not picked.dims:
        dimensions = ", ".join(map(str, values.dims)) or "none"
        raise ValueError(f"baseline: all cells have the same {names}; pick along a dimension. There are: {dimensions}")
    positions = np.argwhere(picked.to_numpy())
    if len(positions) == 0:
        raise ValueError(f"baseline: no cell has these values of {names} together")
    if len(positions) > 1:
        along = " and ".join(map(str, picked.dims))
        raise ValueError(f"baseline: {len(positions)} positions along {along} have this {names}; it must pick just one")
    return dict(zip(picked.dims, positions[0].tolist(), strict=True))


def _dimension_of(label: object, values: xr.DataArray) -> Hashable:
    """As in a figure, a baseline that is just a name is the case of that label, or else the policy."""
    labelled = [name for name in values.dims if name not in PARAMETERS and values[name].dtype.kind in "OUT"]
    for dimension in labelled:
        if label in values[dimension].to_numpy().tolist():
            return dimension
    policy_varies = "policy" in values.coords and values["policy"].ndim > 0
    # Where no policy can be meant, the error should list the cases.
    return labelled[0] if labelled and not policy_varies else "policy"


def _matches(values: xr.DataArray, name: Hashable, wanted: object) -> xr.Variable:
    """Tell where a coordinate has the wanted value.

    A dimension without a coordinate is numbered from 0, as in xarray.
    """
    if name not in values.coords and name not in values.dims:
        varying = [other for other in (*values.dims, *values.coords) if values[other].dims]
        raise ValueError(unknown("dimension", name, map(str, varying)))
    coordinate = values[name]
    labels = coordinate.to_numpy().ravel().tolist()
    wanted = _one_value(wanted)
    # A label is tried as it is first, since the file or the function behind it may be gone.
    found = [label == wanted for label in labels]
    if not any(found):
        meant = PARAMETERS[name].kind.read(wanted) if isinstance(name, str) and name in PARAMETERS else wanted
        found = [is_meant(label, meant) for label in labels]
    if not any(found):
        shown = getattr(wanted, "__name__", wanted)
        raise ValueError(f"{shown} is not in the dataset, whose values of {name} are: {listed_labels(labels)}")
    return xr.Variable(coordinate.dims, np.reshape(found, coordinate.shape))


def _one_value(wanted: object) -> object:
    """Give a plain value, also for an array or a list of one."""
    if not isinstance(wanted, list | tuple | set) and not hasattr(wanted, "__array__"):
        return wanted
    items = np.ravel(np.array(list(wanted) if isinstance(wanted, set) else wanted, dtype=object)).tolist()
    if len(items) != 1:
        raise ValueError(f"must be one value, not {len(items)}")
    return items[0]


@dataclass(frozen=True)
class _Errors:
    """This much is known of the error of each cell."""

    own: xr.DataArray
    """Each cell has its own standard error here."""
    blocks: xr.DataArray | None = None
    """They are NaN in a cell that cannot be paired."""

    def of_difference(self, baseline_of: BaselineOf, factor: xr.DataArray | float) -> xr.DataArray:
        """Give the standard error of each cell less `factor` times its baseline."""
        unpaired: xr.DataArray = (self.own**2 + (factor * baseline_of(self.own)) ** 2) ** 0.5
        if self.blocks is None:
            return unpaired
        by_block = self.blocks - factor * baseline_of(self.blocks)
        paired = by_block.std(BLOCK, ddof=1, skipna=False) / math.sqrt(by_block.sizes[BLOCK])
        return paired.fillna(unpaired)


def _errors_of(dataset: xr.Dataset, variable: str, baseline_of: BaselineOf, needed: xr.DataArray) -> _Errors:
    """`needed` says which cells are compared with another."""
    values = dataset[variable]
    if variable in VARIABLES and not VARIABLES[variable].simulated:
        return _Errors(xr.zeros_like(values, float))
    blocks = checked_blocks(dataset, variable)
    own = dataset.data_vars.get(f"{variable}_se", xr.full_like(values, np.nan, float)).broadcast_like(values)
    if blocks is None and f"{variable}_se" not in dataset.data_vars:
        warnings.warn(f"the dataset has no {variable}_se, so the errors of {variable} are NaN", stacklevel=_USERS_LINE)
        return _Errors(own)
    if blocks is None and variable.endswith("_percentiles"):
        caution = "so they count the cells as independent, and are too large where the cells rise and fall together"
        warnings.warn(f"the errors of percentiles are never paired, {caution}", stacklevel=_USERS_LINE)
        return _Errors(own)
    if blocks is None:
        warnings.warn(_unpaired_warning(f"the dataset has no blocks of {variable}"), stacklevel=_USERS_LINE)
        return _Errors(own)

    blocks = blocks.broadcast_like(values)
    lacking = own.notnull() & blocks.isnull().all(BLOCK)
    if n_unpaired := int((needed & (lacking | baseline_of(lacking))).sum()):
        cause = f"in {n_unpaired:,} of the comparisons, a cell has no blocks of {variable}"
        warnings.warn(_unpaired_warning(cause), stacklevel=_USERS_LINE)
    # If no drop differed from another, a cell's own error still allows for an outcome that was not seen.
    without_spread = blocks.std(BLOCK, skipna=False) <= _NO_SPREAD * abs(values)
    return _Errors(own, blocks.where(~(without_spread & own.notnull())))


def _unpaired_warning(cause: str) -> str:
    return (
        f"{cause}, so the errors are unpaired, and too large for cells that share a seed. "
        "Set the key `paired: true` beside the sweep's grid, or pass paired=True to d2dpipe.sweep"
    )


def _attributes(values: xr.DataArray) -> dict[str, dict[str, str]]:
    """Give the attributes of each variable of the result."""
    name = values.attrs.get("long_name", values.name)
    units = values.attrs.get("units", "1")
    if is_in_decibels(str(units)):
        units = DECIBELS
    return {
        "difference": {"long_name": f"difference in {name}", "units": units},
        "difference_se": {"long_name": f"standard error of the difference in {name}", "units": units},
        "gain": {"long_name": f"gain in {name}", "units": "%"},
        "gain_se": {"long_name": f"standard error of the gain in {name}", "units": "%"},
    }
