"""Reading synthetic xlsx workbooks."""

import gzip
import zipfile

import openpyxl
import pytest

from tests.inputs.files import read_path

TABLE = [("film", "votes"), ("007", 3), ("NA", 1.125), ("Amélie", 1234)]
NOTES = [("A synthetic table",), ("Version", 2)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def rewrite_sheet(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    assert old in members[sheet]
    members[sheet] = members[sheet].replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def assert_is_the_table(demand):
    assert demand.items == ("Amélie", "007", "NA")
    assert demand.counts.tolist() == [1234, 3, 1.125]


@pytest.mark.parametrize("columns", [{}, {"count": "Votes", "item": "FILM"}])
@pytest.mark.parametrize(
    "sheets",
    [
        {"data": TABLE},
        {"notes": NOTES, "data": TABLE, "empty": []},
        {"data": [("Title",), (), *((None, *row) for row in TABLE), (None, "Total", 1238.125)]},
        {"data": [*TABLE[:-1], ("Amélie", " 1,234.0 ")]},
    ],
)
def test_layouts(path, sheets, columns):
    workbook(**sheets).save(path)
    demand = read_path(path, **columns)
    assert_is_the_table(demand)
    assert "sheet 'data'" in demand.summary


def test_the_format_is_told_by_content(path):
    workbook(data=TABLE).save(path)
    packed = path.with_suffix(".csv")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    assert_is_the_table(read_path(packed))


def test_a_log_names_items_as_they_are_shown(path):
    book = workbook(log=[("video",), (7,), (7,), (7.0,), ("007",), (7,)])
    book["log"]["A2"].number_format = "000"
    book.save(path)
    demand = read_path(path, item="video")
    assert (demand.items, demand.counts.tolist()) == (("7", "007"), [3, 2])


def test_two_tables_are_ambiguous_until_one_is_hidden(path):
    book = workbook(old=TABLE[:-1], new=TABLE)
    book.save(path)
    with pytest.raises(ValueError, match="several sheets could be the table: 'old', 'new'"):
        read_path(path)
    book["old"].sheet_state = "hidden"
    book.active = 1
    book.save(path)
    assert_is_the_table(read_path(path))


def test_the_key_sheet_chooses_by_name_or_position(path):
    workbook(old=TABLE[:-1], new=TABLE).save(path)
    for sheet in "New", 2:
        assert_is_the_table(read_path(path, sheet=sheet))
    with pytest.raises(ValueError, match=r"no sheet 'next'.\n.*'old', 'new'"):
        read_path(path, sheet="next")


def test_an_understated_range_loses_no_rows(path):
    workbook(data=TABLE).save(path)
    rewrite_sheet(path, b'ref="A1:B4"', b'ref="A1:B2"')
    assert_is_the_table(read_path(path))


@pytest.mark.parametrize(
    ("cell", "cause"), [(-1, "negative"), ("#DIV/0!", "not a number"), (True, "not a number"), ("=B2", "empty")]
)
def test_a_bad_cell(path, cell, cause):
    workbook(data=[*TABLE, (), ("bad", cell)]).save(path)
    with pytest.raises(ValueError, match=f"book.xlsx, sheet 'data', row 6: .*{cause}"):
        read_path(path)


def test_a_full_sheet_was_probably_cut_short(path):
    workbook(data=TABLE).save(path)
    rewrite_sheet(path, b'<row r="4"', b'<row r="1048576"')
    with pytest.raises(ValueError, match="row 1048576: the sheet is full"):
        read_path(path)


def test_damage(path):
    workbook(data=TABLE).save(path)
    rewrite_sheet(path, b"</sheetData>", b"")
    with pytest.raises(ValueError, match="damaged"):
        read_path(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(ValueError, match="cut short"):
        read_path(path)


def test_the_size_limit_counts_decompressed_bytes(path, monkeypatch):
    workbook(data=TABLE).save(path)
    monkeypatch.setattr("d2dpipe.inputs.tables.excel.MAX_WORKBOOK_BYTES", path.stat().st_size)
    with pytest.raises(ValueError, match="over the limit"):
        read_path(path)
