"""Tables as analytics tools export them: with lumped rows, running totals, blanks and further tables."""

import io

import openpyxl
import pyarrow as pa
import pyarrow.parquet as parquet
import pytest

from d2dpipe.commands.main import main
from tests.inputs.files import pairs

PAGES = "page,hits\n{},600\n/a,250\n/b,100\n/c,50\n"
RUNNING = "video,day,views\nv1,1,10\nv2,1,50\nv3,1,30\nv1,2,200\nv2,2,60\nv2,3,85\nv2,4,80\n"
FIRST = """\
# Site report

Page,Views,Time on page
/home,"1,200",00:01:00
/maps,800,00:02:00
/faq,500,00:00:30
/news,300,00:00:45
"""
TOTAL = ',"9,000",00:01:10\n'
DAYS = 'Day,Views\n01/01/2024,"3,100"\n02/01/2024,"2,900"\n,"6,000"\n'


@pytest.mark.parametrize("name", ["Others", "(other)", "<Other>", "All other pages", "Others (312)", "Sonstige"])
def test_a_lumped_row_gives_a_warning_that_drop_settles(read, name):
    content = PAGES.format(name)
    demand = read(content)
    assert demand.counts.tolist() == [600, 250, 100, 50]
    (warning,) = demand.warnings
    assert f"{name!r} has 60% of the requests" in warning
    assert f"`drop: {name!r}`" in warning
    without = read(content, drop=name)
    assert (without.items, without.warnings) == (("/a", "/b", "/c"), ())
    assert read(content, drop=[]).warnings == ()
    assert len(read(content, drop="/c").warnings) == 1


@pytest.mark.parametrize("name", ["The Others", "Mother", "Other People", "/other", "Restaurants"])
def test_a_title_is_no_lump(read, name):
    assert read(PAGES.format(name)).warnings == ()


def test_drop_takes_several_names_and_serves_a_trace(read):
    assert pairs(read("7\n007\n7\n8\n9\n9\n", item=1, drop=[7, "8"])) == [("9", 2), ("007", 1)]


def test_a_total_includes_the_dropped_rows_and_can_be_dropped_itself(read):
    content = PAGES.format("Others")
    assert read(content + "Total,1000\n", drop="Others").counts.tolist() == [250, 100, 50]
    with pytest.raises(ValueError, match="`drop`"):
        read(content + "Total,5000\n")
    assert read(content + "Total,5000\n", drop=["Others", "Total"]).counts.tolist() == [250, 100, 50]


def test_a_mistyped_name_in_drop_is_refused(read):
    with pytest.raises(ValueError, match=r"`drop` names 'other'.*\nThe nearest name is 'Others'"):
        read(PAGES.format("Others"), drop="other")
    with pytest.raises(ValueError, match="leaves no item"):
        read("page,hits\n/a,5\n/b,0\n", drop="/a")


@pytest.mark.parametrize(("repeats", "counts"), [("max", [200, 85, 30]), ("last", [200, 80, 30])])
def test_running_totals(read, repeats, counts):
    demand = read(RUNNING, item="video", count="views", repeats=repeats)
    assert (demand.counts.tolist(), demand.warnings) == (counts, ())
    assert f"`repeats: {repeats}`" in read(RUNNING, item="video", count="views").warnings[0]


@pytest.mark.parametrize("blank", ["s2,", "s2, ", "s2,NA", "s2,NaN", "s2,-", ",7"])
def test_blanks_are_refused_unless_they_are_skipped(read, blank):
    content = f"song,streams\ns1,900\n{blank}\ns3,400\ns5,100\n"
    with pytest.raises(ValueError, match=r"row 3: .*\n.*`blanks: skip`"):
        read(content)
    demand = read(content, blanks="skip")
    assert (demand.counts.tolist(), demand.warnings) == ([900, 400, 100], ())
    assert "rows with a blank skipped: 1" in demand.summary


def test_skipping_blanks_hides_no_mistyped_count(read):
    with pytest.raises(ValueError, match="'9OO' in column 'n' is not a number"):
        read("song,n\ns1,9OO\ns2,\ns3,4\n", blanks="skip")


def test_a_blank_is_not_the_last_of_a_running_total(read):
    assert pairs(read("song n\ns1 5\ns1 9\ns1\n", count="n", blanks="skip", repeats="last")) == [("s1", 9)]


def test_nulls_in_parquet_are_blanks(read):
    buffer = io.BytesIO()
    parquet.write_table(pa.table({"song": ["a", "b", "c", None], "n": [2.0, None, float("nan"), 1.0]}), buffer)
    assert pairs(read(buffer.getvalue(), blanks="skip")) == [("a", 2)]


@pytest.mark.parametrize("total", [TOTAL, ""])
@pytest.mark.parametrize(
    "below",
    [
        "\n" + DAYS,
        ",,\n" + DAYS,
        "\nBy day\n\n" + DAYS,
        "\n# From 1 January, all users\n# ---\n" + DAYS + "\n" + DAYS,
        "\nCountry,Sessions,Share\nPeru,5000,1\n",
        "\nCountry,Town,Users,Share\nPeru,Lima,5000,1\n",
    ],
)
def test_a_second_table_is_left_out(read, total, below):
    demand = read(FIRST + total + below, item="Page", count="Views")
    assert (demand.counts.tolist(), demand.warnings) == ([1200, 800, 500, 300], ())
    assert "a second table left out" in demand.summary
    assert ("the total in row 8 left out" in demand.summary) == bool(total)


def test_the_keys_can_name_the_second_table(read):
    assert read(FIRST + TOTAL + "\n" + DAYS, item="Day", count="Views").counts.tolist() == [3100, 2900]


def test_a_first_table_that_is_passed_over_for_a_wider_one_gives_a_warning(read):
    content = "Page,Views\n/a,9\n/b,5\n/c,2\n\nDay,Name,Views\n" + "".join(f"d{n},name{n},7\n" for n in range(9))
    assert "3 rows with numbers above the header in row 6" in read(content).warnings[0]
    named = read(content, item="Page", count="Views")
    assert (named.counts.tolist(), named.warnings) == ([9, 5, 2], ())


def test_a_second_table_in_a_workbook(read):
    book = openpyxl.Workbook()
    for row in [["Page", "Views"], ["/a", 5], ["/b", 3], [], ["Day", "Views"], ["Mon", 8]]:
        book.active.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    assert pairs(read(buffer.getvalue())) == [("/a", 5), ("/b", 3)]


def test_a_second_table_below_a_trace(read):
    assert pairs(read("time,id\n1,a\n2,a\n3,b\n\nDay,Requests\nMon,3\n", item="id")) == [("a", 2), ("b", 1)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("film,n\na,5\n\nb,many\n", "row 4: 'many'"),
        ("film,n\na,5\n\nb,4\n\nc,many\n\nd,2\n", "row 6: 'many'"),
        ("film,n\na,5\n\nb,12k\nc,2\n", "row 4: '12k'"),
        ("film,n\na,5\n\nb,n/a\nc,2\n", "row 4: 'n/a'"),
        ('film,n\n"a\nb",5\nc,many\nd,2\n', "row 4: 'many'"),
        ("film,n\na,5\n\nA note\nb,2\n", "row 4: the row has only"),
        ("film,n\na,5\nb,4\nDay,Views\nMon,2\n", "row 4: 'Views'.*\n.*second table"),
        ("film,n\na,5\n,9\nb,2\n", "row 3: the item in column 'film' is empty"),
    ],
)
def test_a_faulty_row_does_not_pass_for_a_second_table(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_the_flags_of_fit(tmp_path, capsys):
    (tmp_path / "t.csv").write_text("page,hits\nOthers,90\n404,70\n/a,5\n/b,\n/a,8\n/c,2\n")
    flags = "--drop Others --drop 404 --blanks skip --repeats max"
    assert main(["fit", str(tmp_path / "t.csv"), *flags.split()]) == 0
    said = capsys.readouterr()
    assert "items kept: 2, requests: 10" in said.out
    assert said.err == ""
