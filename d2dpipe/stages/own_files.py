"""Run a user's Python file afresh, so that neither an earlier cell's state nor an earlier edit reaches this cell."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType

_LIBRARIES = (Path(os.__file__).resolve().parent, Path(__file__).resolve().parents[1])


@contextmanager
def imported(file: Path, name: str, helpers: list[Path]) -> Iterator[ModuleType]:
    """The file as a module of this name. The user's other files that it imports are added to `helpers`."""
    set_aside, no_bytecode = _forget_modules(file.parent), sys.dont_write_bytecode
    search_path, loaded = list(sys.path), set(sys.modules)
    module = ModuleType(name)
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(file.parent))
    sys.dont_write_bytecode = True
    run: list[ModuleType] = []
    try:
        with _noting_modules(run):
            exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))
            yield module
    finally:
        sys.dont_write_bytecode = no_bytecode
        del sys.modules[module.__name__]
        folders = [file.parent, *(Path(entry).resolve() for entry in sys.path if entry not in search_path)]
        added = [(name, sys.modules[name]) for name in sys.modules.keys() - loaded]
        for known_as, helper in (*added, *(("", helper) for helper in run)):
            if (source := users_source(helper)) and any(map(source.is_relative_to, folders)):
                helpers.append(source)
                sys.modules.pop(known_as, None)
        sys.path[:] = search_path
        _forget_modules(file.parent)
        sys.modules.update(set_aside)


@contextmanager
def _noting_modules(run: list[ModuleType]) -> Iterator[None]:
    """Note each module that is run from source, since one that importlib loads by its path is not in `sys.modules`."""
    execute = SourceFileLoader.exec_module

    def note(loader: SourceFileLoader, module: ModuleType) -> None:
        run.append(module)
        execute(loader, module)

    SourceFileLoader.exec_module = note  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        SourceFileLoader.exec_module = execute  # type: ignore[method-assign]


def users_source(module: ModuleType) -> Path | None:
    """The module's file, if it is Python of the user's own, and no part of Python or of an installed package."""
    source = Path(getattr(module, "__dict__", {}).get("__file__") or "").resolve()
    installed = {"site-packages", "dist-packages"} & set(source.parts) or any(map(source.is_relative_to, _LIBRARIES))
    return source if source.suffix == ".py" and not installed else None


def _forget_modules(folder: Path) -> dict[str, ModuleType]:
    """Take out of Python's memory this folder's modules, which would outlive an edit, and any that would hide them."""
    beside = {path.name.removesuffix(".py") for path in folder.iterdir()} - {"d2dpipe", "__main__"}
    importable = {
        name for name in beside if (folder / f"{name}.py").exists() or (folder / name / "__init__.py").exists()
    }
    return {
        name: sys.modules.pop(name)
        for name, module in list(sys.modules.items())
        if (top := name.partition(".")[0]) in beside
        and (top in importable or str(getattr(module, "__file__", "")).startswith(str(folder / top)))
    }
