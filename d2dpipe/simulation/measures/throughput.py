"""The sum of the rates of a drop's links, over its area."""

from collections.abc import Mapping
from typing import Any

from d2dpipe.simulation.drop import Drop


def throughput(drop: Drop, parameters: Mapping[str, Any]) -> float:
    """throughput"""
    return float(drop.rate.sum()) / drop.side**2


throughput.units = "bit/s/m²"  # type: ignore[attr-defined]
