"""The distance from each link's helper to its receiver."""

from collections.abc import Mapping
from typing import Any

from d2dpipe.model.network import Floats
from d2dpipe.simulation.drop import Drop


def link_length(drop: Drop, parameters: Mapping[str, Any]) -> Floats:
    """link length"""
    return drop.length


link_length.units = "m"  # type: ignore[attr-defined]
