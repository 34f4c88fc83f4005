"""Read a number as a person typed or pasted it, with or without a unit.

A general units library does not fit: it needs letter case to tell milli from mega, reads `Mb` as millibarn, and takes
bits and bytes for plain numbers. Here the parameter fixes the kind, so case can be free and bytes can be refused.
"""

import numbers
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal, DecimalException

Conversion = Callable[[Decimal], Decimal]

_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒﹣", "-") | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff\u00ad", ""))
_SUPERSCRIPT = re.compile("[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_QUOTES = "“”„‘’"
_NUMBER = re.compile(
    r"""(?P<sign>[+-]?)\ ?
    (?: (?P<infinite>\.?inf(?:inity|inite)?\b|∞)
      | 10\^(?P<power>[+-]?\d+)
      | (?P<digits>(?:\d{1,3}(?:\ \d{3})+|\d+(?:_\d+)*)(?:\.\d*)?|\.\d+)
        (?:(?:e|\ ?[x×*·]\ ?10\^)(?P<exponent>[+-]?\d+))?
    )\ ?(?P<unit>.*)""",
    re.VERBOSE | re.IGNORECASE,
)
_BYTES = re.compile(r"[kKmMgGtT]?i?(B(ps|/[sS](ec)?)?|(?i:(byte|octet)s?.*))|[kmgt]BPS")


@dataclass(frozen=True)
class Unit:
    """A bare number has this unit, which each spelling (in lower case, without spaces) is converted to."""

    symbol: str = ""
    examples: str = ""
    spellings: Mapping[str, Conversion] = field(default_factory=dict)


def _scaled(names: str, **prefixes: int) -> dict[str, Conversion]:
    def shift(power: int) -> Conversion:
        return lambda value: value.scaleb(power)

    return {prefix + name: shift(power) for name in names.split() for prefix, power in {"": 0, **prefixes}.items()}


def _dbm_from(to_watts: Conversion) -> Conversion:
    def convert(value: Decimal) -> Decimal:
        if value < 0:
            raise ValueError("a power in watts cannot be negative")
        return 10 * to_watts(value).log10() + 30

    return convert


PLAIN = Unit()
SHARE = Unit("", "a plain number, or %", {"%": lambda value: value.scaleb(-2)})
RATE = Unit("bit/s", "bps, kbps, Mbps, Gbps", _scaled("bps b/s bit/s bits/s bit/sec bits/sec", k=3, m=6, g=9))
FREQUENCY = Unit("Hz", "Hz, kHz, MHz, GHz", _scaled("hz", k=3, m=6, g=9))
LENGTH = Unit("m", "m, km", _scaled("m", k=3, c=-2) | _scaled("metre metres meter meters", kilo=3))
LOSS = Unit("dB", "dB", _scaled("db"))
POWER = Unit(
    "dBm",
    "dBm, dBW, mW, W",
    _scaled("dbm")
    | {"dbw": lambda value: value + 30}
    | {name: _dbm_from(scale) for name, scale in _scaled("w", m=-3, u=-6, μ=-6, n=-9, p=-12, f=-15).items()},
)
DENSITY = Unit(
    "users/m²",
    "/m², /km²",
    {
        who + form.format(length): scale
        for length, scale in _scaled("m", k=-6).items()
        for who in ("", "user", "users")
        for form in ("/{}2", "/{}^2", "per{}2", "per{}^2", "{}-2", "{}^-2")
    },
)
_KNOWN_UNITS = {
    *(spelling for unit in (SHARE, RATE, FREQUENCY, LENGTH, LOSS, POWER, DENSITY) for spelling in unit.spellings),
    *("mm", "m/s", "km/h", "s", "ms", "us", "μs", "ns", "min", "h", "dbi", "deg", "°", "j", "mj"),
    *("bit", "bits", "kbit", "mbit", "gbit", "byte", "bytes", "kb", "mb", "gb"),
}


def tidy(text: str) -> str:
    """Make dashes, spaces and digits plain, and take off typographic quotes."""
    # The caret keeps 10⁵ from becoming 105.
    marked = _SUPERSCRIPT.sub(lambda match: "^" + match[0], text)
    return " ".join(unicodedata.normalize("NFKC", marked).translate(_DASHES).strip().strip(_QUOTES).split())


def read_quantity(raw: object, unit: Unit) -> Decimal:
    """Read the value in `unit`. Decimal arithmetic makes `1.1 kbps` and `1100` the very same number."""
    if isinstance(raw, bool) or not isinstance(raw, str | numbers.Real | Decimal):
        raise ValueError(f"{raw!r} is not a number")
    text = tidy(str(raw))
    if re.search(r"\d, ?\d", text):
        raise ValueError(f"the comma in {text!r} is ambiguous: write 0.5 or 1000, and a list as [1, 2]")
    match = _NUMBER.fullmatch(text)
    if not match:
        raise ValueError(f"{text!r} is not a number")
    digits = "inf" if match["infinite"] else (match["digits"] or "1").replace(" ", "")
    exponent = match["exponent"] or match["power"]
    try:
        value = Decimal(match["sign"] + digits + (f"e{exponent}" if exponent else ""))
        return _conversion(text, match["unit"].replace(" ", ""), unit)(value)
    except DecimalException:
        raise ValueError(f"{text!r} is out of range") from None


def has_unit(raw: object) -> bool:
    match = _NUMBER.fullmatch(tidy(raw)) if isinstance(raw, str) else None
    return bool(match and match["unit"])


def has_known_unit(text: str) -> bool:
    """Tell a quantity such as `10 m` from a name that starts with a digit, such as `3gpp`."""
    match = _NUMBER.fullmatch(tidy(text))
    return bool(match and match["unit"].replace(" ", "").lower() in _KNOWN_UNITS)


def _conversion(text: str, spelling: str, unit: Unit) -> Conversion:
    if not spelling:
        return lambda value: value
    if unit is RATE and _BYTES.fullmatch(spelling):
        raise ValueError(f"{text!r} is in bytes, but rates are in bits: multiply by 8 and use {unit.examples}")
    if spelling.lower() in unit.spellings:
        return unit.spellings[spelling.lower()]
    if not unit.spellings:
        raise ValueError(f"{text!r} is not a plain number")
    raise ValueError(f"{text!r} has a unit that does not fit here: use {unit.examples}")
