"""Keep a copy of a user's function, which runs only as a test, from changing the user's files.

This guards against accidents and not against malice. It cannot stop code in C, or another program that the copy starts.
"""

import builtins
import io
import os
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

_CHANGING_EVENTS = ("os.remove", "os.rename", "os.rmdir", "os.truncate", "shutil.rmtree")


class _Sandbox(NamedTuple):
    scratch: str
    """Temporary files go to this folder, and may be written."""
    refused: list[str]


_OPEN: list[_Sandbox] = []


@contextmanager
def sandbox() -> Iterator[list[str]]:
    """Discard what is printed or written with `open`, and refuse other changes. Give the list of those refused."""
    _install_hook()
    with ExitStack() as stack:
        box = _Sandbox(stack.enter_context(tempfile.TemporaryDirectory()), refused=[])
        stack.enter_context(redirect_stdout(io.StringIO()))
        stack.enter_context(redirect_stderr(io.StringIO()))
        stack.enter_context(_replaced(tempfile, "tempdir", box.scratch))
        stack.enter_context(_replaced(builtins, "open", _discarding_open))
        stack.enter_context(_replaced(io, "open", _discarding_open))
        stack.enter_context(_replaced(sqlite3, "connect", _connect_for_reading))
        _OPEN.append(box)
        stack.callback(_OPEN.pop)
        yield box.refused


@contextmanager
def _replaced(module: object, name: str, value: object) -> Iterator[None]:
    original = getattr(module, name)
    setattr(module, name, value)
    try:
        yield
    finally:
        setattr(module, name, original)


def _is_users(path: object) -> bool:
    """Tell whether the path lies outside the scratch folder of an open sandbox. A number is an open file."""
    if not _OPEN or not isinstance(path, str | bytes | os.PathLike):
        return False
    name = os.fsdecode(path)
    return name != os.devnull and not Path(name).absolute().is_relative_to(_OPEN[-1].scratch)


def _discarding_open(file: Any, mode: str = "r", *others: Any, _open: Any = open, **keywords: Any) -> Any:
    if _is_users(file) and set(mode) & set("wax"):
        file, mode = os.devnull, mode.replace("x", "w")
    return _open(file, mode, *others, **keywords)


def _connect_for_reading(database: Any, *others: Any, _connect: Any = sqlite3.connect, **keywords: Any) -> Any:
    connection = _connect(database, *others, **keywords)
    if database != ":memory:" and _is_users(database):
        connection.execute("PRAGMA query_only = ON")
    return connection


@cache
def _install_hook() -> None:
    sys.addaudithook(_refuse_changes)


def _refuse_changes(event: str, arguments: tuple[Any, ...]) -> None:
    if not _OPEN:
        return
    if event == "open":
        is_a_change = bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))
        paths = arguments[:1] if is_a_change else ()
    elif event in ("os.remove", "os.rmdir") and arguments[1] != -1:
        # The name is one within an open folder, as `shutil.rmtree` gives it. That has been judged by its own event.
        paths = ()
    else:
        paths = arguments[:2] if event in _CHANGING_EVENTS else ()
    if any(_is_users(path) and "__pycache__" not in str(path) for path in paths):
        _OPEN[-1].refused.append(event)
        raise PermissionError(f"a copy that is only tested may not change {paths[0]}")
