"""Build the parts that a setting chooses. A built-in part and a user's own come about in the same way."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from d2dpipe.cell.own.calling import own_function
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import EVERY_KIND, Setting
from d2dpipe.cell.values.data import MeasuredPositions


def own_parts(setting: Setting) -> dict[str, OwnPart]:
    """Give the user's functions in a setting, by their kind."""
    return {kind: setting[kind] for kind in EVERY_KIND if kind in setting and isinstance(setting[kind], OwnPart)}


def part_modules(setting: Setting) -> list[str]:
    """List the modules that build a setting's parts. No import leads to them, so a digest of code must name them."""
    return [EVERY_KIND[kind].module_name(setting[kind]) for kind in EVERY_KIND if kind in setting]


@contextmanager
def built(kind: str, setting: Setting, helpers: list[Path], n_jobs: int = 1) -> Iterator[Any]:
    """Build the setting's part of this kind, ready to use. The user's files that it imports join `helpers`."""
    choice = setting[kind]
    if not isinstance(choice, OwnPart):
        yield _built_in(kind, setting, n_jobs)
        return
    with own_function(kind, choice, setting, helpers) as function:
        yield EVERY_KIND[kind].module(choice).build(function, choice.short_label)


def sketched(kind: str, setting: Setting) -> Any:
    """Build the same part without running any code of the user's. It can be asked about itself, but not be called."""
    choice = setting[kind]
    if not isinstance(choice, OwnPart):
        return _built_in(kind, setting, n_jobs=1)
    return EVERY_KIND[kind].module(choice).build(_not_loaded, choice.short_label)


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
