"""The warnings about a file that may mean something other than what was read."""

import warnings

import pytest

import d2dpipe
from tests.inputs.files import pairs

TWICE = "page,town,views\nriver,North,60\nhill,North,100\nriver,South,55\nlake,East,30\n"


@pytest.mark.parametrize("header", ["", "object\n"])
def test_a_lone_column_of_whole_numbers_may_be_ids(read, header):
    content = header + "7\n900\n7\n350\n"
    demand = read(content, name="ids.txt")
    assert demand.counts.tolist() == [900, 350, 7, 7]
    (warning,) = demand.warnings
    assert warning.startswith("ids.txt: ")
    assert "`item: 1`" in warning
    assert "`count: 1`" in warning
    for keys, counts in ({"count": 1}, [900, 350, 7, 7]), ({"item": 1}, [2, 1, 1]):
        settled = read(content, **keys)
        assert (settled.counts.tolist(), settled.warnings) == (counts, ())


def test_an_item_listed_twice(read):
    keys = {"count": "views", "item": "page"}
    demand = read(TWICE, name="pages.csv", **keys)
    summed, first = read(TWICE, repeats="sum", **keys), read(TWICE, repeats="first", **keys)
    assert pairs(demand) == pairs(summed) == [("river", 115), ("hill", 100), ("lake", 30)]
    assert pairs(first) == [("hill", 100), ("river", 60), ("lake", 30)]
    (warning,) = demand.warnings
    assert all(part in warning for part in ("pages.csv: ", "'river'", "`repeats: sum`", "`repeats: first`"))
    assert summed.warnings == first.warnings == ()


def test_a_trace_with_hardly_an_item_twice_may_be_a_table_of_counts(read):
    rows = "a1,512\nb2,100\nc3,70\n"
    assert "`repeats: sum`" in read(rows, item=1).warnings[0]
    with pytest.raises(ValueError, match=r"Give `count` too.*`repeats: sum`"):
        read("key,weight\n" + rows, item=1)
    for content in rows, "key,weight\n" + rows:
        settled = read(content, item=1, repeats="sum")
        assert (settled.counts.tolist(), settled.warnings) == ([1, 1, 1], ())


@pytest.mark.parametrize("content", ["film,n\na,5\nb,5\n", "views\n5\n3\n", "0.5\n0.25\n0.125\n", "share\n0,5\n0,2\n"])
def test_a_clean_table_has_no_warnings(read, content):
    assert read(content).warnings == ()


@pytest.mark.parametrize(("content", "settled"), [("7\n900\n7\n", {"count": 1}), (TWICE, {"repeats": "sum"})])
def test_a_sweep_gives_the_readers_warning_as_a_python_warning(tmp_path, content, settled):
    path = tmp_path / "doubtful.csv"
    path.write_text(content)
    with pytest.warns(UserWarning, match=rf"doubtful\.csv.*`{next(iter(settled))}: "):
        d2dpipe.sweep(demand=str(path), policy="uniform")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        d2dpipe.sweep(demand={"file": str(path), **settled}, policy="uniform")
