"""Warnings about a trace whose frames are not read as frames.

A trace that is read as one drop puts every user there many times over. It is told by the shape of the columns beside
the coordinates. Their names only settle what the shape leaves open.
"""

import re
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dpipe.inputs.tables.numbers import is_number
from d2dpipe.inputs.tables.sheet import fold
from d2dpipe.inputs.tables.table import Table
from d2dpipe.model.network import Floats

ROWS_LOOKED_AT = 50_000
MOST_COLUMNS_LOOKED_AT = 12

_FRAME_NAME = re.compile(r"(frame|snapshot|drop|step|time|timestep|timestamp|t)([ _-]?(id|no))?")
_USER_NAME = re.compile(r"(user|person|ped|pedestrian|vehicle|car|taxi|device|node|agent|track|ue)([ _-]?(id|no))?|id")
_TIME_NAME = re.compile(r".*(time|date|frame).*|t|ts")
_DATE_OR_CLOCK = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d:\d\d:\d\d.*")
# A real trace has a few rows twice.
_LEAST_SHARE_ONCE = 0.98
_LEAST_SHARE_IN_ORDER = 0.9
# Fewer steps are often short by chance.
_FEWEST_STEPS = 30
# Fewer values that take turns may well be a category.
_FEWEST_USERS_IN_TURN = 8


@dataclass
class _Column:
    """`codes` number each row's value, in the order in which the `values` first appear."""

    at: int
    name: str
    codes: np.ndarray
    values: pa.Array

    @classmethod
    def of(cls, at: int, name: str, cells: pa.Array) -> "_Column":
        encoded = cells.dictionary_encode()
        return cls(at, fold(name), encoded.indices.to_numpy().astype(np.int64), encoded.dictionary)

    @property
    def rows_a_value(self) -> float:
        return len(self.codes) / len(self.values)

    @property
    def has_runs(self) -> bool:
        """Whether the rows of a value mostly follow each other."""
        return bool(np.count_nonzero(np.diff(self.codes)) < 1.5 * len(self.values))

    def times(self) -> np.ndarray | None:
        """For each row a number that grows with its time, or None if the values cannot be times."""
        if _DATE_OR_CLOCK.fullmatch(self.values[0].as_py()):
            return pc.rank(self.values).to_numpy().astype(float)[self.codes]
        try:
            numbers = pc.replace_substring(self.values, ",", ".").cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            return None
        return numbers[self.codes] if np.isfinite(numbers).all() else None

    def successive_rows(self, apart: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Rows, and for each the next row with the same value, or the one that is so many `apart`."""
        order = np.argsort(self.codes, kind="stable")
        earlier, later = order[:-apart], order[apart:]
        is_same = self.codes[earlier] == self.codes[later]
        return earlier[is_same], later[is_same]


def unused_frames(table: Table, cells: dict[int, pa.Array], xy: Floats) -> list[str]:
    """A warning if a table that is read as one drop looks like a trace. `cells` has the top of its other columns."""
    every = [_Column.of(at, table.names[at], column[:ROWS_LOOKED_AT]) for at, column in cells.items()]
    columns = [column for column in every if len(column.values) > 1]
    xy = xy[:ROWS_LOOKED_AT]
    pairs = list(permutations(columns, 2))
    start = "every drop has all the rows, but column"

    if traces := [(frames, users) for frames, users in pairs if _is_trace(frames, users)]:
        frames, users = max(traces, key=lambda pair: _likeness(pair[0], pair[1], xy))
        return [
            f"{start} {table.label(frames.at)} seems to hold frames, in which the users of column "
            f"{table.label(users.at)} come back. {_give_frame(table, frames)}"
        ]
    if fixes := [(times, users) for times, users in pairs if _are_fixes(times, users, xy)]:
        times, users = max(fixes, key=lambda pair: _likeness(pair[0], pair[1], xy))
        return [
            f"{start} {table.label(users.at)} has only {len(users.values):,} values in {len(xy):,} rows, so each "
            f"user seems to be there many times, at the times of column {table.label(times.at)}. "
            f"{how_to_round(table, times.at)}"
        ]
    # Without ids, only its name tells a column of frames from a category.
    first_frame_may_go_on = len(xy) == ROWS_LOOKED_AT
    for column in every if first_frame_may_go_on else columns:
        if _FRAME_NAME.fullmatch(column.name) and column.rows_a_value >= 2:
            return [f"{start} {table.label(column.at)} seems to hold frames. {_give_frame(table, column)}"]
    return []


def nearly_empty_frames(table: Table, frame: int, frame_sizes: np.ndarray) -> list[str]:
    """A warning if the frames hold about one user each, as when each fix has a time of its own."""
    if frame_sizes.mean() >= 2:
        return []
    cause = f"the frames of column {table.label(frame)} hold only {frame_sizes.mean():.4g} users on average"
    return [f"{cause}, so most users have nobody to link with. {how_to_round(table, frame)}"]


def how_to_round(table: Table, times: int) -> str:
    name = table.names[times] or times
    is_numeric = is_number(table.values(times)[0])
    rounded = f"table[{name!r}] // 60" if is_numeric else f"pandas.to_datetime(table[{name!r}]).dt.floor('60s')"
    return (
        "Round the times to the interval at which a user is recorded, and keep one row for each user and time. "
        f"For 60 seconds in pandas, that is `table[{name!r}] = {rounded}` and then "
        f"`table = table.drop_duplicates([{name!r}, USER_COLUMN])`. Then give `frame: {_key(table, times)}`"
    )


def _give_frame(table: Table, frames: _Column) -> str:
    return f"Give `frame: {_key(table, frames.at)}` for one frame a drop, or delete the column"


def _key(table: Table, column: int) -> str | int:
    """The column as a config names it: by its position, unless it has a plain name of its own."""
    name = table.names[column]
    return name if re.fullmatch(r"[^\W\d][\w ./()-]*", name) and table.names.count(name) == 1 else column + 1


def _is_trace(frames: _Column, users: _Column) -> bool:
    """Whether each user is in a frame once and mostly in the next frame too, with the rows in order of either."""
    if frames.rows_a_value < 2 or users.rows_a_value < 1.5 or not (frames.has_runs or users.has_runs):
        return False
    n_rows = len(frames.codes)
    # One number for each user and frame, which grows by 1 from a frame to the next.
    visits = np.unique(users.codes * (len(frames.values) + 1) + frames.codes)
    n_back = np.count_nonzero(np.diff(visits) == 1)
    n_after_first_frame = np.count_nonzero(frames.codes)
    return bool(len(visits) >= _LEAST_SHARE_ONCE * n_rows and 2 * n_back > n_after_first_frame)


def _are_fixes(times: _Column, users: _Column, xy: Floats) -> bool:
    """Whether users come back at times of their own.

    Unlike the rows of a category, those of a user form a path, or come at a regular interval.
    """
    if users.rows_a_value < 2 or len(times.values) <= users.rows_a_value:
        return False
    if _USER_NAME.fullmatch(users.name) and _TIME_NAME.fullmatch(times.name):
        return True
    earlier, later = users.successive_rows()
    if len(earlier) < _FEWEST_STEPS or (when := times.times()) is None:
        return False
    is_row_number = np.ptp(np.diff(when)) == 0 and is_number(times.values[0].as_py())
    if is_row_number and not _TIME_NAME.fullmatch(times.name):
        return False
    intervals = when[later] - when[earlier]
    if np.mean(intervals > 0) < _LEAST_SHARE_IN_ORDER:
        return False
    are_side_by_side = intervals.sum() > 1.5 * np.ptp(when)
    take_turns = len(users.values) >= _FEWEST_USERS_IN_TURN and are_side_by_side and _are_regular(intervals)
    return bool(take_turns) or _form_paths(users, xy)


def _are_regular(intervals: np.ndarray) -> bool:
    """Whether most are within a quarter of the usual one, as a device records them and chance does not."""
    usual = np.median(intervals)
    return bool(np.median(abs(intervals - usual)) < usual / 4)


def _form_paths(users: _Column, xy: Floats) -> bool:
    """Whether a row lies much nearer to the next row of its value than to one that comes well after it."""
    well_after = max(2, int(users.rows_a_value / 2))
    if len(users.successive_rows(well_after)[0]) < _FEWEST_STEPS:
        return False
    return _typical_step(users, xy) < 0.6 * _typical_step(users, xy, well_after)


def _typical_step(column: _Column, xy: Floats, apart: int = 1) -> float:
    earlier, later = column.successive_rows(apart)
    return float(np.median(np.hypot(*(xy[later] - xy[earlier]).T))) if len(earlier) else np.inf


def _likeness(frames: _Column, users: _Column, xy: Floats) -> tuple[int, bool, bool, bool]:
    """How well two columns fit these roles, since a table in order of its users has the shape of one in order of time.

    Names count first. Then frames are numbers or times, a user stays near where they were, and frames come in runs.
    """
    n_named = bool(_TIME_NAME.fullmatch(frames.name) or _FRAME_NAME.fullmatch(frames.name))
    stay_near = 2 * _typical_step(users, xy) < _typical_step(frames, xy)
    return n_named + bool(_USER_NAME.fullmatch(users.name)), frames.times() is not None, stay_near, frames.has_runs
