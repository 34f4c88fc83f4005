"""Text from bytes, in the encodings that editors and spreadsheets save."""

import codecs
import re
from itertools import islice

HEAD_BYTES = 1 << 20
STRAY_BYTES = "d2dpipe-cp1252"
"""The error handler to decode with. It reads bytes that are not UTF-8 as cp1252, as in a file joined from two."""
ANY_BYTES = "d2dpipe-any"
"""The same, but it also passes the five bytes that cp1252 leaves undefined, which long traces have here and there."""

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x1a\x1c-\x1f]")


class NotTextError(ValueError):
    """Bytes that cannot be read as text. The message names no file."""

    def __init__(self, cause: str = "the file is damaged, or is not UTF-8, UTF-16, UTF-32 or cp1252 text") -> None:
        super().__init__(f"{cause}.\nSave it as UTF-8 text.")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    if isinstance(error, UnicodeDecodeError) and error.encoding == "utf-8":
        return error.object[error.start : error.end].decode("cp1252"), error.end
    raise error


def _as_any(error: UnicodeError) -> tuple[str, int]:
    if isinstance(error, UnicodeDecodeError) and error.encoding in ("utf-8", "charmap"):
        strays = error.object[error.start : error.end]
        return "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in strays), error.end
    raise error


codecs.register_error(STRAY_BYTES, _as_cp1252)
codecs.register_error(ANY_BYTES, _as_any)


def decode(raw: bytes) -> str:
    """The text of a whole file, without its byte-order mark."""
    codec = guess(raw[:HEAD_BYTES])
    check(raw[:HEAD_BYTES], codec)
    try:
        return raw.decode(codec, STRAY_BYTES)
    except UnicodeError:
        raise NotTextError from None


def guess(head: bytes) -> str:
    """The likeliest codec of a file that begins with these bytes."""
    marked = next((codec for mark, codec in _MARKS.items() if head.startswith(mark)), None)
    return marked or _wide_codec(head) or _narrow_codec(head)


def check(head: bytes, codec: str, tolerated: float = 0.0, allowed: str = "") -> None:
    """Refuse what is not text, unless at most the share `tolerated` of its lines is odd. `allowed` is never odd."""
    text = head.decode(codec, "replace")
    most = tolerated * text.count("\n")
    controls = (match for match in _CONTROL.finditer(text) if match[0] not in allowed)
    if found := list(islice(controls, int(most) + 1))[int(most) :]:
        line = len(text[: found[0].end()].splitlines())
        raise NotTextError(f"the file is not text: line {line} has the control character {found[0][0]!r}")
    if codec == "cp1252":
        # Western words have an accent here and there, where other scripts fill whole words with high bytes.
        words = re.findall(rb"[\x80-\x9f\xa1-\xff]{4,}", head)
        if len(words) > most and 2 * sum(map(len, words)) > _count_strays(head):
            raise NotTextError("the file seems to be in a code page other than cp1252, which cannot be identified")
        if text.count("\ufffd") > most:
            raise NotTextError


def _wide_codec(head: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, which the zero bytes of digits, separators and line ends give away."""
    if head.count(0) * 20 <= len(head):
        return None
    if not any(head[3::4]) and head[2::4].count(0) * 8 > len(head):
        return "utf-32-le"
    if not any(head[0::4]) and head[1::4].count(0) * 8 > len(head):
        return "utf-32-be"
    even, odd = head[0::2].count(0), head[1::2].count(0)
    return "utf-16-le" if odd > 3 * even else "utf-16-be" if even > 3 * odd else None


def _narrow_codec(head: bytes) -> str:
    if head.isascii():
        return "utf-8"
    valid = re.sub("[\x00-\x7f]+", "", head.decode("utf-8", "ignore"))
    # cp1252 makes a valid UTF-8 sequence now and then (ß“), but hardly one that spells a Western letter.
    if _count_strays(head) <= len(valid) or valid.encode("cp1252", "ignore") or b"\0" in head:
        return "utf-8"
    return "cp1252"


def _count_strays(head: bytes) -> int:
    """The bytes that are not UTF-8. A character that the end of a full head cuts in two is not among them."""
    text, _ = codecs.utf_8_decode(head, "surrogateescape", len(head) < HEAD_BYTES)
    return len(re.findall("[\udc80-\udcff]", text))
