import math

import pytest

from d2dpipe.cell.parameters import PARAMETERS
from d2dpipe.study.config.ranges import read_entry


def read(name, raw):
    return read_entry(PARAMETERS[name].kind, raw)


@pytest.mark.parametrize(
    ("name", "expected", "spellings"),
    [
        (
            "R0",
            2e5,
            [200000, 2e5, "2e5", "2E+05", "200_000", "200 000", "200\u202f000", "2×10^5", "2 × 10⁵", "２００ kbps"],
        ),
        (
            "R0",
            2e5,
            ["200kbps", "200 KBPS", "200\u00a0Kbps", "0.2 mbps", "200 kbit/s", "200 kb/s", "“200 kbps”", ".2 MBit/s"],
        ),
        ("R0", 1e5, ["10⁵", "10^5 bps"]),
        ("R0", 1100.0, ["1.1 kbps"]),
        ("rc", 100.0, ["0.1 km", "100M", "100 metres", "0100"]),
        ("rc", math.inf, ["inf", ".inf", "Infinity", "∞", math.inf]),
        ("bandwidth", 2e7, ["20 MHz", "20mhz", "0.02 GHZ"]),
        ("power", 20.0, ["100 mW", "0.1 W", "100 MW", "20 dbm", "−10 dBW"]),
        ("noise", -100.0, ["−100", "–100 dBm", "− 100\u2009dBm", "1e−13 W"]),
        ("noise", -math.inf, ["off", "OFF", False, "-inf", "-.inf", "0 W", -math.inf]),
        ("density", 0.01, ["10000 /km²", "0.01 users/m^2", "1e4 per km2", "0.01 m⁻²"]),
        ("N_f", 1000, ["1e3", 1000.0, "1_000"]),
        ("seed", 2**63 - 1, [str(2**63 - 1), 2**63 - 1]),
        ("slots", "optimal", ["Optimal", " optimal "]),
    ],
)
def test_spellings(name, expected, spellings):
    for spelling in spellings:
        value = read(name, spelling)
        assert value == expected, spelling
        assert isinstance(value, type(expected)), spelling


def test_minus_zero_is_zero():
    assert repr(read("beta", "-0.0")) == "0.0"


@pytest.mark.parametrize(
    ("name", "spellings", "message"),
    [
        ("R0", ["25 kB/s", "25 KBps", "1 MBps", "1 MB/S", "25 kbyte/s", "8 Bps", "1 MiB/s", "1 MB"], "bytes"),
        ("R0", ["20 MHz", "200 k", "1 Mb", "5 m"], "unit that does not fit"),
        ("power", ["23 dB"], "unit that does not fit"),
        ("path_loss", ["37 dBm"], "unit that does not fit"),
        ("power", ["-1 mW"], "negative"),
        ("beta", ["1 m", "0.5 1", "1.2.3", "0x10", "1:30"], "not a plain number"),
        ("beta", ["0,5", "1,000", "1, 2"], "comma"),
        ("beta", ["-1", "inf", "1e999999999999999999999"], "out of range"),
        ("alpha", [2], "above 2"),
        ("N_f", [1.5], "not a whole number"),
        ("seed", [-1, 2**63], "out of range"),
        ("slots", [0.2, "1/5"], "1/τ.*write 5"),
        ("slots", ["optimum"], "did you mean 'optimal'"),
        ("policy", ["lower-bound", "lowerbound"], "did you mean 'lower_bound'"),
        ("world", ["plain"], "did you mean 'plane'"),
        ("R0", [[1e5, "100 kbps"]], "repeated"),
        ("R0", [[]], "empty"),
        ("R0", [{"from": 1e5, "to": 1e6}], "'points': a value is missing"),
        ("R0", [{"from": 1e5, "to": 1e6, "point": 3}], "did you mean 'points'"),
        ("beta", [{"from": 0, "to": 1, "points": 3, "scale": "log"}], "above 0"),
        ("rc", [{"from": 1, "to": "inf", "points": 3}], "finite"),
        ("demand", ["nowhere.csv", {"file": "nowhere.csv"}], "no file 'nowhere.csv'"),
        ("demand", [{"file": "x", "counts": "n"}], "did you mean 'count'"),
    ],
)
def test_refusals(name, spellings, message):
    for spelling in spellings:
        with pytest.raises(ValueError, match=message):
            read(name, spelling)


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("R0", ("100 kbps", "10 Mbps", 5, "log"), (1e5, 316228.0, 1e6, 3162280.0, 1e7)),
        ("power", (-0.3, 0.3, 7, "linear"), (-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3)),
        ("N_f", (1000, 10, 5, "log"), (1000, 316, 100, 32, 10)),
        ("seed", (10**18, 10**18 + 2, 3, "linear"), (10**18, 10**18 + 1, 10**18 + 2)),
    ],
)
def test_ranges(name, given, expected):
    assert read(name, dict(zip(("from", "to", "points", "scale"), given, strict=True))).values() == expected


def test_a_range_of_whole_numbers_drops_its_repeats():
    assert read("slots", {"from": 1, "to": 3, "points": 9}).values() == (1, 2, 3)


def test_a_range_whose_points_collide_is_refused():
    with pytest.raises(ValueError, match="repeated after rounding"):
        read("rc", {"from": 1, "to": 1.000001, "points": 9}).values()
