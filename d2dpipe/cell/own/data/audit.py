"""Tell listeners which files Python opens while a user's code runs, by Python's audit hook."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto
from functools import cache
from pathlib import Path
from typing import Any, Protocol

from d2dpipe.cell.own import own_files

_SYSTEM_FOLDERS = ("/dev/", "/etc/", "/proc/", "/sys/", "/usr/lib/", "/usr/share/", f"{sys.prefix}/share/")
_LIBRARIES_CACHES = {"__pycache__", "fontconfig", "matplotlib", ".matplotlib"}
_COMPILED = (".pyc", ".nbi", ".nbc")


class Access(Enum):
    READ = auto()
    UPDATE = auto()
    """The file is open for reading and writing, as a database or a memory map is even if it is only read."""
    WRITE = auto()
    SCRATCH = auto()
    """The file is made under a name that nobody else has, as a temporary one is."""
    LIST = auto()


class Listener(Protocol):
    def hear(self, access: Access, path: Path) -> None:
        """It is called just before the access, with the path as the code gave it."""


_LISTENERS: list[Listener] = []
_THIS_THREAD = threading.local()


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """It hears every thread, since the user's code may start its own."""
    _install_hook()
    _LISTENERS.append(listener)
    try:
        yield
    finally:
        _LISTENERS.remove(listener)


def is_data(path: Path) -> bool:
    """Tell whether a file with this absolute path could be the user's, and is not the system's or a library's."""
    if str(path).startswith(_SYSTEM_FOLDERS) or path.suffix in _COMPILED:
        return False
    return not own_files.is_installed(path) and _LIBRARIES_CACHES.isdisjoint(path.parts)


@cache
def _install_hook() -> None:
    """A hook cannot be removed, so a process gets one only when it first runs a user's code."""
    sys.addaudithook(_hook)


def _hook(event: str, arguments: tuple[Any, ...]) -> None:
    if not _LISTENERS or event not in _EVENTS or getattr(_THIS_THREAD, "in_hook", False):
        return
    access, path = _EVENTS[event](*arguments)
    # A number is a file that is open already. Python lists folders by itself to find modules.
    if not isinstance(path, str | bytes | os.PathLike) or _is_importing(access):
        return
    _THIS_THREAD.in_hook = True
    try:
        for listener in list(_LISTENERS):
            listener.hear(access, Path(os.fsdecode(path)))
    finally:
        _THIS_THREAD.in_hook = False


def _is_importing(access: Access) -> bool:
    if access != Access.LIST:
        return False
    caller = sys._getframe(2).f_code.co_filename
    return "importlib" in caller or caller == own_files.__file__


def _opened(path: object, mode: object, flags: int) -> tuple[Access, object]:
    if flags & os.O_EXCL and flags & os.O_RDWR:
        return Access.SCRATCH, path
    if flags & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND):
        return Access.WRITE, path
    return Access.UPDATE if flags & os.O_RDWR else Access.READ, path


_EVENTS: dict[str, Any] = {
    "open": _opened,
    "os.rename": lambda source, target, *folders: (Access.WRITE, target),
    "os.listdir": lambda folder: (Access.LIST, folder or os.curdir),
    "os.scandir": lambda folder: (Access.LIST, folder or os.curdir),
    "sqlite3.connect": lambda database: (Access.UPDATE, database),
}
