"""The archives of what earlier releases shipped and wrote. Never renew one with later code.

Each was made with the package of its commit. The shipped config was renamed to config/shipped.yaml, and a small but
wide study took its place. After a run, the folders config/, profiles/ and results/ were packed.

From releases 2 and 3, the PNG figures, the config reference and the example trace were left out for their size. Their
records that named a file by an absolute path were written again through that commit's store: with a relative path in
release 2, and with one below /study in release 3.
"""

import tarfile
from dataclasses import dataclass

import numpy as np

from tests.common import ROOT


@dataclass(frozen=True)
class Release:
    number: int
    plans: dict
    """For each config and sweep, the cells and the figures that `d2dpipe status` of the release listed."""
    cells: dict
    """The sweeps of the archive's config/config.yaml, and the cells of each."""
    own_cell: dict
    """The cell of the sweep `own` in which each part is an own function."""
    figures: set
    packs: int
    shipped_cells: int

    def __str__(self):
        return f"release {self.number}"


_PLANS_2 = {
    "shipped": {
        "schedule": (1, {"schedule"}),
        "scheduling": (168, {"fig1a"}),
        "caching": (4, {"fig1b"}),
        "rate": (200, {"fig2a"}),
        "distance": (110, {"fig2b"}),
        "validation": (21, {"validation"}),
        "gain": (24, {"gain"}),
        "variations": (56, {"variations", "map"}),
        "objective": (12, {"objective"}),
    },
    "examples/first_sweep": {"first": (6, {"offloading"})},
    "examples/larger_caches": {"caches": (9, {"offloading", "caching"})},
    "examples/measured_demand": {"measured": (4, {"what_to_cache"})},
    "examples/own_network": {"own_network": (18, {"offloading", "map"})},
    "examples/own_policy": {"own_policy": (9, {"comparison"})},
}

_PLANS_3 = _PLANS_2 | {
    "shipped": _PLANS_2["shipped"] | {"links": (5, {"sinr", "rate"})},
    "examples/measured_positions": {"measured_positions": (6, {"offloading", "map"})},
    "examples/own_experiment": {"own_experiment": (24, {"offloading", "gain"})},
    "examples/own_measures": {"own_measures": (10, {"delay", "energy", "rates"})},
    "examples/own_radio": {"own_radio": (60, {"offloading", "map"})},
}

# Commit 582c9db.
RELEASE_2 = Release(
    number=2,
    plans=_PLANS_2,
    cells={"own": 8, "measured": 10, "objective": 3, "variations": 16},
    own_cell={"policy": "mine.py:tempered", "positions": "mine.py:groups", "scheduler": "mine.py:shortest_first"},
    figures={"map", "curve"},
    packs=12,
    shipped_cells=575,
)
# Commit a9f44d1.
RELEASE_3 = Release(
    number=3,
    plans=_PLANS_3,
    cells={"own": 8, "cases": 6, "measures": 4},
    own_cell={"policy": "mine.py:tempered", "channel": "mine.py:walled", "placement": "mine.py:by_strip"},
    figures={"map", "gain", "sinr"},
    packs=11,
    shipped_cells=580,
)
RELEASES = [RELEASE_2, RELEASE_3]


def unpack_release(number, folder):
    """Release 1 is commit 00bc9c9. Its store had another form, so test_release_1.py tests it apart."""
    with tarfile.open(ROOT / f"tests/pipeline/release_{number}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


def assert_same_numbers(new, old):
    """The new dataset has all that the old one has, but for another processor's rounding. It may have more."""
    for name, variable in old.variables.items():
        assert new[name].dims == variable.dims, name
        if name in old.coords:
            np.testing.assert_array_equal(new[name], variable, err_msg=name)
        else:
            np.testing.assert_allclose(new[name], variable, **_tolerance(name, old), err_msg=name)


def _tolerance(name, dataset):
    """A measure has any size, and may be in dB. Rounding can move a percentile into the histogram's next bucket."""
    if name.endswith("_percentiles"):
        return {"rtol": 2**-7, "atol": 1e-4}
    is_of_a_measure = f"{name.partition('_sim')[0]}_percentiles" in dataset
    return {"rtol": 1e-4, "atol": 1e-4} if is_of_a_measure else {"rtol": 0, "atol": 2e-6}
