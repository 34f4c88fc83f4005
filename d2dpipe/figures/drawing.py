"""Draw a figure of any kind from a dataset."""

from __future__ import annotations

from typing import TYPE_CHECKING

from d2dpipe.figures.kinds import OwnParts, kind_named
from d2dpipe.figures.labels import joined, level_label
from d2dpipe.figures.spec import FigureSpec

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


def draw(dataset: xr.Dataset, spec: FigureSpec, own: OwnParts) -> Figure:
    """`own` has the sweep's own parts, for the kinds that simulate a drop."""
    from d2dpipe.figures.theme import theme

    # The gain comes before `where`, which may well drop the baseline.
    gains = {variable: _gain(dataset, variable, spec) for variable in spec.variables if spec.baseline}
    with theme():
        return kind_named(spec.kind).draw(dataset.assign(gains).isel(spec.where), spec, own)


def _gain(data: xr.Dataset, variable: str, spec: FigureSpec) -> xr.DataArray:
    """Over the baseline, in per cent."""
    base = data[variable].isel(spec.baseline, drop=True).reset_coords(drop=True)
    names = [level_label(data[name], data[name].to_numpy().tolist()[i]) for name, i in spec.baseline.items()]
    quantity = "" if variable == "p_offload" else f"{data[variable].attrs['long_name']}:\n"
    gain: xr.DataArray = 100 * (data[variable] / base.where(base != 0) - 1)
    return gain.assign_attrs(long_name=quantity + joined([f"gain over {names[0]}", *names[1:]]), units="%")
