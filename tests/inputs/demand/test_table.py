"""Reading synthetic text tables."""

import gzip

import pytest

from d2dpipe.inputs.demand.reader import read_demand
from tests.inputs.files import pairs

CLEAN = "film,votes\n007,980\nAmélie,1234567\nNA,1500.5\n"
RANKED = [("Amélie", 1234567), ("NA", 1500.5), ("007", 980)]

FORMS = {
    "clean": CLEAN,
    "BOM": CLEAN.encode("utf-8-sig"),
    "Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "old Mac": CLEAN.replace("\n", "\r").rstrip(),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "padding": ' FILM , Votes \t\n "007" , 980\t\nAmélie\xa0,1234567\t\n NA, "1500.5" \t\n',
    "blank rows": "\n" + CLEAN.replace("\n", "\n,\n  \n"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "title": "Votes\nA synthetic table\n\n" + CLEAN,
    "title with a comma": "Synthetic, all films\n" + CLEAN,
    "export details": "Exported by,me\nRows,3\n\n" + CLEAN,
    "German": "Filme, alle\nfilm;votes\n007;980,0\nAmélie;1.234.567,0\nNA;1.500,5\n",
    "French": "film;votes\n007;980\nAmélie;1\u202f234\u202f567\nNA;1\xa0500,500\n",
    "English": 'film,votes\n007,980\nAmélie,"1,234,567"\nNA,"1,500.5"\n',
    "Indian and Swiss": "film\tvotes\n007\t980\nAmélie\t12,34,567\nNA\t1'500.5\n",
    "exponents": "film,votes\n007,9.800e+02\nAmélie,1.234567E6\nNA,15005e-1\n",
    "other columns": 'votes,film,note\n980,007,\n1234567,Amélie,"two\nlines"\n1500.5,NA\n',
    "total below": CLEAN + "Grand Total,1237047.5\n",
    "total above": CLEAN.replace("votes\n", "votes\nTotal,1237047.5\n"),
    "joined files": CLEAN.replace("NA,", "\ufefffilm,votes\nNA,"),
}


@pytest.mark.parametrize("columns", [{}, {"count": "VOTES"}, {"count": "votes", "item": "Film"}])
@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_every_form_reads_as_the_clean_table(read, content, columns):
    assert pairs(read(content, **columns)) == RANKED


def test_repeats_are_summed_zeros_dropped_and_ties_ranked_by_name(read):
    rows = ["c,2", "b,5", "none,0", "c,3", "a,5", "top,9"]
    for order in rows, rows[::-1]:
        demand = read("\n".join(["film,n", *order]))
        assert pairs(demand) == [("top", 9), ("a", 5), ("b", 5), ("c", 5)]
    assert demand.summary == (
        "rows read: 6, repeated items summed: 1, zero counts dropped: 1, items kept: 4, requests: 24; "
        "counts from column 'n', items from column 'film', from row 2; header in row 1; separated by ','"
    )


@pytest.mark.parametrize(
    ("content", "columns", "expected"),
    [
        ("n\n3\n8\n3\n", {}, [("row 3", 8), ("row 2", 3), ("row 4", 3)]),
        ("3\n8\n", {}, [("row 2", 8), ("row 1", 3)]),
        ("share\n0,25\n0,75\n", {}, [("row 3", 0.75), ("row 2", 0.25)]),
        (",n\na,3\nb,8\n", {}, [("b", 8), ("a", 3)]),
        ("film,2024\na,3\n", {"count": "2024"}, [("a", 3)]),
        ("code,n\n007,3\n008,4\n7,1\n", {}, [("008", 4), ("007", 3), ("7", 1)]),
        (",rank,film,n\n0,1,a,8\n1,2,b,3\n", {"count": "n"}, [("a", 8), ("b", 3)]),
        ("film,n\na,3\nTotal Recall,8\n", {}, [("Total Recall", 8), ("a", 3)]),
        ("word,n\nthe,9\ntotal,2\nof,3\n", {}, [("the", 9), ("of", 3), ("total", 2)]),
        ("film,n\na,1\nb,2\nc,3\n", {}, [("c", 3), ("b", 2), ("a", 1)]),
        ('film,n\na,"1,234"\nb,980\n', {}, [("a", 1234), ("b", 980)]),
        ("film;n\na;1.234\nb;1.230\nc;980\n", {}, [("a", 1234), ("b", 1230), ("c", 980)]),
        ("film;n\na;1,234\nb;0,5\n", {}, [("a", 1.234), ("b", 0.5)]),
        ("film,n\na,1.234\nb,2.125\n", {}, [("b", 2.125), ("a", 1.234)]),
        ("user,video\n1,7\n2,007\n3,007\n4,NA\n", {"item": "Video"}, [("007", 2), ("7", 1), ("NA", 1)]),
        ('video\na\n"b, c"\n\n a\nb, c\na\n', {"item": "video"}, [("a", 3), ("b, c", 2)]),
        ("video,agent\na,x;y\nb,x;z\n", {"item": "video"}, [("a", 1), ("b", 1)]),
    ],
)
def test_values(read, content, columns, expected):
    assert pairs(read(content, **columns)) == expected


def test_rows_beyond_the_sample_count_and_settle_the_decimal_mark(read):
    content = "film;n\n" + "a;1,125\n" * 3000
    assert pairs(read(content + "b;0,5\n")) == [("a", 3375), ("b", 0.5)]
    with pytest.raises(ValueError, match="row 3002: 'many'"):
        read(content + "b;many\n")


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        ("", {}, "empty"),
        ("film,n\n", {}, "row 1: there are no rows"),
        ("film,n\na,0\n", {}, "no count above 0"),
        ("Title\n\nfilm,n\na,5\n\nb,−3\n", {}, "row 6: '−3' in column 'n' is negative"),
        ('sep=,\nfilm,n\n"a\nb",5\nc,NaN\n', {}, "row 5: 'NaN' in column 'n' is not a number"),
        ("film,n\na,n/a\nb,3\nc,2\n", {}, "row 2: 'n/a'"),
        ("film,n\na,5\nb,1e999\n", {}, "row 3: '1e999'"),
        ("film,n\na,5\nb,1e308\n", {}, "row 3: the count '1e308' is above"),
        ("film,n\na,5\nb,\n", {}, "row 3: the count in column 'n' is empty"),
        ("film,n\na,5\n,3\n", {}, "row 3: the item in column 'film' is empty"),
        ("film,stars,n\na,4,5\nb,3,x\n", {}, "several columns could be the count: 'stars', 'n'"),
        ("film,stars,views\na,4,5k\nb,3,2k\n", {}, "several columns could be the count: 'stars', 'views'"),
        ("film\na\nb\n", {}, "no column holds numbers"),
        ("user_id,film\n1,a\n2,a\n", {}, "'user_id', does not seem to hold counts"),
        ("film,n\na,5\n", {"count": "votes"}, "no column 'votes'.\n.*'film', 'n'"),
        ("film,n,N\na,5,3\n", {"count": "n"}, "2 columns are called 'n'"),
        ("film,n\na,5\n", {"count": "n", "item": "N"}, "the same column"),
        ("film,202401\na,5\n", {}, "row 1: .* may be the header or data"),
        ("2024\n5\n3\n", {}, "row 1: .* may be the header or data"),
        ("film;n\na;980\nb;1,234\n", {}, "row 3: '1,234' is ambiguous"),
        ("film,n\na,980\nb,1.234\n", {}, "row 3: '1.234' is ambiguous"),
        ("film;n\na;1.5\nb;2,5\n", {}, "row 3: '2,5' and '1.5' in row 2"),
        ("film,n\na,5\nb,1,234\n", {}, "row 3: the row has 3 cells"),
        ("film,n,\na,5,\nb,1,234,\n", {}, "row 3: the row has 4 cells"),
        ("film,n,note\na,1,234,\nb,2,345,\nc,5,\n", {"count": "n"}, "row 2: the row has 4 cells"),
        ('film,n\n"a,5\nb,3\n"c",2\n', {}, "row 2: a quote"),
        ('film\na\n"b\nc\nd\n', {"item": "film"}, "row 3: a quote"),
        ("film,n\na,5\nb,3\nTotal,20\n", {}, "row 4: 'Total' looks like a total"),
        ("film,n\na,5\nb,3\nTotal votes,8\nMean,4\n", {}, "row 4: 'Total votes' looks like a total"),
        ("film,n\na,5\nb,3\nYhteensä,8\n", {}, "row 4: .* looks like a total"),
        ("n\n5\n3\n1\n9\n", {}, "row 5: .* looks like a total"),
        ("genre,film,n\nx,a,5\nx,b,3\ny,c,2\ny,d,1\n", {}, "Name the column of items"),
        ("film,n\na,5\nb,3\n", {"item": "film"}, "Give `count` too"),
        ("film,n\n" + "".join(f"f{k % 20},{k}\n" for k in range(21)), {"item": "film"}, "Give `count` too"),
        ("film,day\na,Mon\na,Tue\nSource: me\n", {"item": "film"}, "row 4: the row has only"),
        ("film\na\na\nTotal\n", {"item": "film"}, "row 4: 'Total'"),
        ("film,n\n" + "a" * 200_000, {}, "row 2: the row has 131,072 characters"),
        (b"\x89PNG\r\n\x1a\n\0\0", {}, "not text"),
        (b"film,n\ncaf\x81,5\n", {}, "Save it as UTF-8"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", {}, "xls workbook"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], {}, "cut short"),
    ],
    ids=lambda value: ascii(value)[:40],
)
def test_a_fault_is_named_in_two_lines(read, content, columns, message):
    with pytest.raises(ValueError, match=f"table.dat.*{message}|table.dat.*\n.*{message}") as caught:
        read(content, **columns)
    assert len(str(caught.value).splitlines()) == 2


def test_a_path_that_is_no_file(tmp_path):
    with pytest.raises(ValueError, match=r"absent\.csv: the file cannot be read"):
        read_demand(tmp_path / "absent.csv")
    with pytest.raises(ValueError, match="folder"):
        read_demand(tmp_path)
