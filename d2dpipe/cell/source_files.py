"""Read a Python file without running it: what it means, what it imports and which names it defines."""

import ast
import hashlib
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from d2dpipe.cell.other_measures import without_other_measures

_PATH = re.compile(r"([^\0\n:]{1,200})(?::\w+)?")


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
    return sha256(_canonical(without_other_measures(_parse(bytes_of(file), file), function)).encode())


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
