"""Opening a file as a sheet, and naming the file and the row in whatever goes wrong while it is read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from d2dpipe.inputs.tables.archives import damage_reported, unpacked
from d2dpipe.inputs.tables.encoding import HEAD_BYTES, NotTextError
from d2dpipe.inputs.tables.formats import open_sheet
from d2dpipe.inputs.tables.hints import Hints
from d2dpipe.inputs.tables.sheet import Sheet, TableError, quote


class OpenFile(NamedTuple):
    sheet: Sheet
    members: list[str]
    """The names of the table in the archives that hold it."""
    bytes_read: Callable[[], int]

    def notes(self) -> list[str]:
        """How the file was read, for the log."""
        return [*(f"{quote(name)} in the archive" for name in self.members), *self.sheet.notes]


@contextmanager
def open_file(path: Path, hints: Hints) -> Iterator[OpenFile]:
    """A `TableError` within the context becomes a ValueError that names the file, the row and the cause."""
    members: list[str] = []
    place = []
    try:
        if path.exists() and not path.is_file():
            raise TableError("this is a folder or a stream, not a file", "Give the path of the table itself")
        with (
            damage_reported(),
            path.open("rb", HEAD_BYTES) as file,
            unpacked(file, members) as stream,  # type: ignore[arg-type]
            open_sheet(stream, [path.name, *members], hints) as sheet,
        ):
            place = [f"sheet {quote(sheet.title)}"] if sheet.title else []
            yield OpenFile(sheet, members, file.tell)
    except (TableError, NotTextError) as error:
        if isinstance(error, TableError) and error.row is not None:
            place = [*map(quote, members), *place, f"row {error.row}"]
        raise ValueError(f"{', '.join([str(path), *place])}: {error}") from None
