"""This module splits CSV and other delimited text into columns.

Arrow splits a regular file. Ragged rows are padded for it, and odd quotes are split row by row.
"""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from indexsmith.core.arrays import Flags
from indexsmith.core.errors import InputError, Problem
from indexsmith.core.findings import Finding
from indexsmith.files.formats.decoding import to_utf8
from indexsmith.files.raw_sheet import HEADER_ROWS, HeaderScore, RawSheet, find_header, loader
from indexsmith.files.read_options import ReadOptions
from indexsmith.files.rows import LISTED, with_rest_counted
from indexsmith.files.size_limits import MAX_COLUMNS, MAX_ROWS, MAX_SHEET_CELLS

_DELIMITERS = (",", ";", "\t", "|")
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_HEAD_BYTES = 2**23
_BLOCK_BYTES = 2**21
_BATCH_CELLS = 2**14

_Records = list[tuple[list[str], int]]
"""Each record, and the number of lines up to its end."""


def read_delimited(
    raw: bytes, file: str, score: HeaderScore, options: ReadOptions, before: RawSheet | None = None
) -> RawSheet:
    """Split a text file into columns. If it has the header of the file `before` it, no other is looked for."""
    _refuse_other_formats(raw, file)
    text, findings = to_utf8(raw, file, options)
    if not text or text.isspace():
        raise InputError(Problem("is empty: export it again, or take it away", file))
    if text[-8:].rstrip().endswith(b"\n```") or text.endswith(b"\x1a"):  # A pasted code block, or DOS's end mark.
        text = text.rstrip().removesuffix(b"```").removesuffix(b"\x1a")
    delimiter, (*above, (header, header_lines)) = _same_head(text, before) or _likeliest_head(text, score)
    if len(header) > MAX_COLUMNS or not header:
        raise InputError(Problem(f"has no header, or one beyond the limit of {MAX_COLUMNS:,} columns", file))

    start, first_row = sum(map(len, _first_lines(text, header_lines))), len(above) + 2
    count = _count_lines(text, start)
    # An empty line takes one byte of the file, but a whole row of cells in memory.
    if count > MAX_ROWS or count * len(header) > max(len(text), MAX_SHEET_CELLS):
        raise InputError(Problem(f"has {count:,} lines of {len(header):,} columns, which is beyond the limits", file))
    columns = _split_regular(text, start, delimiter, len(header), count)
    if columns is None:
        columns = _IrregularSplitter(delimiter, len(header), file, first_row).split(text, start, findings)
    numbers = range(first_row, first_row + len(columns[0]))
    return RawSheet(file, header, loader(columns), numbers, delimiter, [row for row, _ in above], findings)


def _first_lines(text: bytes, count: int) -> list[bytes]:
    """Return the first lines of a text, with their line endings."""
    return [line[0] for line in islice(_LINE.finditer(text, 0, _HEAD_BYTES), count)]


def _likeliest_head(text: bytes, score: HeaderScore) -> tuple[str, _Records]:
    """Return the delimiter, and the records down to the header."""
    lines = _first_lines(text, HEADER_ROWS)
    heads = {delimiter: _first_records(lines, delimiter) for delimiter in _DELIMITERS}
    found = {delimiter: find_header([row for row, _ in head], score) for delimiter, head in heads.items()}
    delimiter = max(_DELIMITERS, key=lambda each: found[each][0])
    return delimiter, heads[delimiter][: found[delimiter][1] + 1]


def _same_head(text: bytes, before: RawSheet | None) -> tuple[str, _Records] | None:
    """Return the delimiter and the records down to the header, if that is the header of the file before.

    It is None if the header differs, or is farther down.
    """
    if before is None or before.delimiter is None:
        return None
    # One line more, or a quote that is left open in the header would pass.
    head = _first_records(_first_lines(text, len(before.above) + 2), before.delimiter)
    rows = [row for row, _ in head[: len(before.above) + 1]]
    return (before.delimiter, head[: rows.index(before.header) + 1]) if before.header in rows else None


def _refuse_other_formats(raw: bytes, file: str) -> None:
    """Refuse a file whose first bytes show that it is no delimited text, and say what it is."""
    start = raw[:200].lstrip().lower()
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        kind = "an old-style or password-protected Excel file"
    elif start.startswith((b"<!doctype", b"<html", b"<?xml", b"<table")):
        kind = "a web page, as a failed download often is"
    elif start.startswith((b"{", b"[{")):
        kind = "JSON, as a vendor's error message often is"
    elif start.startswith(b"version https://git-lfs"):
        kind = "a Git LFS pointer"
    elif start.startswith((b"%pdf", b"\x89png", b"\xfd7zxz", b"bzh9", b"\x28\xb5\x2f\xfd", b"arrow1")):
        kind = "a binary file"
    else:
        return
    raise InputError(Problem(f"is {kind}. Supply the table as CSV, Parquet or xlsx", file))


def _first_records(lines: list[bytes], delimiter: str) -> _Records:
    """Return the records that these lines split into, each with the number of lines up to its end."""
    reader = csv.reader((line.decode(errors="replace") for line in lines), delimiter=delimiter, skipinitialspace=True)
    records = []
    try:
        for record in reader:
            records.append((record, reader.line_num))
    except csv.Error:  # A huge field: under the wrong delimiter, a wide row is one.
        pass
    return records or [([], 0)]


def _count_lines(text: bytes, start: int) -> int:
    """Return how many lines a text has from `start` on, whatever its line endings."""
    ends = text.count(b"\n", start)
    if b"\r" in text:
        ends += text.count(b"\r", start) - text.count(b"\r\n", start)
    return ends + (start < len(text) and not text.endswith((b"\n", b"\r")))


def _split_regular(text: bytes, start: int, delimiter: str, width: int, lines: int) -> list[pa.ChunkedArray] | None:
    """Return the columns as Arrow splits them, or None unless each line is one whole row.

    Arrow would let an unclosed quote swallow the rows after it.
    """
    quoted = b'"' in text
    last_line = text[-(2**16) :].rstrip().rpartition(b"\n")[2]
    if quoted and (f'{delimiter} "'.encode() in text or last_line.count(b'"') % 2):
        return None
    names = [str(position) for position in range(width)]
    block_size = min(len(text) + 1, max(2**22, min(2**28, 2**14 * width)))
    try:
        cells = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(text).slice(start)),
            pyarrow.csv.ReadOptions(column_names=names, block_size=block_size, use_threads=len(text) > block_size),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=quoted, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), null_values=[""], strings_can_be_null=True
            ),
        )
    except pa.ArrowInvalid:
        return None
    return cells.columns if cells.num_rows == lines else None


class _IrregularSplitter:
    """This splitter handles ragged rows and odd quotes, block by block, so that one odd row costs little."""

    def __init__(self, delimiter: str, width: int, file: str, first_row: int) -> None:
        self.delimiter, self.width, self.file, self.first_row = delimiter, width, file, first_row
        self.last_row = first_row - 1
        self.chunks: list[list[pa.Array]] = [[] for _ in range(width)]
        self.short: list[int] = []
        self.problems: list[Problem] = []
        self.too_long = 0

    def split(self, text: bytes, start: int, findings: list[Finding]) -> list[pa.ChunkedArray]:
        """Return the text's columns. Short rows are padded, with a warning, and long ones are refused."""
        for block in _blocks(text, start):
            lines = _count_lines(block, 0)
            if regular := _split_regular(block, 0, self.delimiter, self.width, lines) or self._split_padded(
                block, lines
            ):
                for chunks, column in zip(self.chunks, regular, strict=True):
                    chunks += column.chunks
                self.last_row += len(regular[0])
                continue
            records = _records(block, self.delimiter, self.file, self.last_row + 1)
            while batch := list(map(self._fit_to_header, islice(records, 1 + _BATCH_CELLS // self.width))):
                for chunks, cells in zip(self.chunks, zip(*batch, strict=True), strict=True):
                    chunks.append(pa.array([cell or None for cell in cells], pa.string()))
        if self.problems:
            raise InputError(with_rest_counted(self.problems, self.too_long))
        if self.short == [self.last_row] != [self.first_row] and not text.endswith((b"\n", b"\r")):
            message = "stops in the middle of this row, as if it had been cut short. Copy it again, or finish the row"
            raise InputError(Problem(message, self.file, self.last_row))
        if self.short:
            rows = f"row {self.short[0]}" + (f" and {len(self.short) - 1:,} more" if len(self.short) > 1 else "")
            message = f"{self.file}, {rows}: fewer cells than the header has; the last columns were taken as blank"
            findings.append(Finding("short_row", message))
        return [pa.chunked_array(chunks, pa.string()) for chunks in self.chunks]

    def _split_padded(self, block: bytes, lines: int) -> list[pa.ChunkedArray] | None:
        """Return a block's columns, split by Arrow once every line has been padded to as many cells as the longest.

        It is None if that cannot be done, as when a row is too long.
        """
        text = np.frombuffer(block.replace(b"\r\n", b"\n").removesuffix(b"\n") + b"\n", np.uint8)
        ends, is_delimiter = np.flatnonzero(text == ord("\n")), text == ord(self.delimiter)
        if b'"' in block:
            is_delimiter &= ~np.logical_xor.accumulate(text == ord('"'))
        counts = 1 + np.diff(np.flatnonzero(is_delimiter).searchsorted(ends), prepend=0)
        width = max(self.width, int(counts.max()))
        if len(ends) != lines or width * lines > 4 * len(block):
            return None
        padded = np.insert(text, ends.repeat(width - counts), ord(self.delimiter)).tobytes()
        if not (columns := _split_regular(padded, 0, self.delimiter, width, lines)):
            return None
        if any(_is_filled(cells).any() for cells in columns[self.width :]):
            return None
        more_than_a_footnote = np.any([np.zeros(lines, bool), *map(_is_filled, columns[1 : self.width])], axis=0)
        self.short += (self.last_row + 1 + np.flatnonzero((counts < self.width) & more_than_a_footnote)).tolist()
        return columns[: self.width]

    def _fit_to_header(self, record: list[str]) -> tuple[str, ...]:
        """Return a record with exactly as many cells as the header, and note it if it had too few or too many."""
        self.last_row += 1
        if len(record) < self.width:
            if any(map(str.strip, record[1:])):  # One cell alone is a footnote.
                self.short.append(self.last_row)
            record += [""] * (self.width - len(record))
        elif any(map(str.strip, record[self.width :])):
            self.too_long += 1
            if self.too_long <= LISTED:
                message = (
                    f"has {len(record)} cells, and the header has {self.width}. "
                    f"Put quotes around any number or name that contains {self.delimiter!r}"
                )
                self.problems.append(Problem(message, self.file, self.last_row, value=self.delimiter.join(record)[:80]))
        return tuple(record[: self.width])


def _is_filled(cells: pa.ChunkedArray) -> Flags:
    """Return whether each cell has anything but spaces."""
    return ~pc.utf8_is_space(cells).fill_null(True).to_numpy()


def _blocks(text: bytes, start: int) -> Iterator[bytes]:
    """Yield a text in blocks that each end at the end of a row."""
    while start < len(text):
        end = text.find(b"\n", start + _BLOCK_BYTES) + 1
        if not end or text.count(b'"', start, end) % 2:  # The line break may be within a cell.
            end = len(text)
        yield text[start:end]
        start = end


def _records(body: bytes, delimiter: str, file: str, first_row: int) -> Iterator[list[str]]:
    """Yield each record of a text, and refuse a quote that is never closed.

    Quotes may be loose within a line, but a cell that runs over several must be quoted properly.
    """
    consumed: list[str] = []

    def lines() -> Iterator[str]:
        """Yield each line, and keep those of the current record in `consumed`."""
        for line in io.TextIOWrapper(io.BytesIO(body), encoding="utf-8", newline=""):
            consumed.append(line)
            yield line
        consumed.append("")  # Reached within a record only if its quote is still open.

    number = first_row
    try:
        for record in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if len(consumed) > 1:
                next(csv.reader(consumed, delimiter=delimiter, skipinitialspace=True, strict=True))
            consumed.clear()
            number += 1
            yield record
    except csv.Error:
        message = 'has a quote (") that is not closed, or a cell of more than 131,072 characters. Correct the row'
        raise InputError(Problem(message, file, number, value=consumed[0].strip()[:80])) from None
