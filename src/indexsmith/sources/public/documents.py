"""This module tells from its bytes what a downloaded file holds: JSON, tables, or a zip of those."""

import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from pydantic_core import from_json

from indexsmith.core.errors import InputError, Problem
from indexsmith.files.formats.decoding import to_utf8
from indexsmith.files.formats.unpacking import check_expansion, damaged, read_bytes
from indexsmith.files.raw_sheet import HeaderScore, RawSheet
from indexsmith.files.read_options import ReadOptions
from indexsmith.files.reading import read_sheets
from indexsmith.files.size_limits import FREE_EXPANSION_BYTES, MAX_DEPTH, MAX_EXPANSION
from indexsmith.inputs.listing import is_hidden

MAX_DOCUMENT_BYTES = 128 * 2**20
"""Of JSON, and of each file in a zip. The largest company's facts are under a tenth of it."""
MAX_ZIP_FILES = 1_000_000
MAX_ZIP_BYTES = 64 * 2**30

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


class UnknownLayoutError(InputError):
    """This error says that a file may be sound, but is nothing that can be imported."""


@dataclass(frozen=True)
class Document:
    """A document is the content of one file, as sheets of cells or as JSON."""

    file: str
    """For messages."""
    sheets: Sequence[RawSheet] = ()
    content: Any = None
    """If it is JSON."""
    in_zip: bool = False


def documents_in(path: Path, score: HeaderScore, options: ReadOptions) -> Iterator[Document]:
    """Yield the document that a file is, or each of those in a zip.

    They come one at a time, so that a zip of any size takes little memory.
    """
    file = str(path)
    try:
        with path.open("rb") as stream:
            start = stream.read(4096)
    except OSError:
        start = b""  # The reader of tables says why.
    if start.startswith(b"PK") and zipfile.is_zipfile(path) and path.suffix.lower() not in (".xlsx", ".xlsm"):
        yield from _documents_in_zip(path, score, options)
    elif start.startswith(b"PK") and path.suffix.lower() == ".zip":
        raise damaged(file, "zip", zipfile.BadZipFile("it has no list of contents"))
    elif _is_json(start) or (start.startswith(b"\x1f\x8b") and _is_json(_start_of_gzip(start))):
        _check_size(file, path.stat().st_size)
        yield Document(file, content=read_json(read_bytes(path), file))
    else:
        _refuse_xml(start, file)
        yield Document(file, read_sheets(path, score, options, "prices"))


def document_of(raw: bytes, file: str, score: HeaderScore, options: ReadOptions) -> Document:
    """Return the document that some bytes are, such as a service's reply or a file in a zip."""
    if _is_json(raw[:4096]):
        return Document(file, content=read_json(raw, file))
    _refuse_xml(raw[:4096], file)
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "table")).write_bytes(raw)
        try:
            return Document(file, [replace(each, file=file) for each in read_sheets(path, score, options, "")])
        except InputError as error:
            raise InputError([replace(problem, file=file) for problem in error.problems]) from None


def read_json(raw: bytes, file: str) -> Any:
    """Return the content of a JSON file, and refuse one that is too large, too deep or damaged."""
    _check_size(file, len(raw))
    text, _ = to_utf8(raw, file, ReadOptions(section=None))
    characters = np.frombuffer(
        text.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE), np.uint8
    )
    brackets = characters[~np.logical_xor.accumulate(characters == ord('"')) & (characters != ord('"'))]
    if np.where(np.isin(brackets, list(b"[{")), 1, -1).cumsum().max(initial=0) > MAX_DEPTH:
        raise InputError(Problem(f"is JSON that nests deeper than the limit of {MAX_DEPTH} levels", file))
    try:
        return from_json(text)  # Twice as fast as the standard library, which tells on thousands of files.
    except ValueError as error:
        raise damaged(file, "JSON", error) from None


def _is_json(start: bytes) -> bool:
    """Return whether a file's first bytes are those of JSON."""
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return text.startswith(b"{") or (text.startswith(b"[") and text[1:].lstrip()[:1] in b'[{"]')


def _start_of_gzip(start: bytes) -> bytes:
    """Return the first bytes that a gzip file unpacks to, or none if it is damaged."""
    try:
        return zlib.decompressobj(wbits=31).decompress(start, 256)
    except zlib.error:
        return b""


def _check_size(file: str, size: int) -> None:
    """Refuse a JSON file, or a file in a zip, that is larger than the limit."""
    if size > MAX_DOCUMENT_BYTES:
        limit = f"{MAX_DOCUMENT_BYTES // 2**20} MB"
        raise InputError(Problem(f"is larger than {limit}, the limit for JSON and for a file in a zip", file))


def _refuse_xml(start: bytes, file: str) -> None:
    """Refuse a file whose first bytes are those of XML, and say what to download instead."""
    if b"edgar/nport" in start:
        message = (
            "is an SEC Form N-PORT, which names its stocks by CUSIP and not by ticker, so it cannot be used. "
            "Download the holdings from the fund's own site"
        )
        raise InputError(Problem(message, file))
    if start.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<?xml") and b"html" not in start.lower():
        raise UnknownLayoutError(Problem("is XML, which is not read. Download it as CSV, xlsx or JSON", file))


def _documents_in_zip(path: Path, score: HeaderScore, options: ReadOptions) -> Iterator[Document]:
    """Yield each document in a zip, within the size limits. A workbook is a zip too, and is one document."""
    try:
        with zipfile.ZipFile(path) as archive:
            if "xl/workbook.xml" in archive.namelist():
                yield Document(str(path), read_sheets(path, score, options, "prices"))
                return
            members = [each for each in archive.infolist() if _is_wanted(each)]
            most = min(MAX_ZIP_BYTES, max(FREE_EXPANSION_BYTES, MAX_EXPANSION * path.stat().st_size))
            if len(members) > MAX_ZIP_FILES or sum(each.file_size for each in members) > most:
                message = f"is beyond the limits for a zip of its size: {MAX_ZIP_FILES:,} files, {most // 2**20:,} MB"
                raise InputError(Problem(message, str(path)))
            if not members:
                raise UnknownLayoutError(Problem("is a zip with no files in it", str(path)))
            for member in members:
                file = f"{path}/{member.filename}"
                _check_size(file, member.file_size)
                check_expansion(file, member.compress_size, member.file_size)
                with archive.open(member) as stream:
                    raw = stream.read(member.file_size)  # No more than it states, which was checked.
                if raw.startswith(b"PK") and member.filename.lower().endswith(".zip"):
                    raise UnknownLayoutError(Problem("is a zip within a zip. Unpack the outer one", file))
                yield replace(document_of(raw, file, score, options), in_zip=True)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise damaged(str(path), "zip", error) from None


def _is_wanted(member: zipfile.ZipInfo) -> bool:
    """Return whether a member of a zip may hold data, as a folder, a readme or a hidden file does not."""
    name = PurePosixPath(member.filename)
    remark = name.suffix.lower() in (".md", ".pdf") or name.stem.lower() in ("readme", "placeholder")
    return not (member.is_dir() or remark or any(is_hidden(Path(part)) for part in name.parts if part.strip(".")))
