"""Reading synthetic access logs and W3C extended logs."""

import gzip

import pytest

from tests.inputs.files import pairs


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


TOP = "#Software: Example Server\n#Version: 1.0\n#Date: 2024-01-01 08:00:00\n"
FIELDS = "#Fields: date time c-ip cs-method cs-uri-stem cs-uri-query sc-status sc-bytes\n"
ENTRIES = """\
2024-01-01 08:00:01 192.0.2.1 GET /a.mp4 - 200 5
2024-01-01 08:00:02 192.0.2.2 GET /a.mp4 t=9 206 7
2024-01-01 08:00:03 192.0.2.1 GET /b.mp4 - 304 -
2024-01-01 08:00:04 192.0.2.3 GET /gone.mp4 - 404 1
2024-01-01 08:00:05 192.0.2.4 GET /gone.mp4 - 404 1
2024-01-01 08:00:06 192.0.2.5 GET /gone.mp4 - 404 1
2024-01-01 08:00:07 192.0.2.1 POST /upload - 200 9
"""
W3C_LOG = TOP + FIELDS + ENTRIES
FORMS = {
    "IIS": W3C_LOG.replace("\n", "\r\n").encode("utf-8-sig"),
    "CloudFront": gzip.compress((TOP + FIELDS + ENTRIES.replace(" ", "\t")).encode(), mtime=0),
    "quoted cells": TOP + FIELDS.replace("\n", " cs(User-Agent)\n") + ENTRIES.replace("\n", ' "player 1.0"\n'),
    "padded by a crash": W3C_LOG + "\0" * 4000,
}


@pytest.mark.parametrize("keys", [{}, {"item": "cs-uri-stem"}, {"item": "path"}, {"item": 5}])
@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_only_successful_gets_of_a_w3c_log_count(read, content, keys):
    demand = read(content, **keys)
    assert (pairs(demand), demand.warnings) == ([("/a.mp4", 2), ("/b.mp4", 1)], ())
    assert "a W3C log; lines left out: 4" in demand.summary


def test_a_given_separator_does_not_make_errors_count(read):
    assert read(W3C_LOG, item="cs-uri-stem", separator="space").counts.tolist() == [2, 1]


def test_a_w3c_log_has_the_columns_of_an_access_log(read):
    assert read(W3C_LOG, item="url").items == ("/a.mp4", "/a.mp4?t=9", "/b.mp4")
    assert pairs(read(W3C_LOG, item="client")) == [("192.0.2.1", 2), ("192.0.2.2", 1)]
    assert pairs(read(W3C_LOG, item="path", count="bytes")) == [("/a.mp4", 12)]


@pytest.mark.parametrize(
    "later",
    [
        FIELDS + "2024-01-01 09:00:01 192.0.2.1 GET /a.mp4 - 200 6\n2024-01-01 09:00:02 192.0.2.4 GET /c.mp4 - 200 3\n",
        "#Fields: sc-status cs-uri cs-method\n200 /a.mp4?t=1 GET\n200 /c.mp4 GET\n404 /b.mp4 GET\n",
    ],
    ids=["the same fields", "other fields"],
)
def test_a_server_that_restarted(read, later):
    demand = read(W3C_LOG + TOP + later, item="path")
    assert (pairs(demand), demand.warnings) == ([("/a.mp4", 3), ("/b.mp4", 1), ("/c.mp4", 1)], ())


def test_a_field_that_goes_missing_is_refused_with_its_row(read):
    with pytest.raises(ValueError, match=r"row 12: the fields change here, and no longer include 'c-ip'"):
        read(W3C_LOG + "#Fields: cs-method cs-uri-stem sc-status\nGET /a.mp4 200\n", item="c-ip")


def test_a_log_without_the_status_gives_a_warning(read):
    (warning,) = read("#Fields: cs-method cs-uri-stem\nGET /a\nGET /a\nPUT /b\n").warnings
    assert "lacks the field sc-status" in warning


def test_a_line_that_is_cut_short_is_reported(read):
    demand = read(W3C_LOG + "2024-01-01 08:00:08 192.0.2.1 GET /b.m\n")
    assert demand.counts.tolist() == [2, 1]
    assert "the first being line 12" in demand.warnings[0]


def test_a_trace_whose_header_is_a_comment_is_no_log(read):
    assert pairs(read("#Fields: time id size\n1 7 5\n2 7 5\n3 8 5\n", item="id")) == [("7", 2), ("8", 1)]
