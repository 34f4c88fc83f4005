"""The steps in docs/extending.md for changing d2dpipe are all that it takes."""

import re
import shutil
import subprocess
import sys

import pytest

from tests.common import ROOT, users_environment
from tests.pipeline.project import copy_the_package

PAGE = (ROOT / "docs/extending.md").read_text(encoding="utf-8")


def follow(heading, folder, code):
    """Apply the section's `diff` blocks, which touch two files, to a copy of the package.

    Then run the section's test and the code there, and give what they print.
    """
    section = PAGE.partition(f"### {heading}\n")[2].partition("\n##")[0]
    copy_the_package(folder)
    touched = set()
    for path, lines in re.findall(r"```diff\n--- (\S+)\n(.*?)```", section, re.DOTALL):
        before = "".join(line[1:] for line in lines.splitlines(keepends=True) if line[0] != "+")
        after = "".join(line[1:] for line in lines.splitlines(keepends=True) if line[0] != "-")
        source = (folder / path).read_text(encoding="utf-8")
        assert source.count(before) == 1, before
        (folder / path).write_text(source.replace(before, after), encoding="utf-8")
        touched.add(path)
    assert len(touched) == 2
    (test,) = re.findall(r"```py\n(def (test_\w+).*?)```", section, re.DOTALL)
    command = [sys.executable, "-c", f"import d2dpipe, pytest\n{test[0]}\n{test[1]}()\n{code}"]
    done = subprocess.run(command, cwd=folder, env=users_environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.system
def test_a_parameter_takes_its_declaration_and_the_code_that_uses_it(tmp_path):
    code = f"""
import d2dpipe, xarray as xr
from d2dpipe.study.config.reference import generated
old = d2dpipe.load({str(ROOT / "tests/study/datasets/format_1.nc")!r})
new = d2dpipe.sweep(policy="uniform", N_f=4, antenna_gain=["0 dB", "3 dB"])
print(old.antenna_gain.item(), new.antenna_gain.units, d2dpipe.plot(new).axes[0].get_xlabel(), sep="\\n")
print(all("antenna_gain" in text for text in (*generated().values(), d2dpipe.sweep.__doc__)))
"""
    shutil.copytree(ROOT / "config", tmp_path / "config")
    assert follow("Adding a parameter", tmp_path, code).splitlines() == ["0.0", "dB", "Antenna gain (dB)", "True"]


@pytest.mark.system
def test_a_simulated_variable_takes_its_declaration_and_the_code_that_counts_it(tmp_path):
    """It is slow because the kernel compiles anew."""
    code = """
import d2dpipe
ds = d2dpipe.sweep(policy=["uniform", "popularity"], N_f=4, side=100, drops=50, paired=True)
gains = d2dpipe.compare(ds, baseline={"policy": "uniform"}, variable="p_self_sim")
print(float(gains.difference_se[1]) > 0, len(d2dpipe.plot(ds, y="p_self").axes[0].containers) > 0)
"""
    assert follow("Adding a simulated variable", tmp_path, code).split() == ["True", "True"]
