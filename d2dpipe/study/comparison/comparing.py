"""`d2dpipe.compare` tells by how much each cell of a dataset is better than a baseline."""

from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from d2dpipe.cell.variables import PER_CELL
from d2dpipe.study.comparison.baseline import baseline_positions
from d2dpipe.study.comparison.differences import differences
from d2dpipe.study.datasets.block_names import BLOCK
from d2dpipe.study.datasets.joining import joinable
from d2dpipe.study.default_variable import default_variable
from d2dpipe.support.messages import unknown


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

    Raises ValueError, naming the argument, for bad input.
    """
    if not isinstance(ds, xr.Dataset):
        kind = type(ds).__name__
        raise TypeError(f"compare takes a whole dataset, as d2dpipe.sweep and d2dpipe.load give, not a {kind}")
    name = _suited_variable(ds) if variable is None else variable
    _check_variable(ds, name)
    positions = baseline_positions(ds[name], baseline)
    if ds[name].isel(positions).isnull().all():
        raise ValueError(f"baseline: none of its cells has a number for {name}")
    return joinable(differences(ds, name, lambda values: values.isel(positions, drop=True)))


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
