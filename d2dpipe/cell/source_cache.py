"""Remember on disk what each of this package's files means, since parsing them all would delay every run.

An entry is filed under a digest of the file's bytes, so it cannot go stale. An unusable cache costs only time.
"""

import json
import os
import tempfile
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from d2dpipe.cell import source_files
from d2dpipe.cell.source_files import Import, SourceFile, bytes_of, read_source, sha256

_MOST_ENTRIES = 2000


class SourceCache:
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
        latest = list(self._entries.values())[-_MOST_ENTRIES:]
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
        rules = sha256(bytes_of(Path(source_files.__file__)))[:20]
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
