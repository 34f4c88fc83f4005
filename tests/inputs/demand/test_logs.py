"""Reading synthetic access logs and JSON lines."""

import pytest

from tests.inputs.demand.files import pairs


def entry(request, status=200, client="192.0.2.1", end=' 512 "-" "player/1.0 (test; one)"'):
    return f'{client} - - [03/Mar/2026:10:00:01 +0000] "{request}" {status}{end}\n'


LOG = "".join(
    [
        entry("GET /a.mp4?t=1 HTTP/1.1"),
        entry("GET /a.mp4?t=2 HTTP/2.0", 206, "2001:db8::1"),
        entry("GET /a.mp4 HTTP/1.0", 304, end=" -"),
        entry("GET /b.mp4"),
        entry("GET /a.mp4 HTTP/1.1", 404, end=' 5 "GET /c" "x\\" 200 5 "'),
        entry("POST /a.mp4 HTTP/1.1", end=' 5 "-" "a [b] "GET /c HTTP/1.1" 200 5 "'),
        entry("HEAD /a.mp4 HTTP/1.1"),
        entry("GET /b.mp4 HTTP/1.1", 301),
        entry("\\x16\\x03\\x01", 400),
        entry("-", 408, end=" -"),
    ]
)


@pytest.mark.parametrize("keys", [{}, {"item": "path"}, {"item": 4}])
def test_only_successful_gets_count_and_the_rest_are_reported(read, keys):
    demand = read(LOG, **keys)
    assert (pairs(demand), demand.warnings) == ([("/a.mp4", 3), ("/b.mp4", 1)], ())
    assert "lines left out: 6" in demand.summary


def test_the_columns_of_an_access_log(read):
    assert read(LOG, item="url").items == ("/a.mp4", "/a.mp4?t=1", "/a.mp4?t=2", "/b.mp4")
    assert pairs(read(LOG, item="client")) == [("192.0.2.1", 3), ("2001:db8::1", 1)]
    assert pairs(read(LOG, item="status")) == [("200", 2), ("206", 1), ("304", 1)]
    assert pairs(read(LOG, item="method")) == [("GET", 4)]
    assert pairs(read(LOG, item="time")) == [("03/Mar/2026:10:00:01 +0000", 4)]
    by_bytes = read(LOG, item="path", count="bytes")
    assert (pairs(by_bytes), by_bytes.warnings) == ([("/a.mp4", 1024), ("/b.mp4", 512)], ())


def test_a_virtual_host_and_blanks_or_quotes_in_a_path(read):
    log = entry("GET /my film.mp4 HTTP/1.0", client="example.org:443 192.0.2.1") + entry('GET /a\\"b HTTP/1.1')
    assert read(log).items == ('/a\\"b', "/my film.mp4")
    assert pairs(read(log, item="client")) == [("192.0.2.1", 2)]


def test_many_lines_that_are_no_entries_give_a_warning(read):
    demand = read(LOG + "the server was restarted\n")
    assert demand.counts.tolist() == [3, 1]
    assert "the first being line 11" in demand.warnings[0]
    assert read(LOG * 20 + "192.0.2.1 - - [03/Mar").warnings == ()


def test_a_log_with_nothing_to_count(read):
    with pytest.raises(ValueError, match="no GET request"):
        read(entry("POST /a HTTP/1.1"))


def test_json_ids_stay_whole_whatever_their_type(read):
    ids = ["18446744073709551617", "18446744073709551616", '"007"', "7", '"NA"', "-7", '"caf\\u00e9"']
    content = "".join(f'{{"id": {item}, "tags": [1, 2]}}\n' * (9 - rank) for rank, item in enumerate(ids))
    demand = read(content, item="id")
    assert demand.items == ("18446744073709551617", "18446744073709551616", "007", "7", "NA", "-7", "café")
    assert demand.counts.tolist() == [9, 8, 7, 6, 5, 4, 3]


def test_json_fields_in_any_order_and_within_others(read):
    content = '{"video": {"id": "a"}, "n": 1.234}\n\n{"n": 980, "more": null, "video": {"id": "b"}}\n'
    assert pairs(read(content, item="video.id", count="n")) == [("b", 980), ("a", 1.234)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"id": 1}\n{"key": 2}\n', "row 2: the item in column 'id' is empty"),
        ('{"id": 1}\n{"id": null}\n', "row 2: the item in column 'id' is empty"),
        ('{"id": 1}\nnull\n', "row 2: the line is not one whole JSON object"),
        ("# exported\n" + '{"t": 0, "id": 1}\n' * 3, "row 1: the line is not one whole JSON object"),
        ('[{"id": 1},\n{"id": 2}]\n', "jq -c"),
        ('{"key": 1}\n', "no column 'id'.\n.*'key'"),
    ],
)
def test_json_that_is_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, item="id")
