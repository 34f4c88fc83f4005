"""Record what a dataset or figure was made from.

Their names are fixed, so a name cannot tell whether they follow the config. A stamp can, and it lives in results/, so
it travels with a copy.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from d2dpipe.pipeline.storage.atomic import replacing

STAMPS = "results/.stamps"


def content_digest(path: Path) -> str | None:
    """None for a file that does not exist."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except FileNotFoundError:
        return None


@dataclass(frozen=True)
class Stamp:
    root: Path
    """The folder that holds results/. The paths in a stamp are relative to it."""
    name: str

    @property
    def path(self) -> Path:
        return self.root / STAMPS / f"{self.name}.json"

    def write(self, recipe: str, outputs: Iterable[Path], inputs: Iterable[Path] = (), **notes: object) -> None:
        files = [{os.path.relpath(p, self.root): content_digest(p) for p in paths} for paths in (outputs, inputs)]
        with replacing(self.path) as draft:
            draft.write_text(json.dumps({"recipe": recipe, "outputs": files[0], "inputs": files[1], **notes}))

    def read(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self.path.read_text()))
        except (FileNotFoundError, ValueError):
            return {}

    def is_current(self, recipe: str, digest_of: Callable[[Path], str | None]) -> bool:
        """Whether the files are still just as this recipe made them."""
        stamp = self.read()
        files = stamp["outputs"] | stamp["inputs"] if stamp.get("recipe") == recipe else {}
        return bool(files) and all(digest_of(self.root / path) == digest for path, digest in files.items())

    def remove(self) -> None:
        """Delete the stamp and its outputs, except for a file that someone has changed since."""
        for path, digest in self.read().get("outputs", {}).items():
            if content_digest(self.root / path) == digest:
                (self.root / path).unlink()
        self.path.unlink()
