"""This module types small files of one format together, so that a folder of daily files costs little more than one.

All that is decided for a file has been decided for each on its own, so a batch reads just as its files would.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from indexsmith.core.arrays import Coded
from indexsmith.core.errors import InputError, Problem
from indexsmith.files.cells import TableBody, rows_of
from indexsmith.files.columns import DELETED, Column
from indexsmith.files.raw_sheet import MIXED, loader
from indexsmith.files.read_options import ReadOptions
from indexsmith.files.rows import Rows, as_array
from indexsmith.files.values.dates import DateReader

_BATCH_BYTES = 2**23


def rows_in_batches(bodies: Iterable[TableBody], options: ReadOptions, problems: list[Problem]) -> list[Rows]:
    """Return the files' rows in order. Why any file cannot be read is added to `problems`."""
    read = []
    for batch in _batches(bodies):
        if len(batch) > 1 and (joined := _rows_of_batch(batch, options)) is not None:
            read.append(joined)
            continue
        for body in batch:
            try:
                read.append(rows_of(body, options))
            except InputError as error:
                problems += error.problems
    return read


def _batches(bodies: Iterable[TableBody]) -> Iterator[list[TableBody]]:
    """Yield the files in batches of neighbours that have one format."""
    batch: list[TableBody] = []
    batch_format, batch_size = None, 0
    for body in bodies:
        own_format, size = _format(body), sum(cells.get_total_buffer_size() for cells in body.cells.values())
        if batch and (own_format is None or own_format != batch_format or batch_size + size > _BATCH_BYTES):
            yield batch
            batch, batch_size = [], 0
        batch.append(body)
        batch_format, batch_size = own_format, batch_size + size
    if batch:
        yield batch


def _format(body: TableBody) -> Hashable | None:
    """Return what the files of a batch must share. It is None if reading this file's cells needs the file itself."""
    types = tuple(_common_type(column, cells) for column, cells in body.cells.items())
    if body.wide or MIXED in types or any(column.lenient or column is DELETED for column in body.cells):
        return None
    return tuple(body.headers.items()), types, body.sheet.delimiter, body.decimal, body.dates.order


def _common_type(column: Column, cells: pa.ChunkedArray) -> pa.DataType:
    """Return the type under which the cells are joined. pandas writes whole numbers as floats if one is missing."""
    return pa.float64() if column.kind == "number" and pa.types.is_integer(cells.type) else cells.type


def _rows_of_batch(batch: Sequence[TableBody], options: ReadOptions) -> Rows | None:
    """Return the batch's rows, or None if they have currency signs, which are judged file by file."""
    first, sheets = batch[0], [body.sheet for body in batch]
    cells = {column: _joined_cells(column, [body.cells[column] for body in batch]) for column in first.cells}
    numbers = np.concatenate([as_array(sheet.numbers) for sheet in sheets], dtype=np.int32)
    findings = [finding for sheet in sheets for finding in sheet.findings]
    sheet = replace(first.sheet, load=loader(list(cells.values())), numbers=numbers, findings=findings)
    dates = {column: cells[column] for column in first.dates.cells}
    reader = DateReader(sheet, dates, first.headers, options, first.dates.order)
    rows = rows_of(replace(first, sheet=sheet, cells=cells, dates=reader), options)
    if rows.values.num_columns > len(cells):
        return None
    codes = np.arange(len(sheets), dtype=np.int32).repeat([len(sheet.numbers) for sheet in sheets])
    return replace(rows, files=Coded(codes, np.array([sheet.file for sheet in sheets], object)))


def _joined_cells(column: Column, pieces: Sequence[pa.ChunkedArray]) -> pa.ChunkedArray:
    """Return one column's cells from several files, end to end and of one type."""
    common = _common_type(column, pieces[0])
    pieces = [piece if piece.type == common else piece.cast(common, safe=False) for piece in pieces]
    joined = pa.chunked_array([chunk for piece in pieces for chunk in piece.chunks], common)
    return pa.chunked_array([joined.combine_chunks()])
