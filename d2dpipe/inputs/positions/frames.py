"""Warnings about a trace whose frames are not read as frames.

A trace that is read as one drop puts every user there many times over. It is told by the shape of the columns beside
the coordinates. Their names only settle what the shape leaves open.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from d2dpipe.inputs.tables.numbers import is_number
from d2dpipe.inputs.tables.sheet import fold
from d2dpipe.inputs.tables.table import Table
from d2dpipe.model.network import Floats

ROWS_LOOKED_AT = 50_000
_MOST_COLUMNS_LOOKED_AT = 12

_FRAME_NAME = re.compile(r"(frame|snapshot|drop|step|time|timestep|timestamp|t)([ _-]?(id|no|time|step))?")
_USER_NAME = re.compile(r"(user|person|ped|pedestrian|vehicle|car|taxi|device|node|agent|track|ue)([ _-]?(id|no))?|id")
_TIME_NAME = re.compile(r".*(time|date|frame).*|t|ts")
_CATEGORY_NAME = re.compile(r"(floor|storey|level|building|room|seat|row|col|column|household|member)([ _-]?(id|no))?")
# Such a column may hold ids, or kinds such as ios and android.
_ID_OR_KIND_NAME = re.compile(r"device|vehicle|car|agent|node")
_DATE_WITH_YEAR_LAST = re.compile(r"\d\d?[/.-]\d\d?[/.-]\d{4}.*|\d\d?/\d\d?/\d\d.*")
_DATE_OR_CLOCK = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d:\d\d:\d\d.*")
# A real trace has a few rows twice.
_LEAST_SHARE_ONCE = 0.98
_LEAST_SHARE_IN_ORDER = 0.9
# Fewer steps are often short by chance.
_FEWEST_STEPS = 30
# Fewer values that take turns may well be a category.
_FEWEST_USERS_IN_TURN = 8
_FEWEST_FRAMES_DRAWN_AFRESH = 10
_LEAST_SHARE_PRESENT = 0.5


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

    @property
    def is_named_like_users(self) -> bool:
        if _ID_OR_KIND_NAME.fullmatch(self.name):
            return len(self.values) >= _FEWEST_USERS_IN_TURN and bool(re.search(r"\d", self.values[0].as_py()))
        return bool(_USER_NAME.fullmatch(self.name))

    @property
    def is_named_like_times(self) -> bool:
        return bool(_TIME_NAME.fullmatch(self.name) or _FRAME_NAME.fullmatch(self.name))

    @property
    def has_dates(self) -> bool:
        first = self.values[0].as_py()
        return bool(_DATE_OR_CLOCK.fullmatch(first) or _DATE_WITH_YEAR_LAST.fullmatch(first))

    @cached_property
    def ranks(self) -> np.ndarray:
        """Like `codes`, but in order of time if the values can be times."""
        return self.codes if self.times is None else np.unique(self.times, return_inverse=True)[1]

    @cached_property
    def times(self) -> np.ndarray | None:
        """For each row a number that grows with its time, or None if the values cannot be times."""
        if _DATE_OR_CLOCK.fullmatch(self.values[0].as_py()):
            return pc.rank(self.values).to_numpy().astype(float)[self.codes]
        if self.has_dates:
            # Either the day or the month may come first, so the table's order is taken for that of time.
            return self.codes.astype(float)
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


def columns_to_look_at(table: Table, columns: list[int]) -> list[int]:
    """The first few of these columns, and wherever they are, those that are named like frames, times or ids."""
    names = {at: fold(table.names[at]) for at in columns}
    frames_or_ids = [at for at in columns if _FRAME_NAME.fullmatch(names[at]) or _USER_NAME.fullmatch(names[at])]
    times = [at for at in columns if _TIME_NAME.fullmatch(names[at])]
    return sorted({*columns[:_MOST_COLUMNS_LOOKED_AT], *frames_or_ids, *times[:_MOST_COLUMNS_LOOKED_AT]})


def unused_frames(table: Table, cells: dict[int, pa.Array], xy: Floats) -> list[str]:
    """A warning if a table that is read as one drop looks like a trace. `cells` has the top of its other columns."""
    every = [_Column.of(at, table.names[at], column[:ROWS_LOOKED_AT]) for at, column in cells.items()]
    columns = [column for column in every if len(column.values) > 1]
    xy = xy[:ROWS_LOOKED_AT]
    pairs = list(permutations(columns, 2))
    start = "every drop has all the rows, but column"

    if traces := [(frames, users) for frames, users in pairs if _is_trace(frames, users, xy)]:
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


def incomplete_frames(table: Table, frame: int, cells: dict[int, pa.Array], xy: Floats) -> list[str]:
    """A warning if users are missing from most of the frames between their first and their last."""
    columns = {at: _Column.of(at, table.names[at], column[:ROWS_LOOKED_AT]) for at, column in cells.items()}
    frames = columns.pop(frame)
    if frames.times is None:
        return []
    for users in columns.values():
        if users.rows_a_value < 2 or not _are_once_in_a_frame(frames, users):
            continue
        earlier, later = _steps(frames, users)
        intervals = frames.ranks[later] - frames.ranks[earlier]
        if len(intervals) >= _LEAST_SHARE_PRESENT * intervals.sum():
            continue
        are_tracked = _stay_near(frames, users, xy) and (_are_regular(intervals) or _form_paths(users, xy))
        if users.is_named_like_users or are_tracked:
            return [
                f"a frame of column {table.label(frame)} holds only about {1 / intervals.mean():.1%} of the users of "
                f"column {table.label(users.at)} who are there before and after it. {how_to_round(table, frame)}"
            ]
    return []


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


def _is_trace(frames: _Column, users: _Column, xy: Floats) -> bool:
    """Whether users come back from frame to frame. So do seats from floor to floor, but they do not move."""
    if not _come_back(frames, users):
        return False
    if frames.is_named_like_times or frames.has_dates:
        return True
    if _CATEGORY_NAME.fullmatch(frames.name) or not _move_on_their_own(frames, users, xy):
        return False
    are_many = len(frames.values) >= _FEWEST_FRAMES_DRAWN_AFRESH and frames.rows_a_value >= _FEWEST_USERS_IN_TURN
    may_be_drawn_afresh = are_many and (frames.has_runs or users.has_runs)
    return may_be_drawn_afresh or _stay_near(frames, users, xy)


def _come_back(frames: _Column, users: _Column) -> bool:
    """Whether each user is in a frame once, and mostly in the next frame too."""
    if frames.rows_a_value < 2 or users.rows_a_value < 1.5 or not _are_once_in_a_frame(frames, users):
        return False
    earlier, later = _steps(frames, users)
    n_back = np.count_nonzero(frames.ranks[later] - frames.ranks[earlier] == 1)
    n_after_first_frame = np.count_nonzero(frames.ranks)
    return bool(2 * n_back > n_after_first_frame)


def _are_once_in_a_frame(frames: _Column, users: _Column) -> bool:
    visits = np.unique(users.codes * len(frames.values) + frames.codes)
    return len(visits) >= _LEAST_SHARE_ONCE * len(frames.codes)


def _steps(frames: _Column, users: _Column) -> tuple[np.ndarray, np.ndarray]:
    """Rows, and for each the user's next row in time."""
    order = np.lexsort((frames.ranks, users.codes))
    earlier, later = order[:-1], order[1:]
    is_same = users.codes[earlier] == users.codes[later]
    return earlier[is_same], later[is_same]


def _move_on_their_own(frames: _Column, users: _Column, xy: Floats) -> bool:
    """Whether users move, and not all alike, as the points of a grid do from row to row."""
    earlier, later = _steps(frames, users)
    by_frame = np.argsort(frames.ranks[later], kind="stable")
    moves = (xy[later] - xy[earlier])[by_frame]
    in_same_frame = np.diff(frames.ranks[later][by_frame]) == 0
    differences = np.diff(moves, axis=0)[in_same_frame]
    return bool(abs(differences).sum() > 0.05 * abs(moves).sum())


def _stay_near(frames: _Column, users: _Column, xy: Floats) -> bool:
    """Whether a user is much nearer to where they were than to another user."""
    return 2 * _typical_step(users, xy) < _typical_step(frames, xy)


def _are_fixes(times: _Column, users: _Column, xy: Floats) -> bool:
    """Whether users come back at times of their own.

    Unlike the rows of a category, those of a user form a path, or come at a regular interval.
    """
    if users.rows_a_value < 2 or len(times.values) <= users.rows_a_value:
        return False
    if users.is_named_like_users and _TIME_NAME.fullmatch(times.name):
        return True
    earlier, later = users.successive_rows()
    if len(earlier) < _FEWEST_STEPS or (when := times.times) is None:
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

    Names and dates count first. Then frames are numbers, a user stays near where they were, and frames come in runs.
    """
    n_named = (frames.is_named_like_times or frames.has_dates) + bool(_USER_NAME.fullmatch(users.name))
    return n_named, frames.times is not None, _stay_near(frames, users, xy), frames.has_runs
