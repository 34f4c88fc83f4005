"""A path in a config is relative to that config."""

import os
from pathlib import Path

from d2dpipe.inputs.keys import Digits


class Text(str):
    """A scalar from a config file remembers where it was written. As a path it is relative to `folder`."""

    folder: Path
    quoted: bool


def existing_file(written: str, beside: object) -> tuple[Path, str]:
    """Give the file that a path names, relative to the config that `beside` came from, and a label for it."""
    folder = beside.folder if isinstance(beside, Text) else Path.cwd()
    file = folder / os.path.expanduser(written)  # noqa: PTH111 (pathlib's raises for a name like ~x.csv)
    if not os.path.isfile(file):  # noqa: PTH113 (pathlib's raises for a name that is too long)
        raise ValueError(f"there is no file {written!r} (looked for {file})")
    return file.parent.resolve() / file.name, Path(written).as_posix()


def column_or_sheet(raw: object) -> object:
    """In a config, bare digits are a position, and any other text is a name."""
    if not isinstance(raw, str) or isinstance(raw, Digits):
        return raw
    bare_number = isinstance(raw, Text) and not raw.quoted and raw.isascii() and raw.isdigit() and raw == str(int(raw))
    return int(raw) if bare_number else raw.strip() or None
