"""Find out the arguments and the labels of a user's function, without running their file in this process.

The file's text is read where that is enough. Otherwise a child process runs the file, which may print, exit, crash or
change its process in any way. None of that must reach the one that plans a run.
"""

import ast
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar, cast

from d2dpipe.cell.own.arguments import Signature, signature_of
from d2dpipe.cell.own.loading import imported
from d2dpipe.cell.own.part import OwnPart
from d2dpipe.cell.parameters import MEASURE
from d2dpipe.cell.source_files import bytes_of
from d2dpipe.support.installation import users_line

Answer = TypeVar("Answer")

_CHILD = "import sys; from d2dpipe.cell.own.inspection import answer; answer(sys.argv[1])"
_MOST_IMPORTS_FOLLOWED = 5
_NO_UNITS = "1"


@dataclass(frozen=True)
class FunctionInRole:
    """One function of a user's can serve as several kinds of part, and each of those is a role."""

    kind: str
    """The kind is `policy`, for example."""
    part: OwnPart
    n_documented: int
    """d2dpipe gives it this many arguments by position."""

    def __str__(self) -> str:
        return f"{self.kind} {self.part.short_label}"


class Inspector:
    """It runs a function's file once at most, so make a new one for each run."""

    def __init__(self) -> None:
        self._found: dict[FunctionInRole, Signature] = {}

    def guessed(self, function: FunctionInRole) -> Signature:
        """Give as much of the signature as can be known without running a file."""
        part = function.part
        if not part.file:
            return signature_of(part.function, function.n_documented)
        return self._found.get(function) or _written_signature(part.file, part.name, function.n_documented)

    def found(self, function: FunctionInRole) -> Signature:
        """Give the true signature. Raises ValueError if the file has to be run and fails."""
        signature = self.guessed(function)
        if not signature.certain:
            signature = _ask_a_child(function, partial(signature_of, n_documented=function.n_documented))
            self._found[function] = signature
        return signature


@dataclass(frozen=True)
class MeasureLabels:
    """A figure must know these of a measure before any drop is drawn."""

    long_name: str = ""
    """The long name is the first line of the docstring, if there is one."""
    units: str = _NO_UNITS


def labels_of(function: object) -> MeasureLabels:
    """A partial has the labels of the function that it wraps, unless it was given its own."""
    holders = [function]
    while isinstance(holders[-1], partial):
        holders.append(holders[-1].func)
    docstrings = [vars(each).get("__doc__") if isinstance(each, partial) else each.__doc__ for each in holders]
    units = [getattr(each, "units", None) for each in holders]
    return _labels(next(filter(None, docstrings), None), next(filter(None, units), None))


def own_labels(part: OwnPart) -> MeasureLabels:
    """Read the labels from the text of the user's file where that is certain.

    Otherwise a child process runs the file.
    """
    if not part.file:
        return labels_of(part.function)
    is_a_plain_def = _written_signature(part.file, part.name, len(MEASURE.arguments)).certain
    written = _written_labels(ast.parse(bytes_of(part.file)), part.name) if is_a_plain_def else None
    return written or _ask_a_child(FunctionInRole("measure", part, len(MEASURE.arguments)), labels_of)


def _written_signature(file: Path, name: str, n_documented: int, imports_followed: int = 0) -> Signature:
    """Give what the file's text says of the function. An import from a file beside it is followed."""
    try:
        module = ast.parse(bytes_of(file))
    except (SyntaxError, ValueError):
        return Signature(certain=False)
    for statement in reversed(module.body):
        if isinstance(statement, ast.FunctionDef) and statement.name == name:
            stub = _stub_of(statement.args)
            is_plain = not statement.decorator_list and not imports_followed and _times_bound(module, name) == 1
            return replace(signature_of(stub, n_documented), certain=is_plain) if stub else Signature(certain=False)
        if isinstance(statement, ast.ImportFrom) and statement.module and imports_followed < _MOST_IMPORTS_FOLLOWED:
            for alias in statement.names:
                if (alias.asname or alias.name) == name:
                    source = file.parent / f"{statement.module.replace('.', '/')}.py"
                    return _written_signature(source, alias.name, n_documented, imports_followed + 1)
    return Signature(certain=False)


def _stub_of(arguments: ast.arguments) -> object | None:
    """Define an empty function with these arguments, or give None if Python refuses them.

    None of the user's code runs: annotations stay texts, and a default that is no literal becomes None.
    """
    arguments.defaults = [_literal_or_none(default) for default in arguments.defaults]
    arguments.kw_defaults = [default and _literal_or_none(default) for default in arguments.kw_defaults]
    names: dict[str, object] = {}
    with suppress(SyntaxError):
        exec(f"from __future__ import annotations\ndef stub({ast.unparse(arguments)}): pass", names)
    return names.get("stub")


def _literal_or_none(expression: ast.expr) -> ast.expr:
    try:
        ast.literal_eval(expression)
    except (ValueError, TypeError):
        return ast.Constant(None)
    return expression


def _times_bound(module: ast.Module, name: str) -> int:
    """Count how many places in the file could give the name a value."""
    bound = []
    for node in ast.walk(module):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            bound.append(node.name)
        elif isinstance(node, ast.alias):
            bound.append(node.asname or node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            bound.append(node.id)
    return bound.count(name) + bound.count("*")


def _written_labels(module: ast.Module, name: str) -> MeasureLabels | None:
    """Give None if the file does more with the function than call it and set its `units` to a plain text."""
    docstring = None
    units = None
    harmless = {node.func for node in ast.walk(module) if isinstance(node, ast.Call)}
    for statement in module.body:
        match statement:
            case ast.FunctionDef() if statement.name == name:
                docstring = ast.get_docstring(statement)
            case ast.Assign([ast.Attribute(ast.Name() as owner, "units")], ast.Constant(text)) if owner.id == name:
                units = text
                harmless.add(owner)
    mentions = {node for node in ast.walk(module) if isinstance(node, ast.Name) and node.id == name}
    return _labels(docstring, units) if mentions <= harmless else None


def _labels(docstring: object, units: object) -> MeasureLabels:
    first_line = str(docstring or "").strip().partition("\n")[0]
    return MeasureLabels(first_line.strip(), str(units or _NO_UNITS))


def _ask_a_child(function: FunctionInRole, question: Callable[[object], Answer]) -> Answer:
    """Give what `question` says of the loaded function. Raises ValueError if its file fails to run."""
    with tempfile.TemporaryDirectory() as folder:
        letter = Path(folder) / "question"
        letter.write_bytes(pickle.dumps((function, question)))
        child = subprocess.run(
            [sys.executable, "-P", "-c", _CHILD, str(letter)],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
        reply = pickle.loads(letter.read_bytes())
    if isinstance(reply, str):
        raise ValueError(reply)
    if not isinstance(reply, tuple):  # that would still be the question
        return cast("Answer", reply)
    last_words = child.stderr.decode(errors="replace").strip().splitlines()[-1:]
    raise ValueError(": ".join([f"{function} ended its process with status {child.returncode}", *last_words]))


def answer(path: str) -> None:
    """In the child, replace the question in this file with its answer, or with the text of a failure."""
    function, question = pickle.loads(Path(path).read_bytes())
    part = function.part
    assert part.file
    try:
        with imported(part.file, f"d2dpipe_own_{function.kind}", []) as module:
            reply = question(getattr(module, part.name))
    except (Exception, SystemExit) as error:
        reply = f"{function} raised {type(error).__name__}: {error}"
        if line := users_line(error):
            reply += f" ({line})"
    Path(path).write_bytes(pickle.dumps(reply))
    os._exit(0)  # a thread that the user's file started could otherwise keep this process alive
