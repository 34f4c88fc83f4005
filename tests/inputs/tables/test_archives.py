"""Every format, in every kind of packing."""

import bz2
import gzip
import io
import lzma
import struct
import tarfile
import uuid
import zipfile

import pyarrow as pa
import pyarrow.parquet as parquet
import pytest

from tests.inputs.files import pairs

LARGEST = 2**64 - 1
IDS = [LARGEST, LARGEST - 1, LARGEST, 7, LARGEST, LARGEST - 1]
RANKED = [(str(LARGEST), 3), (str(LARGEST - 1), 2), ("7", 1)]


def as_parquet(**columns):
    buffer = io.BytesIO()
    parquet.write_table(pa.table(columns), buffer, row_group_size=2)
    return buffer.getvalue()


def as_zip(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def as_tar(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def lines(form):
    return "".join(form.replace("ID", str(item)) + "\n" for item in IDS).encode()


ORACLE = b"".join(struct.pack("<IQIq", time, item, 512, -1) for time, item in enumerate(IDS))
FORMATS = {
    "ids.txt": (lines("ID"), {"item": 1}),
    "ratings.dat": (lines("1::ID::5"), {"item": 2}),
    "trace.csv": (b"time,id\n" + lines("1,ID"), {"item": "id"}),
    "access.log": (lines('192.0.2.1 - - [03/Mar/2026:10:00:01 +0000] "GET ID HTTP/1.1" 200 5'), {"item": "path"}),
    "trace.jsonl": (lines('{"time": 1, "id": ID}'), {"item": "id"}),
    "trace.parquet": (as_parquet(id=pa.array(IDS, pa.uint64())), {"item": "id"}),
    "trace.oracleGeneral.bin": (ORACLE, {}),
}
BESIDE = {"README.md": b"About", "data/LICENSE": b"Terms", "__MACOSX/data/._x": b"\0\5"}
PACKINGS = {
    "": lambda name, raw: raw,
    ".gz": lambda name, raw: gzip.compress(raw),
    ".bz2": lambda name, raw: bz2.compress(raw),
    ".xz": lambda name, raw: lzma.compress(raw),
    ".zst": lambda name, raw: pa.compress(raw, "zstd", asbytes=True),
    ".zip": lambda name, raw: as_zip({**BESIDE, f"data/{name}": raw}),
    ".tar": lambda name, raw: as_tar({f"data/{name}": raw, **BESIDE}),
    ".tar.gz": lambda name, raw: gzip.compress(as_tar({**BESIDE, name: raw})),
    ".tar.zst": lambda name, raw: pa.compress(as_tar({name: raw}), "zstd", asbytes=True),
    ".gz.zip": lambda name, raw: as_zip({f"{name}.gz": gzip.compress(raw)}),
}
COMPRESSIONS = [".gz", ".bz2", ".xz", ".zst"]


@pytest.mark.parametrize("suffix", PACKINGS)
@pytest.mark.parametrize("name", FORMATS)
def test_every_format_in_every_packing(read, name, suffix):
    raw, keys = FORMATS[name]
    is_archive = "tar" in suffix or "zip" in suffix
    demand = read(PACKINGS[suffix](name, raw), name=("download" if is_archive else name) + suffix, **keys)
    assert (pairs(demand), demand.warnings) == (RANKED, ())


@pytest.mark.parametrize("suffix", COMPRESSIONS)
def test_compressed_files_that_were_joined_are_read_to_the_end(read, suffix):
    assert read(PACKINGS[suffix]("", lines("ID")) * 3, item=1).counts.tolist() == [9, 6, 3]


@pytest.mark.parametrize("suffix", [*COMPRESSIONS, ".zip", ".tar", ".tar.gz", ".tar.zst"])
@pytest.mark.parametrize("share", [0.1, 0.5, 0.97])
def test_a_download_that_was_cut_short_is_refused(read, suffix, share):
    packed = PACKINGS[suffix]("ids", b"".join(b"%d\n" % (row * row % 99991) for row in range(70_000)))
    with pytest.raises(ValueError, match="cut short"):
        read(packed[: int(share * len(packed))], item=1)


@pytest.mark.parametrize("pack", [as_zip, as_tar])
@pytest.mark.parametrize("first", [lines("ID"), b"\0\1\2 not a table"])
def test_an_archive_with_several_files_lists_them(read, pack, first):
    with pytest.raises(ValueError, match=r"several files: 'a\.txt', 'b\.txt', 'c\.txt'\."):
        read(pack({"a.txt": first, **BESIDE, "b.txt": b"1\n", "c.txt": b"2\n"}), item=1)
    with pytest.raises(ValueError, match="no data file"):
        read(pack(BESIDE), item=1)


@pytest.mark.parametrize("name", ["trace.parquet", "trace.oracleGeneral.bin", "trace.jsonl"])
def test_a_format_with_records_shows_that_it_was_cut_short(read, name):
    raw, keys = FORMATS[name]
    with pytest.raises(ValueError, match="cut short"):
        read(raw[:-5], name=name, **keys)


def test_a_binary_trace_that_was_renamed_is_refused_with_the_name_that_it_needs(read):
    with pytest.raises(ValueError, match="oracleGeneral"):
        read(ORACLE, name="trace.bin")


def test_parquet_columns_of_any_type(read):
    content = as_parquet(
        film=pa.array(["007", "NA", "7"]).dictionary_encode(),
        views=[1.234, 980.0, 5.0],
        hash=[b"\xff\x01", b"\xff\x02", b"\xff\x03"],
        owner=[{"id": 1}, {"id": 2}, {"id": 3}],
        gaps=[1, None, 3],
    )
    assert pairs(read(content, item="film", count="views")) == [("NA", 980), ("7", 5), ("007", 1.234)]
    assert read(content, item=3, count=2).items == ("0xff02", "0xff03", "0xff01")
    assert read(content, item="owner.id", count="views").items == ("2", "3", "1")
    for keys in {"item": "gaps", "count": "views"}, {"item": "film", "count": "gaps"}:
        with pytest.raises(ValueError, match=r"row 2: .* 'gaps' is empty"):
            read(content, **keys)


def test_a_damaged_page_of_parquet_is_noticed_by_its_checksum(read):
    buffer = io.BytesIO()
    table = pa.table({"id": ["alpha", "alpha", "gamma", "alpha"]})
    plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    parquet.write_table(table, buffer, write_page_checksum=True, **plain)
    assert pairs(read(buffer.getvalue(), item="id")) == [("alpha", 3), ("gamma", 1)]
    with pytest.raises(ValueError, match="damaged"):
        read(buffer.getvalue().replace(b"alpha", b"gamma", 1), item="id")


def test_a_uuid_is_spelt_one_way_even_where_its_bytes_are_text(read, monkeypatch):
    monkeypatch.setattr("d2dpipe.inputs.tables.parquet._BLOCK_ROWS", 2)
    text, other = b"0123456789abcdef", b"\xff" * 16
    demand = read(as_parquet(id=pa.array([text, text, text, other], pa.uuid())), item="id")
    assert pairs(demand) == [(str(uuid.UUID(bytes=text)), 3), (str(uuid.UUID(bytes=other)), 1)]
