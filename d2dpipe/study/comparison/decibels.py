"""Tell the units in decibels. A ratio of two such values means nothing, and their difference is in dB."""

import re

DECIBELS = "dB"


def is_in_decibels(units: str) -> bool:
    """Tell whether the unit is dB, or dB over a reference, as dBm and dBW are."""
    return re.fullmatch(r"dB[a-z]?(/Hz)?", units.strip(), re.IGNORECASE) is not None
