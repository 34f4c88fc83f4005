"""Read a Python file without running it: what it means, what it imports and which names it defines."""

import ast
import hashlib
import json
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

_PATH = re.compile(r"([^\0\n:]{1,200})(?::\w+)?")
_MOST_CACHED_FILES = 2000
# Code that mentions one of these may find a function without naming it.
_LOOKS_AROUND = frozenset(
    {"globals", "locals", "vars", "dir", "eval", "exec", "getattr", "__dict__", "__globals__", "__import__"}
    | {"modules", "importlib", "inspect", "runpy", "f_globals"}
)


class Import(NamedTuple):
    leading_dots: int
    name: str


@dataclass(frozen=True)
class SourceFile:
    raw: str
    """It digests the file's bytes."""
    meaning: str
    """It digests what the file does, and is blind to comments, docstrings, layout and the Python version."""
    imports: tuple[Import, ...]
    texts: tuple[str, ...]
    """These texts in the code could be a path or a part of one."""


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def bytes_of(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {file}: {error.strerror}") from None


def read_source(file: Path) -> SourceFile:
    return _read(bytes_of(file), file)


def meaning_for(file: Path, function: str) -> str:
    """Digest the file like `SourceFile.meaning`, but without the measures that this function does not use."""
    return sha256(_canonical(_without_other_measures(_parse(bytes_of(file), file), function)).encode())


def defined_names(file: Path) -> set[str]:
    """List the names that a file may define, without running it. They include `*` if it imports one."""
    names = set()
    waiting: list[ast.AST] = [_parse(bytes_of(file), file)]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.ImportFrom):
            names.update(alias.asname or alias.name for alias in node.names)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        else:
            waiting += ast.iter_child_nodes(node)
    return names


class SourceCache:
    """It remembers on disk what each of this package's files means, since parsing them all would delay every run.

    An entry is filed under a digest of the file's bytes, so it cannot go stale. An unusable cache costs only time.
    """

    def __init__(self) -> None:
        self._has_news = False

    def read(self, file: Path) -> SourceFile:
        """Give what `read_source` gives, but for the texts, which count only in a user's files."""
        raw = sha256(bytes_of(file))
        if raw in self._entries:
            return self._entries[raw]
        source = read_source(file)
        self._entries[source.raw] = SourceFile(source.raw, source.meaning, source.imports, texts=())
        self._has_news = True
        return self._entries[source.raw]

    def save(self) -> None:
        if not self._has_news:
            return
        self._has_news = False
        latest = list(self._entries.values())[-_MOST_CACHED_FILES:]
        text = json.dumps([[source.raw, source.meaning, source.imports] for source in latest])
        with suppress(OSError, RuntimeError):  # the second if there is no home
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self._path.parent) as folder:
                draft = Path(folder) / "draft"
                draft.write_text(text)
                draft.replace(self._path)

    @cached_property
    def _path(self) -> Path:
        """Other rules for reading a file have another cache."""
        home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        rules = sha256(bytes_of(Path(__file__)))[:20]
        return Path(home) / "d2dpipe" / f"sources-{rules}.json"

    @cached_property
    def _entries(self) -> dict[str, SourceFile]:
        try:
            return {
                raw: SourceFile(raw, meaning, tuple(Import(*each) for each in imports), texts=())
                for raw, meaning, imports in json.loads(self._path.read_text())
            }
        except (OSError, RuntimeError, ValueError, TypeError):
            return {}


def _parse(source: bytes, file: Path) -> ast.Module:
    try:
        return ast.parse(source, file)
    except (SyntaxError, ValueError) as error:
        raise ValueError(f"{file} is not valid Python: {error}") from None


@lru_cache(maxsize=512)
def _read(source: bytes, file: Path) -> SourceFile:
    tree = _parse(source, file)
    imports = []
    texts = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [Import(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            imports += [Import(node.level, f"{node.module or ''}.{alias.name}") for alias in node.names]
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and (path := _PATH.fullmatch(node.value)):
            texts.append(path[1])
    meaning = sha256(_canonical(tree).encode())
    return SourceFile(sha256(source), meaning, tuple(imports), tuple(texts))


def _canonical(node: object) -> str:
    """Dump a tree without what differs between versions of Python: empty fields, and empty text in f-strings."""
    if isinstance(node, list):
        return ",".join(_canonical(item) for item in node if not _is_prose(item))
    if isinstance(node, ast.Constant):
        return f"Constant({node.value!a})"
    if isinstance(node, ast.JoinedStr):
        parts = (part.value if isinstance(part, ast.Constant) else f"\0{_canonical(part)}\0" for part in node.values)
        return "f" + ascii("".join(map(str, parts)))
    if isinstance(node, ast.AST):
        fields = ((name, _canonical(value)) for name, value in sorted(ast.iter_fields(node)) if value is not None)
        return f"{type(node).__name__}({';'.join(f'{name}={text}' for name, text in fields if text)})"
    return ascii(node)


def _is_prose(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant) and isinstance(node.value.value, str)


def _without_other_measures(module: ast.Module, function: str) -> ast.Module:
    """Take out the measures that `function` does not use, and the functions that only those use.

    A file often holds several measures, and perhaps a policy too. Without this, adding or editing one measure would
    compute them all again. Unless it is certain that a measure is unused, it stays.

    A measure is a plain `def` whose first argument is called `drop`. Its `units` go with it.
    """
    plain = [statement for statement in module.body if _is_plain_function(statement)]
    measures = [each.name for each in plain if isinstance(each, ast.FunctionDef) and _takes_a_drop(each)]
    owned: dict[str, list[ast.stmt]] = {}
    for statement in plain + [statement for statement in module.body if _sets_units(statement)]:
        owned.setdefault(_owner_of(statement), []).append(statement)

    of_measures = _reached(measures, owned) & owned.keys()
    optional = {statement for name in of_measures for statement in owned[name]}
    others = [statement for statement in module.body if statement not in optional]
    needed = _reached([function, *_mentions(others)], owned)
    if needed & _LOOKS_AROUND:
        return module
    kept = [statement for statement in module.body if statement not in optional or _owner_of(statement) in needed]
    return ast.Module(kept, type_ignores=[])


def _is_plain_function(statement: ast.stmt) -> bool:
    """Tell whether it is a `def` that runs no code as it is defined."""
    if not isinstance(statement, ast.FunctionDef) or statement.decorator_list:
        return False
    return not any(isinstance(node, ast.Call | ast.NamedExpr) for node in ast.walk(statement.args))


def _takes_a_drop(function: ast.FunctionDef) -> bool:
    arguments = [*function.args.posonlyargs, *function.args.args]
    return len(arguments) >= 2 and arguments[0].arg == "drop"


def _sets_units(statement: ast.stmt) -> bool:
    match statement:
        case ast.Assign([ast.Attribute(ast.Name(), "units")], ast.Constant()):
            return True
    return False


def _owner_of(statement: ast.stmt) -> str:
    """Give the function that a statement defines, or whose units it sets."""
    if isinstance(statement, ast.FunctionDef):
        return statement.name
    return next(node.id for node in ast.walk(statement) if isinstance(node, ast.Name))


def _reached(names: Iterable[str], owned: dict[str, list[ast.stmt]]) -> set[str]:
    """List these names, and all that the functions among them mention, directly or not."""
    reached = set()
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        if name not in reached:
            reached.add(name)
            waiting += _mentions(owned.get(name, []))
    return reached


def _mentions(statements: Iterable[ast.stmt]) -> Iterator[str]:
    """List every name in the code.

    Of the attributes only those count that look around, or `drop.rate` would keep `rate`.
    """
    for statement in statements:
        for node in ast.walk(statement):
            if isinstance(node, ast.Name):
                yield node.id
            elif isinstance(node, ast.alias):
                yield node.name
            elif isinstance(node, ast.ImportFrom):
                yield node.module or ""
            elif isinstance(node, ast.Attribute) and node.attr in _LOOKS_AROUND:
                yield node.attr
