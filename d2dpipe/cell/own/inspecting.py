"""Find out about a user's function, such as its arguments. If that takes running their file, a child process does it.

The file may print, exit, crash or change its process in any way, and none of that must reach the one that plans a run.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar, cast

from d2dpipe.cell.own.own_files import imported, users_line
from d2dpipe.cell.own.own_part import OwnPart
from d2dpipe.cell.own.signatures import expects, named_arguments, without_a_default
from d2dpipe.cell.own.written_signatures import Signature, written_signature

Answer = TypeVar("Answer")

_CHILD = "import sys; from d2dpipe.cell.own.inspecting import answer; answer(sys.argv[1])"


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
            return _signature_of(part.function, function.n_documented)
        return self._found.get(function) or written_signature(part.file, part.name, function.n_documented)

    def found(self, function: FunctionInRole) -> Signature:
        """Give the true signature. Raises ValueError if the file has to be run and fails."""
        signature = self.guessed(function)
        if not signature.certain:
            signature = ask_a_child(function, partial(_signature_of, n_documented=function.n_documented))
            self._found[function] = signature
        return signature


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


def ask_a_child(function: FunctionInRole, question: Callable[[object], Answer]) -> Answer:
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


def _signature_of(function: object, n_documented: int) -> Signature:
    named = named_arguments(function, n_documented)
    texts = [name for name, argument in named.items() if expects(argument, str)]
    numbers = [name for name, argument in named.items() if any(expects(argument, t) for t in (bool, int, float))]
    required = [name for name in named if name in without_a_default(function)]
    return Signature(tuple(named), tuple(texts), tuple(numbers), tuple(required))
