"""A user's own function can be the value of a parameter, and is known by its name and the digest of its code."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from d2dpipe.cell.code_digest import code_of
from d2dpipe.cell.own.arguments import Arguments
from d2dpipe.support import copies


@dataclass(frozen=True)
class OwnPart:
    """An own part is the function `name` in a user's `file`, or a `function` that was handed to `d2dpipe.sweep`."""

    label: str = field(compare=False)
    """A dataset shows the part under this label."""
    name: str
    file: Path | None = None
    function: Callable[..., Any] | None = None
    arguments: Arguments = ()
    """One cell gives these values to the function's own arguments.

    They identify exactly the steps that have this part.
    """

    def __str__(self) -> str:
        return self.label

    def __hash__(self) -> int:
        return hash((self.name, self.file, self.arguments))  # a callable object need not have a hash

    @property
    def short_label(self) -> str:
        return f"{self.file.name}:{self.name}" if self.file else self.name

    @property
    def digest(self) -> str:
        """Digest the file's code as it is now, or the function with the values that it refers to."""
        if self.file:
            return code_of((), [self.file]).digest
        copy = self.pickled() or f"{self.name} {id(self.function)}".encode()
        return hashlib.sha256(copy + code_of((), self.modules()).digest.encode()).hexdigest()

    def key(self, parameter: str) -> str:
        """Give its key in a dataset's `input_digests`.

        A function's name alone could also be that of a built-in part.
        """
        return self.label if self.file else f"{parameter} {self.label}"

    @property
    def folder(self) -> Path:
        """Tell where its code would look for data files."""
        return self.file.parent if self.file else Path.cwd()

    def pickled(self) -> bytes | None:
        """Copy the function, or give None if it refers to something that cannot be copied, such as an open file."""
        return copies.pickled(self.function)

    def modules(self) -> list[Path]:
        """List the user's imported files that the function names.

        A copy of it holds their names, but not their code.
        """
        return sorted(set(copies.users_modules(copies.texts_in(self.pickled())).values()))

    def packed(self) -> bytes | None:
        """Give the whole part for a worker process, or None if it cannot be copied."""
        return copies.pickled_with_modules(self)
