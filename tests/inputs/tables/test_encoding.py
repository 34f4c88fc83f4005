import codecs
import gzip

import pytest

from d2dpipe.inputs.tables.encoding import decode

TEXT = "name: Zoë’s café €5\r\nrc: 100\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("text", [TEXT, "影片,次数\n一代宗师,12\n😀,3\n", "a", ""])
def test_unicode_with_or_without_a_mark(text, codec, mark):
    assert decode((mark + text).encode(codec)) == text


@pytest.mark.parametrize("text", [TEXT, "„Groß“ und schön", "päättää, «\xa0été\xa0»"])
def test_cp1252(text):
    assert decode(text.encode("cp1252")) == text


def test_a_file_joined_from_two_encodings():
    assert decode("é\n".encode() + "é ü ö\n".encode("cp1252")) == "é\né ü ö\n"


@pytest.mark.parametrize(
    "raw",
    [
        b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
        gzip.compress(b"a,1\n", mtime=0),
        bytes(64),
        b"caf\x81",
        codecs.BOM_UTF16_LE + b"a\0b",
        "фильм,5".encode("cp1251"),
        "一代宗师,5".encode("gbk"),
    ],
)
def test_what_is_not_text(raw):
    with pytest.raises(ValueError, match="Save it as UTF-8"):
        decode(raw)
