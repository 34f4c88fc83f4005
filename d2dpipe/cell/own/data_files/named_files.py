"""Find the files that the texts in a user's code name. A reader written in C opens them without Python seeing it."""

import ast
import glob
import os
import re
import sys
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from d2dpipe.cell.code_digest import named_folders, texts_leading_into, users_code_of
from d2dpipe.cell.own.data_files.listings import Listing
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.source_files import bytes_of
from d2dpipe.support import copies
from d2dpipe.support.installation import is_installed

_SYSTEM_FOLDERS = ("/dev/", "/etc/", "/proc/", "/sys/", "/usr/lib/", "/usr/share/", f"{sys.prefix}/share/")
_LIBRARIES_CACHES = {"__pycache__", "fontconfig", "matplotlib", ".matplotlib"}
_COMPILED = (".pyc", ".nbi", ".nbc")
_COULD_BE_A_PATH = re.compile(r"[^\0\n]{1,1000}")
_HAS_A_SUFFIX = re.compile(r"[^\s*?]*\w\.[A-Za-z]\w{0,7}")
_MOST_NAMES = 50
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_ASSIGNMENTS = (ast.Assign, ast.AnnAssign)


class Named(NamedTuple):
    """Paths are absolute."""

    files: set[Path]
    """These named files exist, or their texts look like a file's name and may yet come to be one."""
    listings: set[Listing]
    """These stand for a long table of such names, which would cost each cell too much one by one."""


def named_by(part: OwnPart) -> Named:
    texts, names, patterns = _sorted_out(frozenset(_texts_of(part)))
    nearby = {part.folder, Path.cwd()}
    folders = named_folders(texts, part.folder) | named_folders(texts, part.folder.parent)
    candidates = ((folder, text) for folder in folders for text in texts_leading_into(folder, texts))
    files = {file for folder, text in candidates for file in _files_at(folder, text)}
    files |= {folder / name for folder in nearby for name in names}
    return Named(
        {Path(os.path.normpath(file)) for file in files if file.suffix != ".py" and is_data(file)},
        {Listing(folder, pattern) for folder in nearby for pattern in patterns},
    )


@lru_cache(maxsize=64)
def _sorted_out(all_texts: frozenset[str]) -> tuple[tuple[str, ...], list[str], set[str]]:
    """Give the texts that could be paths, those that look like a file's name, and patterns in place of many such."""
    texts = sorted({os.path.expanduser(text) for text in all_texts if _COULD_BE_A_PATH.fullmatch(text)})  # noqa: PTH111
    # In f"{folder}/town.nc", the text starts with a slash and is yet no absolute path.
    texts += [text.lstrip("/") for text in texts if text.startswith("/") and text.strip("/")]
    names = [text for text in texts if _HAS_A_SUFFIX.fullmatch(text)]
    if len(names) <= _MOST_NAMES:
        return tuple(texts), names, set()
    elsewhere = [name for name in names if name.startswith(("/", "."))]
    below = [Path(name) for name in names if not name.startswith(("/", "."))]
    patterns = {"*/" * (len(path.parts) - 1) + f"*{path.suffix}" for path in below}
    if len(patterns) > _MOST_NAMES:
        patterns = {pattern.rpartition(".")[0] for pattern in patterns}
    return tuple(texts), elsewhere, patterns


def is_data(path: Path) -> bool:
    """Tell whether a file with this absolute path could be the user's, and is not the system's or a library's."""
    if str(path).startswith(_SYSTEM_FOLDERS) or path.suffix in _COMPILED:
        return False
    return not is_installed(path) and _LIBRARIES_CACHES.isdisjoint(path.parts)


def _files_at(folder: Path, text: str) -> Iterator[Path]:
    """Find the file of this name, those that match it as a pattern, or those in a folder such as x.zarr."""
    path = folder / text
    if os.path.isfile(path):  # noqa: PTH113 (pathlib's raises for a name that is too long)
        yield path
    elif _HAS_A_SUFFIX.fullmatch(text) and os.path.isdir(path):  # noqa: PTH112
        yield from filter(Path.is_file, path.rglob("*"))
    elif "*" in text and _HAS_A_SUFFIX.fullmatch(text.replace("*", "x")):
        yield from (folder / name for name in glob.glob(text, root_dir=folder))  # noqa: PTH207


def _texts_of(part: OwnPart) -> set[str]:
    """List the texts in the part's arguments, its function, all that this refers to, and its helper modules."""
    texts = {value for _, value in part.arguments if isinstance(value, str)}
    if not part.file:
        return texts | copies.texts_in(part.packed() or part.pickled())
    given = frozenset(name for name, _ in part.arguments)
    for file in map(Path, users_code_of(part.file).files):
        function = part.name if file == part.file else None
        texts |= _texts_in(bytes_of(file), function, given)
    return texts


@lru_cache(maxsize=64)
def _texts_in(source: bytes, function: str | None, given: frozenset[str]) -> frozenset[str]:
    """List the texts that the function can reach with these arguments given. Without a function, list all."""
    statements = [statement for statement in ast.parse(source).body if not _is_for_scripts(statement)]
    for statement in statements:
        if isinstance(statement, ast.FunctionDef) and statement.name == function:
            _drop_defaults(statement.args, given)
    reached = statements if function is None else _reached_from(function, statements)
    constants = (node.value for node in _nodes(reached) if isinstance(node, ast.Constant))
    return frozenset(value for value in constants if isinstance(value, str))


def _drop_defaults(arguments: ast.arguments, given: frozenset[str]) -> None:
    """The default of an argument that is given names no file of this cell."""
    positional = [*arguments.posonlyargs, *arguments.args]
    with_default = zip(reversed(positional), reversed(arguments.defaults), strict=False)
    arguments.defaults = [default for argument, default in with_default if argument.arg not in given]
    by_keyword = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    arguments.kw_defaults = [default for argument, default in by_keyword if argument.arg not in given]


def _is_for_scripts(statement: ast.stmt) -> bool:
    """Such a block never runs in a cell. It may well name the dataset that the cell goes into."""
    return isinstance(statement, ast.If) and ast.unparse(statement.test) == "__name__ == '__main__'"


def _reached_from(function: str, statements: list[ast.stmt]) -> list[ast.stmt]:
    """List all the file's statements but the definitions that are never used.

    Another function's data is left out so.
    """
    waiting = [statement for statement in statements if _defined_by(statement)]
    reached = [statement for statement in statements if not _defined_by(statement)]
    while True:
        used = {function, *(node.id for node in _nodes(reached) if isinstance(node, ast.Name))}
        needed = [statement for statement in waiting if _defined_by(statement) & used]
        if not needed:
            return reached
        reached += needed
        waiting = [statement for statement in waiting if statement not in needed]


def _defined_by(statement: ast.stmt) -> set[str]:
    """List the names that a statement defines, if that is all it does. A decorator might file its function anywhere."""
    if isinstance(statement, _DEFINITIONS) and not statement.decorator_list:
        return {statement.name}
    if isinstance(statement, _ASSIGNMENTS):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        if all(isinstance(target, ast.Name) for target in targets):
            return {node.id for node in targets if isinstance(node, ast.Name)}
    return set()


def _nodes(statements: Iterable[ast.stmt]) -> Iterator[ast.AST]:
    for statement in statements:
        yield from ast.walk(statement)
