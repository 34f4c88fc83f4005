"""The files that list the dependencies agree."""

import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.common import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
ENVIRONMENT = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))


def test_the_conda_environment_agrees_with_pyproject():
    python, *libraries, pip, pip_section = ENVIRONMENT["dependencies"]
    *from_pypi, this_package = pip_section["pip"]
    assert python.startswith(f"python{PROJECT['requires-python']},")
    assert pip == "pip"
    assert this_package == "--editable ."
    # On conda-forge, NAME-base is the library without its optional dependencies.
    listed = [library.replace("-base", "") for library in libraries] + from_pypi
    assert sorted(listed) == sorted(map(str.lower, PROJECT["dependencies"]))


def test_the_conda_environment_uses_only_conda_forge():
    assert ENVIRONMENT["channels"] == ["conda-forge", "nodefaults"]


@pytest.mark.parametrize(("system", "machine"), [("linux", "x86_64"), ("linux", "aarch64"), ("darwin", "arm64")])
def test_every_dependency_has_one_plain_pin_on_each_platform(system, machine):
    lines = [line for line in (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines() if line[0] != "#"]
    pins = {}
    for pin in map(Requirement, lines):
        (specifier,) = pin.specifier
        assert specifier.operator == "=="
        if pin.marker is None or pin.marker.evaluate({"sys_platform": system, "platform_machine": machine}):
            assert canonicalize_name(pin.name) not in pins
            pins[canonicalize_name(pin.name)] = specifier.version
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        for requirement in map(Requirement, group):
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier
