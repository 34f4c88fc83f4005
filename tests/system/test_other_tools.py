"""Octave, R and ncdump read our datasets. Debian has them as octave, octave-netcdf, r-cran-ncdf4 and netcdf-bin."""

import json
import os
import re
import subprocess

import numpy as np
import pytest
import xarray as xr

from tests.common import ROOT
from tests.docs.examples import blocks
from tests.pipeline.project import POLICY, Project
from tests.study.datasets.datasets import FORMAT_1, store

pytestmark = pytest.mark.system

COMMANDS = {"octave": ["octave-cli", "--norc", "--quiet", "--eval"], "r": ["Rscript", "-e"], "sh": ["sh", "-ec"]}


def run(language, code, folder):
    environment = os.environ | {"LC_ALL": "C.UTF-8"}
    done = subprocess.run(
        [*COMMANDS[language], code], cwd=folder, env=environment, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A clone that has run a small `rate`, and a sweep with every awkward kind of value."""
    project = Project.clone(tmp_path_factory.mktemp("tools") / "clone")
    (project / "config/größe.csv").write_text("name,views\ncafé,6\n007,3\nNA,1\n", encoding="utf-8")
    (project / "config/mine.py").write_text(POLICY)
    rate = {"R0": [2e5, 1e6, 5e6], "policy": ["popularity", "optimal"], "slots": ["optimal", 1]}
    awkward = {
        "policy": ["uniform", "mine.py:idea"],
        "rc": [30, "inf"],
        "demand": ["zipf", "größe.csv"],
        "noise": "off",
        "drops": 20,
        "side": 80,
        "seed": 2**63 - 1,
    }
    sweeps = {
        "rate": {"grid": rate, "figures": {}},
        "awkward": {
            "grid": awkward,
            "exclude": [{"policy": "uniform", "rc": 30}],
            "measures": ["sinr", "throughput"],
            "figures": {},
        },
    }
    project.configure(sweeps, {"N_f": 4})
    project.snakemake()
    return project


@pytest.fixture
def rewritten(tmp_path):
    """The dataset of format 1, stored anew."""
    return store(xr.load_dataset(FORMAT_1), tmp_path / "new.nc")


@pytest.mark.parametrize("language", COMMANDS)
def test_the_lines_in_the_manual(language, project):
    ds = project.dataset("rate")
    (code,) = blocks(ROOT / "docs/other-tools.md", language)
    printed = run(language, code, project.folder)
    best = float(ds.p_offload.sel(R0=1e6, policy="optimal", slots="optimal"))
    expected = [f"{best:.15g}", '"popularity"', "users/m²"] if language == "sh" else [f"{best:.4f} at 0.01 users/m²"]
    assert [text for text in expected if text not in printed] == []


OCTAVE_READS_ALL = r"""
pkg load netcdf
evalc('ncdisp("awkward.nc")');
for variable = ncinfo('awkward.nc').Variables
  values = ncread('awkward.nc', variable.Name);
  if ischar(values)
    values = deblank(cellstr(reshape(values, rows(values), [])'));
  elseif isinteger(values)
    values = arrayfun(@(x) sprintf('%d', x), values(:), 'UniformOutput', false);
  else
    values = arrayfun(@(x) sprintf('%.17g', x), values(:), 'UniformOutput', false);
  end
  disp(jsonencode({variable.Name, ncreadatt('awkward.nc', variable.Name, 'units'), values}))
end
disp(ncreadatt('awkward.nc', '/', 'config'))
"""


def test_octave_reads_every_variable_and_its_units(project):
    awkward = project.dataset("awkward")
    *lines, config = run("octave", OCTAVE_READS_ALL, project / "results").splitlines()
    seen = {name: (units, values) for name, units, values in map(json.loads, lines)}
    assert seen.keys() == awkward.variables.keys()
    for name, (units, values) in seen.items():
        expected = awkward[name]
        assert units == expected.attrs["units"]
        np.testing.assert_array_equal(np.array(values, expected.dtype), expected.values.ravel(), name)
    assert config == awkward.attrs["config"]


def test_r_reads_percentiles_with_their_infinities(project):
    code = 'cat(format(ncdf4::ncvar_get(ncdf4::nc_open("awkward.nc"), "sinr_percentiles"), digits = 17))'
    seen = np.array(run("r", code, project / "results").replace("NA", "NaN").split(), float)
    assert np.isinf(seen).any()
    np.testing.assert_allclose(seen, project.dataset("awkward").sinr_percentiles.values.ravel(), rtol=1e-15)


R_READS_ALL = """
nc <- ncdf4::nc_open("{path}")
for (name in sort(c(names(nc$var), "policy", "slots", "rc", "demand", "file"))) {{
  dput(list(name, as.vector(ncdf4::ncvar_get(nc, name)), ncdf4::ncatt_get(nc, name)[c("units", "long_name")]))
}}
dput(ncdf4::ncatt_get(nc, 0))
dput(nc$dim$policy$vals)
"""


def test_r_sees_the_same_in_both_formats(rewritten, tmp_path):
    old, new = (run("r", R_READS_ALL.format(path=path), tmp_path) for path in (FORMAT_1, rewritten))
    assert "café" in old
    assert new == old


def test_ncdump_sees_the_same_in_both_formats(rewritten, tmp_path):
    def values(path):
        header, _, data = run("sh", f"ncdump '{path}'", tmp_path).partition("\ndata:")
        attributes = set(re.findall(r"\w*:(?!_Encoding|coordinates)\w+ = .*", header))
        # ncdump escapes the bytes of characters but not those of strings, and shows an empty string as "_".
        return attributes, data.replace(r"\303\251", "é").replace('""', "_").split()

    old = values(FORMAT_1)
    assert 'density:units = "users/m²" ;' in old[0]
    assert values(rewritten) == old
