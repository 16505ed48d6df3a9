"""This module converts a text file's bytes to UTF-8."""

import codecs
import re

from indexsmith.core.errors import InputError, Problem
from indexsmith.core.findings import Finding
from indexsmith.files.read_options import ReadOptions

# UTF-32 comes first, as its little-endian mark starts like that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UTF8_LETTER = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]")
# Western text has an accent here and there. Other scripts, read as Windows-1252, come out as runs of them.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[A-Za-z][\xa3\xb3\xb9][a-z]")
_BEYOND_ASCII = re.compile(rb"[\x80-\xff]")


def to_utf8(raw: bytes, file: str, options: ReadOptions) -> tuple[bytes, list[Finding]]:
    """Return a text file's bytes as UTF-8, with a note if its encoding was assumed. An unclear one is refused."""
    if encoding := _unicode_encoding(raw):
        return _recoded(raw, encoding, file), []
    if raw.isascii():
        return raw, []
    try:
        raw.decode()
    except UnicodeDecodeError as error:
        first_bad = error.start
    else:
        return raw, []
    if options.encoding:
        return _recoded(raw, options.encoding, file), []
    if foreign := _NOT_WESTERN.search(raw):
        advice = options.advice("encoding", _likely_encoding(raw, foreign.start()))
        message = f"is neither UTF-8 nor Windows-1252. Save it as UTF-8, or name its encoding: if it is so, {advice}"
        raise InputError(Problem(message, file, _line_number(raw, first_bad)))
    if _UTF8_LETTER.search(raw):
        message = "mixes UTF-8 with another encoding. Type this row's accents again, and save the file as UTF-8"
        raise InputError(Problem(message, file, _line_number(raw, first_bad)))
    message = f"{file} was read as Windows-1252. If its accents come out wrong, {options.advice('encoding', '...')}"
    return _recoded(raw, "cp1252", file), [Finding("assumed_format", message, severity="info")]


def _unicode_encoding(raw: bytes) -> str | None:
    """Return the encoding that a file's byte order mark or its zero bytes show, or None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:400]  # UTF-16 without a mark: every other byte of a Latin header is zero.
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return encoding
    return None


def _recoded(raw: bytes, encoding: str, file: str) -> bytes:
    """Return bytes of a known encoding as UTF-8, and refuse them if they are not valid in it."""
    try:
        return raw.decode(encoding).encode().removeprefix(codecs.BOM_UTF8)
    except UnicodeError as error:
        message = f"is not valid {encoding.removesuffix('-sig').upper()} text. Save it again as UTF-8"
        raise InputError(Problem(message, file, _line_number(raw, getattr(error, "start", 0)))) from None


def _line_number(raw: bytes, position: int) -> int:
    """Return the number of the line that a byte is on."""
    return 1 + (raw.count(b"\n", 0, position) or raw.count(b"\r", 0, position))


def _likely_encoding(raw: bytes, position: int) -> str:
    """Return a guess at a file's encoding. It is good enough to suggest, but too often wrong to be acted on."""
    import charset_normalizer

    lines = raw[raw.rfind(b"\n", 0, position) + 1 :][: 2**16].splitlines()
    sample = b"\n".join(filter(_BEYOND_ASCII.search, lines))
    usual = ["cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gb18030", "big5"]
    best = charset_normalizer.from_bytes(sample, cp_isolation=usual).best()
    return best.encoding if best else "cp1251"
