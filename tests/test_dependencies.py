"""The files that list the dependencies agree."""

import tomllib

import yaml
from packaging.requirements import Requirement

from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def test_the_conda_environment_agrees_with_pyproject():
    conda = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))["dependencies"]
    assert sorted(conda) == sorted([f"python{PROJECT['requires-python']}", *map(str.lower, PROJECT["dependencies"])])


def test_every_dependency_has_a_plain_pin():
    lines = [line for line in (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines() if line[0] != "#"]
    pins = dict(line.lower().split("==") for line in lines)
    assert not any("/" in line for line in lines)
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        for requirement in map(Requirement, group):
            assert pins[requirement.name.lower()] in requirement.specifier
