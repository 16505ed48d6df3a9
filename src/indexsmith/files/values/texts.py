"""This module reads text and true-or-false cells. Text stays text: none is taken for a number, a date or a blank."""

import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.files.columns import Column
from indexsmith.files.raw_sheet import is_text, parts_by_type
from indexsmith.files.rows import Fault, value_text
from indexsmith.files.size_limits import MAX_ID_LENGTH
from indexsmith.files.values.distinct import DistinctValues
from indexsmith.files.values.placeholders import parse_flag
from indexsmith.files.writing import unescaped

_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')
_CONTROL = re.compile(r"[\x00-\x1f\x7f\ufffd]")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|UNCALCULATED .*)")


def read_flags(cells: pa.ChunkedArray, column: Column) -> tuple[pa.ChunkedArray, list[Fault]]:
    """Return a column as true or false, and a fault for the cells that are neither."""
    distinct = DistinctValues(_as_text(cells))
    results, faults = distinct.read(column.name, parse_flag, pa.bool_())
    return distinct.spread(results), faults


def read_texts(cells: pa.ChunkedArray, column: Column, from_csv: bool) -> tuple[pa.ChunkedArray, list[Fault]]:
    """Return a column as text in its standard spelling, and a fault for the cells that it does not allow."""
    is_identifier = column.name.endswith("_id")

    def read(text: str) -> str | None:
        """Return one cell's text in its standard spelling. What the column does not allow raises a ValueError."""
        if from_csv:
            text = kept[1] if (kept := _KEPT_AS_TEXT.fullmatch(text)) else unescaped(text)
        if not text.isascii():
            text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
        tidied = column.tidy(text) if column.tidy else text
        if is_identifier and len(text) > MAX_ID_LENGTH:
            raise ValueError(f"is longer than an identifier may be, {MAX_ID_LENGTH:,} characters: correct the cell")
        if is_identifier and tidied and _CONTROL.search(tidied):
            raise ValueError("has a line break or an unreadable character in it: take that out")
        if is_identifier and tidied and _SPREADSHEET_ERROR.fullmatch(tidied):
            raise ValueError("is a spreadsheet's error, not an identifier: correct the cell")
        return tidied or None

    distinct = DistinctValues(_as_text(cells))
    results, faults = distinct.read(column.name, read, pa.string())
    if is_identifier:
        for part in parts_by_type(cells):
            if pa.types.is_temporal(part.type) and part.null_count < len(part):
                message = "is a date, which a spreadsheet may have made of the identifier. Format the column as text"
                faults.append(Fault(column.name, np.flatnonzero(part.is_valid().to_numpy()), message, part))
    return distinct.spread_text(results), faults


def _as_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return a column of any type as text, with whole numbers written without a decimal point."""
    if is_text(cells):
        return cells
    texts = []
    for part in parts_by_type(cells):
        if pa.types.is_floating(part.type):  # A spreadsheet's 700 is 700.0.
            distinct = DistinctValues(part.cast(pa.float64()))
            written = [None if number != number else value_text(number) for number in distinct.values.to_pylist()]
            part = distinct.spread(pa.array(written, pa.string()))
        texts.append(part.cast(pa.string()))
    return pc.coalesce(*texts)
