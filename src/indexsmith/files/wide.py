"""This module turns a file with one column for each security or currency into one row for each of its cells."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from indexsmith.core.errors import InputError, Problem
from indexsmith.core.findings import Finding
from indexsmith.files.raw_sheet import RawSheet, empty_cells, is_text, loader
from indexsmith.files.rows import as_array
from indexsmith.files.size_limits import MAX_GRID_CELLS, MAX_SECURITIES, most_unpacked


def check_size(sheet: RawSheet, keys: int) -> None:
    """Refuse a wide file that has more columns or cells than the limits allow."""
    if keys > MAX_SECURITIES or keys * len(sheet.numbers) > MAX_GRID_CELLS:
        message = (
            f"has {keys:,} columns of {len(sheet.numbers):,} rows: the limits are {MAX_SECURITIES:,} securities and "
            f"{MAX_GRID_CELLS:,} securities × days"
        )
        raise InputError(Problem(message, sheet.file))


def to_long_form(body: RawSheet, key: str, value: str, keys: int) -> RawSheet:
    """Return a wide sheet as a long one, whose columns are the date, the key, the value and any others.

    The wide sheet has the dates, then one column for each of `keys` keys, then the others. The empty cells before a
    column's first value and after its last make no rows. Those between are gaps.
    """
    dates, *columns = body.load(range(len(body.header)))
    columns, others, names = columns[:keys], columns[keys:], body.header[1 : keys + 1]
    if sum(cells.nbytes for cells in others) * keys > most_unpacked(len(dates) * keys):
        message = f"has notes that are too long to be kept with each of its {keys:,} columns: shorten them"
        raise InputError(Problem(message, body.file))
    if len({cells.type for cells in columns}) > 1:
        columns = [cells.cast(pa.string()) for cells in columns]
    rows, values = [], []
    for cells in columns:
        empty = empty_cells(cells)
        if pa.types.is_floating(cells.type):
            empty |= np.isnan(cells.to_numpy())
        filled = np.flatnonzero(~empty)
        rows.append(np.arange(filled[0], filled[-1] + 1) if len(filled) else filled)
        values += (cells.cast(pa.string()) if is_text(cells) else cells).take(rows[-1]).chunks
    taken = np.concatenate(rows)
    codes = np.repeat(np.arange(len(columns), dtype=np.int32), list(map(len, rows)))
    ids = pa.chunked_array([pa.DictionaryArray.from_arrays(codes, pa.array(names, pa.string()))])
    dates = dates.dictionary_encode() if is_text(dates) else dates
    long = [dates.take(taken), ids, pa.chunked_array(values, values[0].type if values else pa.string())]
    some = ", ".join(name.strip() for name in names[:3]) + (", ..." if keys > 3 else "")
    note = Finding("assumed_format", f"{body.file} was read as one column for each {key}: {some}", severity="info")
    return replace(
        body,
        header=[body.header[0], key, value, *body.header[keys + 1 :]],
        load=loader([*long, *(cells.take(taken) for cells in others)]),
        numbers=as_array(body.numbers)[taken],
        findings=[*body.findings, note],
    )
