"""The signal over the interference and the noise, for each link that is sent and listened to."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from d2dpipe.model.network import Floats
from d2dpipe.simulation.drop import Drop


def sinr(drop: Drop, parameters: Mapping[str, Any]) -> Floats:
    """SINR"""
    return drop.sinr[~np.isnan(drop.sinr)]


sinr.units = "dB"  # type: ignore[attr-defined]
