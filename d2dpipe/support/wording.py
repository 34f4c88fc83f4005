"""Values and times as a person would write them."""

import math
import numbers

PREFIXED_UNITS = {"bit/s": "bps", "Hz": "Hz"}


def value_text(value: object, unit: str, digits: int = 6) -> str:
    """Such as `200 kbps` for 2e5 bit/s. A unit of "1" or "" is none."""
    if isinstance(value, numbers.Integral) or not isinstance(value, numbers.Real):
        return str(value)
    number = float(f"{value:.{digits}g}")
    if math.isinf(number):
        return "∞" if number > 0 else "off"
    if unit in PREFIXED_UNITS and number > 0:
        power = min(max(int(math.log10(number) // 3), 0), 4)
        number, unit = number / 1000**power, " kMGT"[power].strip() + PREFIXED_UNITS[unit]
    text = f"{number:.{max(digits, 6)}g}".replace("-", "−")
    return text if unit in ("", "1") else f"{text} {unit}"


def duration_text(seconds: float) -> str:
    """A rough time, such as `3 min`."""
    for unit, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
