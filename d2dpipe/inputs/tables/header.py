"""Finding where a table begins among its first rows, and whether it begins with a header."""

import re
from collections.abc import Sequence
from statistics import multimode

from d2dpipe.inputs.keys import Hints
from d2dpipe.inputs.tables.numbers import is_number
from d2dpipe.inputs.tables.sheet import Row, Sheet, TableError, fold, tidy

COUNT_NAME = re.compile(r"(\w+[ _])?(counts?|requests|views|votes|hits|downloads|plays|frequency|popularity)")
COMMENT = re.compile(r"^(?:#+|%+|#[\w-]+:)(?:[ \xa0]+|$)")

_HEADER_ROWS = 100
_USUAL_NAME = re.compile(
    r"([a-z]+[ _.-])*(id|item|name|title|film|movie|video|file|page|path|url|key|object|obj|content|song|track|label"
    r"|user|client|time|timestamp|date|size|rank|code|category|product)s?(_?id|name)?"
)
# Any remark may have as many words as the table has columns, but hardly these two, as in `# id x/m y/m`.
_X_AND_Y = re.compile(r"(?i)\bx([/_(\[]\S*)? +y(\b|_)")
_LAT_AND_LON = re.compile(r"(?i)\blat(itude)? +(lon|lng|long|longitude)\b|\b(lon|lng|long|longitude) +lat(itude)?\b")
_DATE = re.compile(r"(19|20)\d\d((0\d|1[012])([0-3]\d)?)?")
_MISSING = {"", "-", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}


def find_start(sample: list[Row], hints: Hints) -> tuple[int, bool]:
    """The index in the sample of the table's first row, and whether that row is a header."""
    usual = _usual_width(sample)
    comments = next((at for at, (_, cells) in enumerate(sample) if not _is_comment(cells, usual)), 0)
    if hints.header is False:
        return comments, False
    widest = max(len(cells) for _, cells in sample)
    # A number that can be no position is a name, such as a year.
    names = hints.names() + [str(at) for at in hints.positions() if not 1 <= at <= widest]
    named = named_header(sample, names)
    if named is not None and (hints.header or not all(map(is_number, names)) or _may_be_header(sample, named, names)):
        return named, True

    start = comments + _likely_header(sample[comments:], has_counts=not hints.is_trace)
    verdict = _is_header(sample[start:], hints)
    if start == comments > 0 and not verdict:
        # The last comment may name the columns.
        comment = sample[start - 1][1]
        if _X_AND_Y.search(comment[0]) or (hints.header and _LAT_AND_LON.search(comment[0])):
            comment = header_names(comment, width(sample[start][1]))
        if width(comment) == width(sample[start][1]) and not any(map(is_number, comment)):
            return start - 1, True
    if hints.header or verdict or (verdict is None and hints.names()):
        return start, True
    if verdict is None or (start > comments and not hints.names()):
        raise _unclear_start(sample, start, has_titles=start > comments, is_data=verdict is False)
    return start, False


def _unclear_start(sample: list[Row], start: int, has_titles: bool, is_data: bool) -> TableError:
    """The refusal of a table that may begin at this index. `header: false` alone would make data of its titles."""
    top = max(start, _first_regular_row(sample))
    number = sample[top][0]
    if is_data or top > start:
        fix = f"Give `skip: {number - 1}` to pass over them, or complete them if they are data"
        return TableError("the lines above this row do not fit the table's columns", fix, number)
    as_data = f"`skip: {number - 1}` and `header: false`" if has_titles else "`header: false`"
    fix = f"Give `header: true` if it names the columns, or {as_data} if it is data"
    return TableError("this row may be the header or data", fix, number)


def with_advice_to_skip(error: TableError, sheet: Sheet, hints: Hints) -> TableError:
    """The refusal, which also names `skip` if its row lies above all the rows that have the table's shape."""
    top = _first_regular_row(sheet.sample)
    number, cells = sheet.sample[top]
    if sheet.names or error.row is None or error.row >= number or "`skip: " in error.fix:
        return error
    number_above, above = sheet.sample[top - 1]
    is_header = len(header_names(above, width(cells))) >= width(cells) and not any(map(is_number, above))
    if error.row == number_above and is_header and hints.header is not False:
        return error
    advice = f"If the table begins only in row {number}, give `skip: {number - 1}`"
    if hints.header and any(map(is_number, cells)):
        advice += " and `header: false`"
    # Leaving out the rows with a blank would let the other lines above the table pass for data.
    fix = "Complete the row if it is data" if "`blanks: skip`" in error.fix else error.fix
    return TableError(error.cause, f"{fix}.\n{advice}", error.row)


def _first_regular_row(sample: list[Row]) -> int:
    """The index of the first row that has as many cells as the table and is no comment."""
    usual = _usual_width(sample)
    for at, (_, cells) in enumerate(sample):
        ends_in_blanks = width(cells) < usual <= len(cells) and any(map(is_number, cells))
        if (width(cells) == usual or ends_in_blanks) and not COMMENT.match(cells[0]):
            return at
    return 0


def _is_comment(cells: list[str], usual_width: int) -> bool:
    """A mark with no blank after it may begin an item, such as #tag, so such a line must also be unlike the table."""
    first = cells[0].strip()
    is_unlike = len(cells) != usual_width > 1 and width(cells) != usual_width and not any(map(is_number, cells))
    return bool(COMMENT.match(first)) or (first.startswith(("#", "%")) and is_unlike)


def header_names(cells: list[str], n_columns: int) -> list[str]:
    """A header that is a comment may have blanks between its names, whatever separates the cells below it."""
    names = [tidy(cell) for cell in cells[: width(cells)]]
    if len(names) == 1 and names[0].startswith(("#", "%")):
        words = names[0].lstrip("#%").split()
        if len(words) == n_columns > 1:
            return words
    return names


def named_header(sample: list[Row], names: Sequence[str]) -> int | None:
    """The index of the row that has all these names."""
    rows = (cells for _, cells in sample[:_HEADER_ROWS])
    matches = [at for at, cells in enumerate(rows) if names and all(columns_called(name, cells) for name in names)]
    # A title may be the very word that names a column, and so may a comment.
    return min(matches, key=lambda at: _is_title(sample[at][1]), default=None)


def columns_called(name: str, cells: list[str]) -> list[int]:
    """A header may be written as a comment, whose mark is then no part of the first name."""
    exact = [at for at, cell in enumerate(cells) if fold(cell) == fold(name)]
    return exact or [0] * (len(cells) > 1 and fold(cells[0]).lstrip("#% ").removeprefix("fields: ") == fold(name))


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or holds a mark for a missing value, such as NA."""
    return fold(cell) in _MISSING


def width(cells: list[str]) -> int:
    return max((at + 1 for at, cell in enumerate(cells) if tidy(cell)), default=0)


def _is_title(cells: list[str]) -> tuple[bool, bool]:
    return sum(map(bool, map(tidy, cells))) == 1, bool(COMMENT.match(cells[0])) and cells[0].strip() != "#"


def _usual_width(sample: list[Row]) -> int:
    # Titles and notes have one cell, and can outnumber the rows of a small table.
    widths = [width(cells) for _, cells in sample]
    wide = [each for each in widths if each > 1]
    return min(multimode(wide)) if 4 * len(wide) > len(widths) else 1


def _likely_header(sample: list[Row], has_counts: bool = True) -> int:
    """The first row as wide as the table, unless a row just below has a usual name for counts.

    The last row above the numbers would not do: it may be an item whose count is mistyped.
    """
    usual = _usual_width(sample)
    wide = [at for at, (_, cells) in enumerate(sample[:_HEADER_ROWS]) if width(cells) >= usual] or [0]
    rows_with_numbers = 0
    for at in wide if has_counts else ():
        cells = sample[at][1]
        if any(map(is_number, cells)):
            rows_with_numbers += 1
        elif rows_with_numbers < 2 and any(COUNT_NAME.fullmatch(fold(cell)) for cell in cells):
            return at
    return wide[0]


def _is_header(rows: list[Row], hints: Hints) -> bool | None:
    """Whether the first row is a header, from how its cells compare with those below. None if that cannot be told."""
    columns = _columns(rows)
    top = [cell for cell, _ in columns]
    numbers = [cell for cell in top if is_number(cell)]
    usual_name = any(_USUAL_NAME.fullmatch(fold(cell)) or COUNT_NAME.fullmatch(fold(cell)) for cell in top)
    if not numbers and not hints.positions():
        # A table of counts has numbers in every row of data.
        return True if set(map(fold, top)) - {""} - _MISSING and fold(top[-1]) not in _MISSING - {""} else None
    like_data = any(_is_like(cell, below) for cell, below in columns)
    if any(_stands_out(cell, below) for cell, below in columns):
        if not numbers and not like_data:
            return True
        # Years and weeks make names of columns in a table of counts.
        is_table = not hints.is_trace and len(top) - len(numbers) > 1
        return True if usual_name and not like_data and is_table else None
    if like_data and (len(top) > 1 or not usual_name):
        return False
    if not numbers:
        return None
    if usual_name or not top[0] or _is_numbering(numbers):
        if usual_name and set(map(str, hints.positions())) & set(numbers):
            return True
        return False if len(numbers) == len([cell for cell in top if cell]) == 1 and not hints.positions() else None
    if not hints.is_trace and any(_is_date(cell, below, hints) for cell, below in columns):
        return None
    # With no key at all, film,7 could pass for a popular item.
    return False if hints.positions() or len(numbers) == len(top) else None


def _may_be_header(sample: list[Row], at: int, names: list[str]) -> bool:
    """Whether a row that has a number which was given as a name can be the header, and not just data."""
    columns = _columns(sample[at:])
    top = [cell for cell, _ in columns if cell]
    if any(_is_like(cell, below) for cell, below in columns):
        return False
    is_first = at == _likely_header(sample)
    if not all(map(is_number, top)):
        # A small number further down is data, and the key was a position beyond the last column.
        return is_first or all(len(name) > 2 for name in names)
    return is_first and (top == ["0"] or _is_numbering(top) or all(_DATE.fullmatch(cell) for cell in top))


def _columns(rows: list[Row]) -> list[tuple[str, list[str]]]:
    """Each cell of the first row, with the filled cells below it. Joined files repeat a header, which is left out."""
    top = [tidy(cell) for cell in rows[0][1][: width(rows[0][1])]]
    below = [[tidy(cell) for cell in cells] for _, cells in rows[1:]]
    if any(_USUAL_NAME.fullmatch(fold(cell)) for cell in top):
        below = [cells for cells in below if cells[: len(top)] != top]
    return [(cell, [cells[at] for cells in below if cells[at:] and cells[at]]) for at, cell in enumerate(top)]


def _stands_out(cell: str, below: list[str]) -> bool:
    """Whether a cell is a word above numbers, or a usual name above codes such as v17."""
    values = [value for value in below if fold(value) not in _MISSING]
    if not values or is_number(cell) or fold(cell) in _MISSING or cell in below:
        return False
    if _USUAL_NAME.fullmatch(fold(cell)) or COUNT_NAME.fullmatch(fold(cell)):
        return 2 * sum(bool(re.search(r"[\d/]", value)) for value in values) > len(values)
    # Among hexadecimal ids, a few may have only digits.
    return all(map(is_number, values)) and not re.fullmatch(r"(?=.*\d)[\da-fA-F]+", cell)


def _is_like(cell: str, below: list[str]) -> bool:
    """Whether a cell of text is one of the values below it, or is written as they are."""
    if not cell or is_number(cell):
        return False
    if cell in below or re.match(r"/|\w+://", cell):
        return True
    if not re.search(r"\d", cell):
        return False
    shape = re.sub(r"\d+", "0", cell)
    same_length = len(cell) >= 8 and len(below) > 1 and all(len(value) == len(cell) for value in below)
    return same_length or any(re.sub(r"\d+", "0", value) == shape for value in below)


def _is_numbering(numbers: list[str]) -> bool:
    """pandas calls its columns 0, 1, 2 if they have no names."""
    return len(numbers) > 1 and numbers == [str(at) for at in range(len(numbers))]


def _is_date(cell: str, below: list[str], hints: Hints) -> bool:
    """Whether a cell may be the year or the month that its column counts, and not the first of the column's values."""
    if not _DATE.fullmatch(cell):
        return False
    if not hints.positions():
        return len(cell) == 4
    if 2 * sum(bool(_DATE.fullmatch(value)) for value in below) > len(below):
        return False
    counts = [int(value) for value in (cell, *below) if value.isdecimal()]
    return not (len(counts) > 1 and counts == sorted(counts, reverse=True) and counts[0] <= 4 * counts[1])
