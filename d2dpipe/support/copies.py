"""Copy a user's function, for a worker process or for a later figure. cloudpickle is imported only to do so."""

import dis
import importlib.util
import io
import pickletools
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import CodeType
from typing import Any, TypeVar

from d2dpipe.support.installation import is_installed, users_source

Wanted = TypeVar("Wanted")

_MOST_REMEMBERED_BYTES = 4 * 10**6


def pickled(value: object) -> bytes | None:
    """Copy a value, or give None if it refers to something that cannot be copied.

    Of a module, it holds only the name.
    """
    import cloudpickle

    with suppress(Exception):
        return bytes(cloudpickle.dumps(value))
    return None


def pickled_with_modules(value: object) -> bytes | None:
    """Copy a value together with what it uses of the user's modules, as that is in memory.

    A worker would import such a module from its file, or keep an earlier import, and either may be other code. So a
    function that imports one as it runs gives None too.
    """
    import cloudpickle

    registered: set[str] = set()
    try:
        while True:
            copy = pickled(value)
            still_by_name = _with_packages(texts_in(copy)) - cloudpickle.list_registry_pickle_by_value()
            if not still_by_name:
                return None if copy and _imports_users_module(value) else copy
            for name in still_by_name:
                cloudpickle.register_pickle_by_value(sys.modules[name])
            registered |= still_by_name
    finally:
        for name in registered:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])


def objects_in(value: object, wanted: type[Wanted]) -> list[Wanted] | None:
    """List the objects of this type that a copy of the value would hold, or give None if it cannot be copied."""
    import cloudpickle

    found: dict[int, Wanted] = {}

    class Finder(cloudpickle.Pickler):
        def persistent_id(self, each: Any) -> None:
            """The pickler asks this of every object."""
            if isinstance(each, wanted):
                found[id(each)] = each

    with suppress(Exception):
        # With a callback for them, the contents of arrays are not copied.
        Finder(io.BytesIO(), protocol=5, buffer_callback=lambda buffer: None).dump(value)
        return list(found.values())
    return None


def texts_in(copy: bytes | None) -> set[str]:
    """List the texts in a copy. The names of the modules that it refers to are among them."""
    if not copy:
        return set()
    read = _texts_in if len(copy) <= _MOST_REMEMBERED_BYTES else _texts_in.__wrapped__
    return set(read(copy))


@lru_cache(maxsize=16)
def _texts_in(copy: bytes) -> frozenset[str]:
    """Each cell copies its function again, and a long table of texts is slow to read."""
    return frozenset(text for _, text, _ in pickletools.genops(copy) if isinstance(text, str))


def users_modules(names: Iterable[str]) -> dict[str, Path]:
    """List those of the names that are imported modules of the user's, each with its file."""
    imported = (name for name in names if name in sys.modules and name != "__main__")
    sources = {name: users_source(sys.modules[name]) for name in imported}
    return {name: source for name, source in sources.items() if source and source.is_file()}


def _with_packages(names: set[str]) -> set[str]:
    """Pick the user's modules, and the packages among the names that hold one. Such a package may have no file."""
    modules = set(users_modules(names))
    imported = names & sys.modules.keys()
    return modules | {name for name in imported if any(module.startswith(f"{name}.") for module in modules)}


def _imports_users_module(value: object) -> bool:
    """Tell whether any code that is copied with the value has an `import` of a module that is not installed."""
    instructions = (each for code in objects_in(value, CodeType) or () for each in dis.get_instructions(code))
    imported = {each.argval for each in instructions if each.opname == "IMPORT_NAME"}
    return not all(_is_a_library(name.partition(".")[0]) for name in imported)


def _is_a_library(module: str) -> bool:
    """The name is empty in a relative import."""
    if module in sys.stdlib_module_names:
        return True
    with suppress(ImportError, ValueError):
        spec = importlib.util.find_spec(module)
        return bool(spec and spec.origin and is_installed(Path(spec.origin).resolve()))
    return False
