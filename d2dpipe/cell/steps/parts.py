"""Build the parts that a setting chooses. A built-in part and a user's own come about in the same way."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import EVERY_KIND, Setting
from d2dpipe.cell.values.data import MeasuredPositions

_OWN_CODE = "d2dpipe.cell.own.calling"
"""It is imported by name, so that a cell of built-in parts does not depend on how a user's functions are loaded."""


def own_parts(setting: Setting) -> dict[str, OwnPart]:
    """Give the user's functions in a setting, by their kind."""
    return {kind: choice for kind, choice in _choices(setting).items() if isinstance(choice, OwnPart)}


def part_modules(setting: Setting) -> list[str]:
    """List the modules that build a setting's parts. No import leads to them, so a digest of code must name them."""
    choices = _choices(setting)
    modules = [EVERY_KIND[kind].module_name(choice) for kind, choice in choices.items()]
    if any(isinstance(choice, OwnPart) for choice in choices.values()):
        modules.append(_OWN_CODE)
    return modules


@contextmanager
def built(kind: str, setting: Setting, helpers: list[Path], n_jobs: int = 1) -> Iterator[Any]:
    """Build the setting's part of this kind, ready to use. The user's files that it imports join `helpers`."""
    choice = setting[kind]
    if not isinstance(choice, OwnPart):
        yield _built_in(kind, setting, n_jobs)
        return
    with importlib.import_module(_OWN_CODE).own_function(kind, choice, setting, helpers) as function:
        yield EVERY_KIND[kind].module(choice).build(function, choice.short_label)


def sketched(kind: str, setting: Setting) -> Any:
    """Build the same part without running any code of the user's. It can be asked about itself, but not be called."""
    choice = setting[kind]
    if not isinstance(choice, OwnPart):
        return _built_in(kind, setting, n_jobs=1)
    return EVERY_KIND[kind].module(choice).build(_not_loaded, choice.short_label)


def _choices(setting: Setting) -> dict[str, Any]:
    values = setting.as_dict()  # planning asks this of every step, and a dict answers sooner
    return {kind: values[kind] for kind in EVERY_KIND if kind in values}


def _built_in(kind: str, setting: Setting, n_jobs: int) -> Any:
    """Besides parameters, a part's `build` may take `n_jobs`, the number of cores that it may use."""
    name = setting[kind]
    if isinstance(name, MeasuredPositions):
        return EVERY_KIND[kind].module(name).build(name.points.frames, name.label)
    arguments = {}
    for argument in EVERY_KIND[kind].takes(name):
        if argument != "n_jobs" and argument not in setting:
            raise TypeError(f"the {kind} {name} takes {argument}, which is not declared in d2dpipe/cell/parameters.py")
        arguments[argument] = n_jobs if argument == "n_jobs" else setting[argument]
    return EVERY_KIND[kind].module(name).build(**arguments)


def _not_loaded(*arguments: object, **keywords: object) -> NoReturn:
    raise RuntimeError("this part was only sketched, so its function is not loaded")
