"""The words on a figure. A user's text never shares a line with mathematics, and is never read as any."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from d2dpipe.cell.own.own_code import OWN_PARAMETERS
from d2dpipe.support.wording import PREFIXED_UNITS, value_text

if TYPE_CHECKING:
    import xarray as xr

ANALYSES = {"p_offload": "paper's analysis", "p_offload_refined": "refined analysis"}

_OFFLOADING = ANALYSES | {"p_offload_bound": "upper bound", "p_offload_sim": "simulation"}
_SYMBOLS = {"tau": r"\tau"}
_PROPER_NAMES = {"poisson": "Poisson", "thomas": "Thomas"}
_NAMED_BY_VALUE = ("duplex", "positions", "scheduler", "objective")
_FADING = {1: " (Rayleigh)", float("inf"): " (no fading)"}


def literal(text: str, width: int = 60) -> str:
    return textwrap.fill(text, width).replace("$", r"\$")


def axis_label(values: xr.DataArray) -> str:
    """Such as "Collaboration distance r_c (m)". A unit that takes a prefix stands in the ticks instead."""
    name, unit, symbol = values.attrs["long_name"], values.attrs["units"], _symbol(values)
    label = name[0].upper() + name[1:] + (f" ${symbol}$" if symbol else "")
    return label if unit == "1" or unit in PREFIXED_UNITS else f"{label} ({unit})"


def shared_label(data: xr.Dataset, variables: Sequence[str]) -> str:
    """For an axis that shows all of these variables."""
    if len(variables) == 1:
        return axis_label(data[variables[0]])
    if set(variables) <= _OFFLOADING.keys():
        return axis_label(data["p_offload"])
    names = dict.fromkeys(data[name].attrs["long_name"].partition(",")[0] for name in variables)
    shared = "probability" if len(names) > 1 and all("probability" in name for name in names) else ", ".join(names)
    return axis_label(data[variables[0]].rename(shared).assign_attrs(long_name=shared))


def variable_names(data: xr.Dataset, variables: Sequence[str]) -> list[str]:
    """For a legend, beside `shared_label` on the axis."""
    if set(variables) <= _OFFLOADING.keys():
        return [_OFFLOADING[name] for name in variables]
    return [literal(data[name].attrs["long_name"]) for name in variables]


def tick_label(values: xr.DataArray, value: Any, digits: int = 3) -> str:
    if isinstance(value, str):
        return literal(_part_name(values, value) if values.name in OWN_PARAMETERS else value, 26)
    unit = values.attrs["units"]
    return value_text(value, unit if unit in PREFIXED_UNITS else "", digits)


def tick_labels(values: xr.DataArray) -> list[str]:
    digits = _digits(values, 3)
    return [tick_label(values, value, digits) for value in values.to_numpy().ravel().tolist()]


def level_label(values: xr.DataArray, value: Any) -> str:
    """Such as "R₀ = 200 kbps", for a legend or a panel."""
    if values.name == "slots":
        return {"optimal": r"$\tau = \tau^*$", "ceiling": r"$\tau^*$, slots rounded up", "1": r"$\tau = 1$"}.get(
            str(value), rf"$\tau = 1/{value}$"
        )
    if isinstance(value, str):
        text = tick_label(values, value)
        if values.name in _NAMED_BY_VALUE:
            return f"{text} {values.name}"
        return f"world = {text}" if values.name == "world" else text
    symbol = _symbol(values)
    text = value_text(value, values.attrs["units"], _digits(values, 4))
    text += _FADING.get(value, "") if values.name == "nakagami_m" else ""
    return f"{f'${symbol}$' if symbol else literal(str(values.name).replace('_', ' '))} = {text}"


def joined(labels: list[str], separator: str = ", ") -> str:
    """On one line, unless that would put a user's dollar signs or backslashes beside mathematics."""
    return (
        "\n" if any(r"\$" in label or ("\\" in label and "$" not in label) for label in labels) else separator
    ).join(labels)


def _digits(values: xr.DataArray, least: int) -> int:
    """As few as tell the values apart."""
    flat = values.to_numpy().ravel().tolist()
    return max((least, 6, 15), key=lambda digits: len({value_text(value, "", digits) for value in flat}))


def _part_name(parts: xr.DataArray, part: str) -> str:
    """A user's own part goes by its function's name, unless another has that name too."""
    name = part.rpartition(":")[2]
    alike = sum(other.rpartition(":")[2] == name for other in set(parts.to_numpy().ravel()))
    return part if alike > 1 else _PROPER_NAMES.get(part) or name.replace("_", " ").strip()


def _symbol(values: xr.DataArray) -> str | None:
    symbol: str | None = values.attrs.get("symbol", _SYMBOLS.get(str(values.name)))
    return symbol
