"""The archive of what commit 582c9db shipped and wrote. Never renew it with later code.

It was made in a copy of that commit. The shipped config was renamed to config/shipped.yaml, and a small but wide study
took its place, with config/mine.py, config/beside.py and config/data/views.csv. After `snakemake --cores 1`, the
folders config/, profiles/ and results/ were packed. The PNG figures, the config reference and the example trace were
left out for their size. The stored demand named its file by an absolute path, so it was written again with a relative
one, through that commit's store.
"""

import tarfile

import numpy as np

from tests.common import ROOT

CELLS = {"own": 8, "measured": 10, "objective": 3, "variations": 16}
"""The sweeps of the archive's config/config.yaml, and the cells of each."""


def unpack_release_2(folder):
    with tarfile.open(ROOT / "tests/pipeline/release_2.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


def assert_same_numbers(new, old):
    """The new dataset has all that the old one has, but for another processor's rounding. It may have more."""
    for name, variable in old.variables.items():
        assert new[name].dims == variable.dims, name
        if name in old.coords:
            np.testing.assert_array_equal(new[name], variable, err_msg=name)
        else:
            np.testing.assert_allclose(new[name], variable, rtol=0, atol=2e-6, err_msg=name)
