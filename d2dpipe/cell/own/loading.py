"""Run a user's Python file afresh, so that neither an earlier cell's state nor an earlier edit reaches this cell."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from importlib.machinery import NamespaceLoader
from pathlib import Path
from types import CodeType, ModuleType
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
    sys.path[:] = _search_path(file.parent, _rivals(file.parent))
    sys.dont_write_bytecode = True
    _OPEN_FOLDERS.append(file.parent)
    try:
        exec(_compiled(file.read_bytes(), file), vars(module))
        yield module
    finally:
        _OPEN_FOLDERS.pop()
        sys.dont_write_bytecode = no_bytecode
        del sys.modules[module.__name__]
        folders = [file.parent, *(Path(entry).resolve() for entry in sys.path if entry not in search_path)]
        helpers += _forget_helpers(sys.modules.keys() - loaded, folders)
        sys.path[:] = search_path
        _forget_modules(file.parent)
        sys.modules.update(set_aside)


def with_its_modules(function: Callable[..., Any], folder: Path) -> Callable[..., Any]:
    """As it runs, a function must import its own folder's modules, even if a later part has some of the same names."""
    own = _forget_modules(folder)
    sys.modules.update(own)
    n_open = len(_OPEN_FOLDERS)

    @cache
    def hidden_by(later: tuple[Path, ...]) -> list[Path]:
        rivals = _rivals(folder)
        return rivals if set(rivals) & set(later) else []

    def call(*arguments: Any) -> Any:
        rivals = hidden_by(tuple(_OPEN_FOLDERS[n_open:]))
        if not rivals:
            return function(*arguments)
        set_aside = _forget_modules(folder)
        sys.modules.update(own)
        search_path = list(sys.path)
        sys.path[:] = _search_path(folder, rivals)
        try:
            return function(*arguments)
        finally:
            sys.path[:] = search_path
            own.update(_forget_modules(folder))
            sys.modules.update(set_aside)

    return call


@lru_cache(maxsize=64)
def _compiled(source: bytes, file: Path) -> CodeType:
    return compile(source, file, "exec", dont_inherit=True)


def _rivals(folder: Path) -> list[Path]:
    """List the other open folders that have a module of the same name as one in this folder."""
    return [
        other
        for other in _OPEN_FOLDERS
        if other != folder
        and any(_has_code(folder, name) and _has_code(other, name) for name in _beside(folder) & _beside(other))
    ]


def _search_path(folder: Path, rivals: list[Path]) -> list[str]:
    """To come first is not enough: Python prefers any later `lib.py` to a `lib/` that has no `__init__.py`."""
    left_out = set(map(str, rivals))
    return [str(folder), *(entry for entry in sys.path if entry not in left_out)]


def _forget_helpers(names: set[str], folders: list[Path]) -> list[Path]:
    """Take out of Python's memory those of the modules that lie in these folders, and give their files."""
    sources = {name: users_source(sys.modules[name]) for name in names}
    helpers = {name: source for name, source in sources.items() if source and any(map(source.is_relative_to, folders))}
    # A package holds its modules as attributes, through which `from lib import helper` would find them again.
    namespaces = [name for name in names if _is_namespace(sys.modules[name])]
    holders = [name for name in namespaces if any(helper.startswith(f"{name}.") for helper in helpers)]
    for name in [*helpers, *holders]:
        del sys.modules[name]
    return list(helpers.values())


def _forget_modules(folder: Path) -> dict[str, ModuleType]:
    """Take out of Python's memory this folder's modules, which would outlive an edit, and any that would hide them."""
    tops = {name for name in _beside(folder) if _would_be_imported(folder, name)}
    names = [name for name in list(sys.modules) if name.partition(".")[0] in tops]
    return {name: sys.modules.pop(name) for name in names}


def _would_be_imported(folder: Path, name: str) -> bool:
    """Tell whether a module of this name is in memory, and an import from this folder should find another or none."""
    module = sys.modules.get(name)
    if module is None:
        return False
    if _has_module(folder, name) or str(getattr(module, "__file__", "")).startswith(str(folder / name)):
        return True
    # A folder without `__init__.py` never hides a library.
    return (_is_namespace(module) or users_source(module) is not None) and _has_code(folder, name)


def _is_namespace(module: ModuleType) -> bool:
    """Tell whether it stands for a folder without `__init__.py`."""
    return isinstance(getattr(module, "__dict__", {}).get("__loader__"), NamespaceLoader)


def _beside(folder: Path) -> set[str]:
    return {path.name.removesuffix(".py") for path in folder.iterdir()} - {"d2dpipe", "__main__"}


def _has_module(folder: Path, name: str) -> bool:
    return (folder / f"{name}.py").exists() or (folder / name / "__init__.py").exists()


def _has_code(folder: Path, name: str) -> bool:
    """Tell whether the name is that of a module, or of a folder with Python files at any depth."""
    return name.isidentifier() and (_has_module(folder, name) or any((folder / name).rglob("*.py")))
