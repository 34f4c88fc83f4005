"""Reading synthetic traces in text, each written like a kind of public trace."""

import pytest

from d2dpipe.inputs.keys import Digits
from tests.inputs.files import pairs

IDS = [40, 7, 40, 40, 912, 7, 40, 40]
COUNTS = [5, 2, 1]


def trace(line, header=""):
    return header + "".join(line.format(id=item, row=row, time=1000 + row) + "\n" for row, item in enumerate(IDS))


KINDS = {
    "one id a line": (trace("{id}"), 1),
    "one id a line, below a name": (trace("{id}", "object\n"), 1),
    "one name a line": (trace("clip{id}"), 1),
    "one path a line": (trace("/films/{id}.mp4"), 1),
    "one hash a line": (trace("{id:016x}"), 1),
    "MovieLens u.data": (trace("1{row}\t{id}\t4\t{time}"), 2),
    "MovieLens ratings.dat": (trace("{row}::{id}::5::{time}"), 2),
    "MovieLens ratings.csv": (trace("{row},{id},4.5,{time}", "userId,movieId,rating,timestamp\n"), "movieId"),
    "MovieLens ratings.csv by position": (trace("{row},{id},4.5,{time}", "userId,movieId,rating,timestamp\n"), 2),
    "webcachesim": (trace("{time} {id} 512"), 2),
    "blanks, with a header": (trace("{time} {id} 512", "time id size\n"), "id"),
    "blanks, with a header, by position": (trace("{time} {id} 512", "time id size\n"), 2),
    "aligned columns": (trace("  {time:6} {id:8}\t  512 "), 2),
    "comments above": (trace("{time} {id} 512", "# A synthetic trace, made in 2026\n% by hand\n"), 2),
    "a header in a comment": (trace("{time} {id} 512", "# time id size\n"), "id"),
    "a header in a comment, by position": (trace("{time} {id} 512", "# time id size\n"), 2),
    "libCacheSim's CSV": (trace("{time}, {id}, 512, -1", "# time, object, size, next_access\n"), "object"),
    "a key-value cache": (trace("{row},q:q:1:{id}Yz,17,213,4,get,0"), 2),
    "a block device": (trace("1281663720{time},hm,1,Read,{id},4096,1331"), 5),
    "a campus gateway": (trace("{time}.08 192.0.2.{row} 198.51.100.1 GETVIDEO lM{id}w 203.0.113.9"), 5),
    "Squid": (trace("{time}.6    9 192.0.2.1 TCP_MISS/200 51 GET http://example.org/{id}?a=1,2 - NONE/- x/y"), 7),
    "plays, with bare quotes": (trace('user_{row}\t2009-05-04T23:08:5{row}Z\t"Song {id}\tBand'), 3),
    "R's write.table": (trace('{time} "clip {id}" 512', '"time" "id" "size"\n'), "id"),
    "pandas, with its index": (trace("{row},{id}", ",id\n"), "id"),
    "times with a blank in them": (trace("2026-03-04 10:00:0{row},{id},512"), 2),
    "blanks, and commas within a URL": (trace("{time} get /map?at={id},5"), 3),
    "blanks, and IPv6 addresses": (trace("{time} {id} 2001:db8::{row}"), 2),
    "bars": (trace("{time}|{id}|512"), 2),
    "semicolons": (trace("{time};{id};0,5"), 2),
    "Windows line ends": (trace("{time} {id}\r"), 2),
}


@pytest.mark.parametrize(("content", "item"), KINDS.values(), ids=KINDS)
def test_every_request_of_a_trace_counts_once(read, content, item):
    demand = read(content, item=item)
    assert demand.counts.tolist() == COUNTS
    assert demand.warnings == ()


@pytest.mark.parametrize("separator", ["::", " -> ", "§", ":", "\x01", "tab", "space", " ", "||"])
def test_any_text_can_be_the_separator(read, separator):
    between = {"tab": "\t", "space": " \t "}.get(separator, separator)
    content = trace(between.join(["{time}", "a,{id}", "512"]))
    assert pairs(read(content, item=2, separator=separator)) == [("a,40", 5), ("a,7", 2), ("a,912", 1)]


@pytest.mark.parametrize("line", ["{}", "1,{},5", "1 {} 5", "1::{}::5", '1\t"{}"'])
def test_ids_are_text(read, line):
    ids = ["18446744073709551615", "18446744073709551614", "007", "7", "7.0", "NA", "null", "1e3", "1000", "nan"]
    content = "".join((line.format(item) + "\n") * (20 - rank) for rank, item in enumerate(ids))
    assert pairs(read(content, item=1 if line == "{}" else 2)) == [(item, 20 - rank) for rank, item in enumerate(ids)]


def test_page_views_have_names_with_quotes_and_commas(read):
    content = 'en Main_Page 900 0\nen "Heroes"_(song) 50 0\nen Paris,_Texas 7 0\nen "Weird 3 0\nen 2001 2 0\n'
    expected = [("Main_Page", 900), ('"Heroes"_(song)', 50), ("Paris,_Texas", 7), ('"Weird', 3), ("2001", 2)]
    assert pairs(read(content, item=2, count=3)) == expected


def test_quoted_cells_with_quotes_and_line_breaks_inside(read):
    content = 'video,tags,views,text\nv1,"red"|"green",900,"a ""b"", c"\nv2,"x"|"y",50,"one\nv9,two,5,"\nv3,"z",7,\n'
    assert pairs(read(content, count="views", item="video")) == [("v1", 900), ("v2", 50), ("v3", 7)]


@pytest.mark.parametrize("content", ["apple\npear\npear\n", "apple,red\npear,green\npear,yellow\n"])
def test_a_first_row_that_may_be_data_needs_the_key_header(read, content):
    with pytest.raises(ValueError, match=r"row 1: .*\n.*`header: true`.*`header: false`"):
        read(content, item=1)
    assert pairs(read(content, item=1, header=False)) == [("pear", 2), ("apple", 1)]
    assert pairs(read(content, item=1, header=True)) == [("pear", 2)]


def test_an_item_that_is_called_like_a_column_of_counts_is_no_header(read):
    content = "a1.mp4|Hill\na2.mp4|Lake\na3.mp4|Views\na4.mp4|Hill\na5.mp4|Lake\na6.mp4|Hill\n"
    assert pairs(read(content, item=2)) == [("Hill", 3), ("Lake", 2), ("Views", 1)]


def test_a_table_of_counts_without_a_header_keeps_its_first_row(read):
    for keys in {"item": 1, "count": 2}, {"count": 2}, {"header": False}:
        assert pairs(read("apple,9\npear,4\nplum,3\n", **keys)) == [("apple", 9), ("pear", 4), ("plum", 3)]


def test_a_number_is_a_position_and_text_is_a_name(read):
    content = "film,3,2024,n\na,5,1,30\nb,2,8,40\n"
    assert pairs(read(content, item="film", count="3")) == [("a", 5), ("b", 2)]
    assert pairs(read(content, item="film", count=Digits("3"))) == [("a", 5), ("b", 2)]
    assert pairs(read(content, item="film", count=Digits("4"))) == [("b", 40), ("a", 30)]
    assert pairs(read(content, count=2024)) == [("b", 8), ("a", 1)]
    by_position = read(content, item="film", count=3)
    assert pairs(by_position) == [("b", 8), ("a", 1)]
    assert "`count: '3'`" in by_position.warnings[0]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (trace("{time} {id} 512"), {"item": 4}, "no column 4.\n.*from 1 to 3"),
        (trace("{time} {id} 512"), {"item": "id"}, "no column 'id'.\n.*no header"),
        (trace("{time} {id} 512", "time id size\n"), {"item": "key"}, "no column 'key'.\n.*'time', 'id', 'size'"),
        (trace("{time}:{id}"), {"item": 2}, "no column 2.\n.*`separator`"),
        (trace("{time} a|{id} 512"), {"item": 2}, r"`separator: '\|'` or `separator: space`"),
        (trace("{time} /map?at={id},5"), {"item": 2}, "`separator: ','` or `separator: space`"),
        (trace("get|/map?at={id},5"), {"item": 2}, r"`separator: ','` or `separator: '\|'`"),
        ("pear,5\nplum,3\nfig,9\n", {"item": 3, "count": 2}, "no column 3"),
        (trace("{time} {id} 512") + "1008", {"item": 2}, "row 9: the row has only '1008'"),
        (trace("{time},{id},512") + "1008,,512\n", {"item": 2}, "row 9: the item in column no. 2 is empty"),
        (trace("{time} {id}") + "1008 4\0\0\0", {"item": 2}, "line 9|row 9"),
        ("1\0" + trace("{time} {id}"), {"item": 2}, "line 1 has the control character"),
        (trace("{id}"), {"item": 1, "sheet": "a"}, "not an xlsx workbook"),
        ("version https://git-lfs.github.com/spec/v1\nsize 5\n", {"item": 1}, "Git LFS pointer"),
        ("<!DOCTYPE html>\n<html>\n", {"item": 1}, "a web page"),
    ],
    ids=lambda value: ascii(value)[-30:],
)
def test_a_refusal_names_its_cause(read, content, keys, message):
    with pytest.raises(ValueError, match=message):
        read(content, **keys)
