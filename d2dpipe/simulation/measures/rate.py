"""The rate of each link, τW·log2(1 + SINR). It is 0 if the link is not sent or its half-duplex receiver is sending."""

from collections.abc import Mapping
from typing import Any

from d2dpipe.model.network import Floats
from d2dpipe.simulation.drop import Drop


def rate(drop: Drop, parameters: Mapping[str, Any]) -> Floats:
    """link rate"""
    return drop.rate


rate.units = "bit/s"  # type: ignore[attr-defined]
