"""Run a user's Python file afresh, so that neither an earlier cell's state nor an earlier edit reaches this cell."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from d2dpipe.support.installation import users_source

_OPEN_FOLDERS: list[Path] = []
"""These folders hold the files that are imported at present. An import finds the last one's modules first."""


@contextmanager
def imported(file: Path, name: str, helpers: list[Path]) -> Iterator[ModuleType]:
    """Run the file as a module of this name. The user's other files that it imports are added to `helpers`."""
    set_aside = _forget_modules(file.parent)
    no_bytecode = sys.dont_write_bytecode
    search_path = list(sys.path)
    loaded = set(sys.modules)
    while name in sys.modules:  # several measures are loaded at once
        name += "_"
    module = ModuleType(name)
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(file.parent))
    sys.dont_write_bytecode = True
    _OPEN_FOLDERS.append(file.parent)
    try:
        exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))
        yield module
    finally:
        _OPEN_FOLDERS.pop()
        sys.dont_write_bytecode = no_bytecode
        del sys.modules[module.__name__]
        folders = [file.parent, *(Path(entry).resolve() for entry in sys.path if entry not in search_path)]
        for added in sys.modules.keys() - loaded:
            source = users_source(sys.modules[added])
            if source and any(map(source.is_relative_to, folders)):
                helpers.append(source)
                del sys.modules[added]
        sys.path[:] = search_path
        _forget_modules(file.parent)
        sys.modules.update(set_aside)


def with_its_modules(function: Callable[..., Any], folder: Path) -> Callable[..., Any]:
    """As it runs, a function must import its own folder's modules, even if a later part has some of the same names."""
    own = _forget_modules(folder)
    sys.modules.update(own)

    @cache
    def hidden_by(other: Path) -> bool:
        return other != folder and any(_has_module(folder, n) and _has_module(other, n) for n in _beside(folder))

    def call(*arguments: Any) -> Any:
        if not hidden_by(_OPEN_FOLDERS[-1]):
            return function(*arguments)
        set_aside = _forget_modules(folder)
        sys.modules.update(own)
        sys.path.insert(0, str(folder))
        try:
            return function(*arguments)
        finally:
            sys.path.remove(str(folder))
            own.update(_forget_modules(folder))
            sys.modules.update(set_aside)

    return call


def _forget_modules(folder: Path) -> dict[str, ModuleType]:
    """Take out of Python's memory this folder's modules, which would outlive an edit, and any that would hide them."""
    beside = _beside(folder)
    forgotten = {}
    for name, module in list(sys.modules.items()):
        top = name.partition(".")[0]
        if top not in beside:
            continue
        comes_from_here = str(getattr(module, "__file__", "")).startswith(str(folder / top))
        if comes_from_here or _has_module(folder, top):
            forgotten[name] = sys.modules.pop(name)
    return forgotten


def _beside(folder: Path) -> set[str]:
    names = os.listdir(folder)  # noqa: PTH208 (the watch on data files goes by who called this)
    return {name.removesuffix(".py") for name in names} - {"d2dpipe", "__main__"}


def _has_module(folder: Path, name: str) -> bool:
    return (folder / f"{name}.py").exists() or (folder / name / "__init__.py").exists()
