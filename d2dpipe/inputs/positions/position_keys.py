"""What a user may say about a table of positions: the keys of a config's `positions`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from d2dpipe.inputs.tables.hints import LAYOUT_SCHEMA, NAME_OR_POSITION, Hints, read_key


def _column(meaning: str) -> dict[str, Any]:
    return {"description": f"The column of {meaning}: its name, or its position from 1.", **NAME_OR_POSITION}


SCHEMA: dict[str, dict[str, Any]] = {
    "x": _column("x, in metres"),
    "y": _column("y, in metres"),
    "longitude": _column("longitudes, in degrees east"),
    "latitude": _column("latitudes, in degrees north"),
    "frame": _column("frames, of which each drop takes one"),
    **LAYOUT_SCHEMA,
    "blanks": {"description": "What becomes of a row with a missing coordinate or frame.", "enum": ["refuse", "skip"]},
}
IN_METRES = ("x", "y")
IN_DEGREES = ("longitude", "latitude")


@dataclass(frozen=True)
class PositionKeys:
    """`SCHEMA` describes each field. None leaves the matter to be told from the table."""

    x: str | int | None = None
    y: str | int | None = None
    longitude: str | int | None = None
    latitude: str | int | None = None
    frame: str | int | None = None
    header: bool | None = None
    separator: str | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    blanks: str | None = None

    @classmethod
    def read(cls, mapping: Mapping[str, object]) -> "PositionKeys":
        """The keys of a config's `positions`, each of which must be in `SCHEMA`."""
        keys = cls(**{key: read_key(key, value, SCHEMA) for key, value in mapping.items() if value is not None})
        named = tuple(keys.coordinates())
        if named not in ((), IN_METRES, IN_DEGREES):
            raise ValueError(f"give both `x` and `y`, or both `latitude` and `longitude`, not {' and '.join(named)}")
        return keys

    def given(self) -> dict[str, str | int | bool]:
        """The keys that are set."""
        return {key: value for key, value in asdict(self).items() if value is not None}

    def coordinates(self) -> dict[str, str | int]:
        """The columns of the coordinates that are given, by key, with the eastward one first."""
        return {key: column for key, column in self.given().items() if key in (*IN_METRES, *IN_DEGREES)}

    def hints(self) -> Hints:
        # Whatever the coordinates are called, a table of positions has a first and a second column.
        columns = tuple(self.coordinates().values()) or (1, 2)
        if self.frame is not None:
            columns = (*columns, self.frame)
        return Hints(columns, header=self.header, separator=self.separator, sheet=self.sheet, decimal=self.decimal)
