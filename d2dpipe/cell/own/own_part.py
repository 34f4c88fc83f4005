"""A user's own function as the value of a parameter: its name, and the digest of its code."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from d2dpipe.cell.code_digest import code_of
from d2dpipe.cell.own.argument_values import Arguments
from d2dpipe.cell.own.own_files import users_source


@dataclass(frozen=True)
class OwnPart:
    """The function `name` in a user's `file`, or else a `function` that was handed to `d2dpipe.sweep`."""

    label: str = field(compare=False)
    """Its value in a dataset."""
    name: str
    file: Path | None = None
    function: Callable[..., Any] | None = None
    arguments: Arguments = ()
    """What one cell gives to the function's own arguments. They identify exactly the steps that have this part."""

    def __str__(self) -> str:
        return self.label

    def __hash__(self) -> int:
        return hash((self.name, self.file, self.arguments))  # a callable object need not have a hash

    @property
    def short_label(self) -> str:
        return f"{self.file.name}:{self.name}" if self.file else self.name

    @property
    def digest(self) -> str:
        """Of the file's code as it is now, or of the function with the values that it refers to."""
        if self.file:
            return code_of((), [self.file]).digest
        copy = self.pickled() or f"{self.name} {id(self.function)}".encode()
        return hashlib.sha256(copy + code_of((), self.modules()).digest.encode()).hexdigest()

    def key(self, parameter: str) -> str:
        """Its key in a dataset's `input_digests`. A function's name alone could also be that of a built-in part."""
        return self.label if self.file else f"{parameter} {self.label}"

    def pickled(self) -> bytes | None:
        """None if the function refers to something that cannot be copied, such as an open file."""
        import cloudpickle

        with suppress(Exception):
            return bytes(cloudpickle.dumps(self.function))
        return None

    def modules(self) -> list[Path]:
        """The user's imported files that the function names. A copy of it holds their names, but not their code."""
        import pickletools

        copy = self.pickled()
        names = {text for _, text, _ in pickletools.genops(copy) if isinstance(text, str)} if copy else set()
        sources = (users_source(sys.modules[name]) for name in names - {"__main__"} if name in sys.modules)
        return sorted({source for source in sources if source and source.is_file()})

    @property
    def travels(self) -> bool:
        """Whether another process would run the same code. It would keep its own, older import of a user's module."""
        return bool(self.pickled()) and not self.modules()
