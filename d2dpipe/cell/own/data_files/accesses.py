"""Hear how a user's code uses the disk.

Python's audit hook tells of the files that are opened and the folders that are listed. It is silent on a look for a
file, so the three functions of `os` that all such looks go through are wrapped.
"""

import glob
import os
import sys
import threading
from collections.abc import Callable
from enum import Enum, auto
from functools import cache
from pathlib import Path
from types import CodeType, FrameType
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from d2dpipe.support.installation import PACKAGE, is_installed


class Use(Enum):
    READ = auto()
    UPDATE = auto()
    """The file is open for reading and writing, as a database or a memory map is even if it is only read."""
    WRITE = auto()
    SCRATCH = auto()
    """The file is made under a name that nobody else has, as a temporary one is."""
    LOOK = auto()
    """The code asks whether the path exists."""
    LIST = auto()
    GLOB = auto()


class Access(NamedTuple):
    use: Use
    path: Any
    """It is as the code gave it. A number stands for a file that is open already."""
    pattern: Any = ""


LISTENERS: list[Callable[[Access], None]] = []
"""Each is called just before an access by any thread."""
_THIS_THREAD = threading.local()


@cache
def start_hearing() -> None:
    """A hook cannot be removed, so a process gets one only when it first runs a user's code."""
    sys.addaudithook(_hook)
    for name in ("stat", "lstat", "access"):
        original = getattr(os, name)
        heard = _HeardLook(original)
        setattr(os, name, heard)
        for able in (os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks, os.supports_effective_ids):
            if original in able:
                able.add(heard)


def is_asked_by_the_user() -> bool:
    """Tell whether the user's code is behind the look or the listing that a listener is being told of.

    It is not if an import or d2dpipe is. Nor do the steps of a glob count, whose pattern says more than they do.
    """
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code is not _tell.__code__:
        frame = frame.f_back
    is_glob = _THIS_THREAD.use == Use.GLOB
    while frame:
        code = frame.f_code
        if code.co_filename != __file__:
            if _is_users(code.co_filename):
                return True
            if code.co_filename.startswith(_NOT_FOR_THE_USER) or (_is_globbing(code) and not is_glob):
                return False
        frame = frame.f_back
    return True


_NOT_FOR_THE_USER = ("<frozen importlib", f"{PACKAGE}{os.sep}")


@cache
def _is_users(file: str) -> bool:
    return not file.startswith(("<frozen ", *_NOT_FOR_THE_USER)) and not is_installed(Path(os.path.realpath(file)))


def _is_globbing(code: CodeType) -> bool:
    return code.co_filename == glob.__file__ or code.co_qualname in ("Path.glob", "Path.rglob")


class _HeardLook:
    """Like the built-in function that it stands for, it is pickled by name and does not become a method in a class."""

    def __init__(self, look: Callable[..., Any]) -> None:
        self.__wrapped__ = look
        self.__name__ = look.__name__
        self.__module__ = "os"

    def __call__(self, path: Any, *arguments: Any, **options: Any) -> Any:
        if LISTENERS and options.get("dir_fd") is None:
            _tell(Access(Use.LOOK, path))
        return self.__wrapped__(path, *arguments, **options)

    def __reduce__(self) -> str:
        return self.__name__


def _hook(event: str, arguments: tuple[Any, ...]) -> None:
    if LISTENERS and event in _EVENTS:
        _tell(_EVENTS[event](*arguments))


def _tell(access: Access) -> None:
    """What a listener itself does on the disk is not told."""
    if getattr(_THIS_THREAD, "use", None) or not isinstance(access.path, str | bytes | os.PathLike):
        return
    _THIS_THREAD.use = access.use
    try:
        for listener in list(LISTENERS):
            listener(Access(access.use, os.fsdecode(access.path), os.fsdecode(access.pattern)))
    finally:
        _THIS_THREAD.use = None


def _opened(path: object, mode: object, flags: int) -> Access:
    if flags & os.O_EXCL and flags & os.O_RDWR:
        return Access(Use.SCRATCH, path)
    if flags & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND):
        return Access(Use.WRITE, path)
    return Access(Use.UPDATE if flags & os.O_RDWR else Use.READ, path)


def _connected(database: object) -> Access:
    """SQLite also takes an address, such as `file:own.db?mode=ro`."""
    if isinstance(database, str) and database.startswith("file:"):
        database = unquote(urlsplit(database).path)
    return Access(Use.UPDATE, database)


def _changed(path: object, open_folder: int | None) -> Access:
    """A path from an open folder cannot be placed."""
    return Access(Use.WRITE, path if open_folder in (None, -1) else None)


_EVENTS: dict[str, Callable[..., Access]] = {
    "open": _opened,
    "os.rename": lambda source, target, *folders: Access(Use.WRITE, target),
    "os.mkdir": lambda path, mode, open_folder: _changed(path, open_folder),
    "os.remove": _changed,
    "os.listdir": lambda folder: Access(Use.LIST, folder or os.curdir),
    "os.scandir": lambda folder: Access(Use.LIST, folder or os.curdir),
    "glob.glob/2": lambda pattern, recursive, folder, open_folder: Access(Use.GLOB, folder or os.curdir, pattern),
    "pathlib.Path.glob": lambda folder, pattern: Access(Use.GLOB, folder, pattern),
    "pathlib.Path.rglob": lambda folder, pattern: Access(Use.GLOB, folder, f"**/{pattern}"),
    "sqlite3.connect": _connected,
}
