"""Files of many pieces, and the limits. The pieces and the limits are made small, so that the files can be."""

import csv
import io
from collections import Counter

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from d2dpipe.inputs.demand import reader
from d2dpipe.inputs.demand.reader import read_demand
from d2dpipe.inputs.keys import DemandKeys
from d2dpipe.inputs.tables.text import MAX_LINE
from tests.inputs.files import pairs

NAMES = st.text('ab7é ,;"\n', min_size=1, max_size=6).map(lambda name: f"v{name}1")


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr("d2dpipe.inputs.tables.text.PIECE_BYTES", 100)
    monkeypatch.setattr(reader, "_LEAST_ROWS", 5)


@pytest.mark.system
@settings(max_examples=100, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    rows=st.lists(st.tuples(NAMES, st.integers(1, 999), NAMES), min_size=1, max_size=40),
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    end=st.sampled_from(["\n", "\r\n"]),
)
def test_whatever_the_csv_module_writes_is_read_back(read, rows, separator, quoting, end):
    # A small last count cannot pass for a total.
    rows = [*rows, ("last", 1, "x")]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=end).writerows([("id", "n", "time"), *rows])
    sums, firsts, largest = Counter(), {}, Counter()
    for item, count, _ in rows:
        sums[item] += count
        firsts.setdefault(item, count)
        largest[item] = max(largest[item], count)
    lasts = {item: count for item, count, _ in rows}
    assert dict(pairs(read(text.getvalue(), item="id"))) == Counter(item for item, _, _ in rows)
    assert dict(pairs(read(text.getvalue(), item="id", count="n"))) == sums
    for repeats, expected in ("first", firsts), ("last", lasts), ("max", largest):
        assert dict(pairs(read(text.getvalue(), item="id", count="n", repeats=repeats))) == expected


@pytest.mark.parametrize("n_rows", range(5, 30))
def test_a_second_table_is_found_wherever_a_piece_ends(read, n_rows):
    first = "".join(f"p{row:02},7\n" for row in range(n_rows))
    demand = read(f"Page,n\n{first},900\n\nDay,n\n" + "Mon,500\n" * 40)
    assert demand.counts.tolist() == [7] * n_rows
    assert f"a second table left out: 41 rows from row {n_rows + 4}" in demand.summary


def test_the_fields_of_a_w3c_log_hold_across_pieces(read):
    old = "#Fields: cs-method cs-uri-stem sc-status\n" + "GET /a 200\nGET /b 404\n" * 30
    new = "#Fields: sc-status cs-method time cs-uri-stem\n" + "200 GET 08:00:00 /b\n" * 20
    assert pairs(read(old + new)) == [("/a", 30), ("/b", 20)]


@pytest.mark.parametrize("line", ["{}\n", "5 {}  9\r\n", "5::{}::9\n", '{{"t": "é", "id": {}}}\n'])
def test_no_request_is_lost_between_pieces(read, line):
    ids = np.random.default_rng(0).zipf(1.5, 3000).tolist()
    item = "id" if "id" in line else 1 if line == "{}\n" else 2
    assert dict(pairs(read("".join(map(line.format, ids)), item=item))) == Counter(map(str, ids))


def test_progress_rises_to_the_size_of_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr("d2dpipe.inputs.tables.text.PIECE_BYTES", 1 << 19)
    path, calls = tmp_path / "ids.txt", []
    size = path.write_bytes(b"123456789\n" * 400_000)
    read_demand(path, DemandKeys(item=1), lambda *call: calls.append(call))
    done, totals = zip(*calls, strict=True)
    assert set(totals) == {size}
    assert list(done) == sorted(done)
    assert done[0] < size == done[-1]


@pytest.mark.parametrize(("limit", "message"), [("MAX_ITEMS", "200 distinct items"), ("MAX_NAME_BYTES", "GB of names")])
def test_too_many_items_are_refused_before_the_rest_is_read(read, monkeypatch, limit, message):
    monkeypatch.setattr(reader, limit, 200)
    with pytest.raises(ValueError, match=message):
        read("".join(f"{item}\n" for item in range(5000)) + "x" * MAX_LINE, item=1, header=False)
