"""This module writes tables so that they read back unchanged, and no spreadsheet takes their text for a formula."""

import datetime as dt
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.errors import IndexsmithError

SHEET_ROWS = 1_048_575
"""What a sheet holds below its header."""
_CELL_CHARACTERS = 32_767
_BATCH = 2**17
# Text that already starts with apostrophes gets one more, so that taking one off always restores it.
_FORMULA = r"'*[=+\-@\t\r]"
_NEEDS_ESCAPE = re.compile(_FORMULA).match
_NEEDS_QUOTES = re.compile(r'[",\r\n]').search


def write_table(table: pa.Table, path: Path) -> list[Path]:
    """Write CSV, Parquet or xlsx, by the suffix, and return the files written. A failed write leaves the old file."""
    with replacing(path) as draft:
        write_as(table, path, draft)
    return [path]


def write_parts(table: pa.Table, counts: Mapping[Path, int]) -> None:
    """Write a table's rows to several files, giving each in turn as many as `counts` says.

    CSV is formatted all at once, which is far quicker than file by file.
    """
    is_csv, start = all(path.suffix == ".csv" for path in counts), 0
    header = _csv_header(table)
    lines = [line for batch in _csv_lines(table) for line in batch.to_pylist()] if is_csv else []
    for path, count in counts.items():
        with replacing(path) as draft:
            if is_csv:
                draft.write_bytes(header + "\n".join([*lines[start : start + count], ""]).encode())
            else:
                write_as(table.slice(start, count), path, draft)
        start += count


def write_as(table: pa.Table, path: Path, draft: Path) -> None:
    """Write a table to the file `draft`, in the format that the suffix of `path` calls for."""
    writer = _WRITERS.get(path.suffix.lower())
    if writer is None:
        raise IndexsmithError(f"{path}: the name must end in one of {', '.join(_WRITERS)}")
    writer(table, draft, path.stem)


def csv_text(table: pa.Table) -> str:
    """Return a table as the text of a CSV file."""
    return b"".join(_csv_blocks(table)).decode()


def unescaped(text: str) -> str:
    """Return a CSV cell without the apostrophe that kept it from being a formula."""
    return text[1:] if text.startswith("'") and _NEEDS_ESCAPE(text) else text


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a hidden file to write to, which takes the place of `path` once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _with_plain_dates(table: pa.Table) -> pa.Table:
    """Return a table with each column of midnight timestamps as dates. Frames hold their dates so."""
    for position, cells in enumerate(table.columns):
        if pa.types.is_timestamp(cells.type) and cells.type.tz is None:
            dates = cells.cast(pa.date32())
            if dates.cast(cells.type).equals(cells):
                table = table.set_column(position, table.column_names[position], dates)
    return table


def csv_cell(text: str) -> str:
    """Return text as a CSV cell: quoted if it must be, and escaped if it could be taken for a formula."""
    text = f"'{text}" if _NEEDS_ESCAPE(text) else text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES(text) else text


def _csv_cells(cells: pa.Array) -> pa.Array:
    """Return a column's values as the text of CSV cells."""
    if pa.types.is_floating(cells.type):
        return pc.if_else(pc.is_nan(cells), None, cells).cast(pa.string())
    if pa.types.is_primitive(cells.type) or pa.types.is_decimal(cells.type):
        return cells.cast(pa.string())
    encoded = cells.cast(pa.string()).dictionary_encode()
    return pa.array(map(csv_cell, encoded.dictionary.to_pylist()), pa.string()).take(encoded.indices)


def _csv_header(table: pa.Table) -> bytes:
    """Return the first line of a table's CSV file."""
    return (",".join(map(csv_cell, table.column_names)) + "\n").encode()


def _csv_lines(table: pa.Table) -> Iterator[pa.Array]:
    """Yield a table's rows as lines of CSV, a batch at a time."""
    for batch in _with_plain_dates(table).to_batches(_BATCH):
        if batch.num_rows:
            yield pc.binary_join_element_wise(*(_csv_cells(cells).fill_null("") for cells in batch.columns), ",")


def _csv_blocks(table: pa.Table) -> Iterator[bytes]:
    """Yield the bytes of a table's CSV file, piece by piece."""
    yield _csv_header(table)
    for lines in _csv_lines(table):
        yield pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0].as_buffer().to_pybytes()
        yield b"\n"


def _write_csv(table: pa.Table, path: Path, name: str) -> None:
    """Write a table as a CSV file."""
    with path.open("wb") as file:
        file.writelines(_csv_blocks(table))


def _write_parquet(table: pa.Table, path: Path, name: str) -> None:
    """Write a table as a Parquet file."""
    import pyarrow.parquet as pq

    with path.open("wb") as file:
        pq.write_table(table, file)


class _FullPrecision(float):
    """This float is written with all its digits. XlsxWriter formats numbers to 16, and a float needs up to 17."""

    def __format__(self, spec: str) -> str:
        return float.__repr__(self).upper()


def _write_xlsx(table: pa.Table, path: Path, name: str) -> None:
    """Write a table as a workbook, running on to more sheets if one cannot hold its rows."""
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    table = _with_plain_dates(table)
    book = xlsxwriter.Workbook(path, {"constant_memory": True, "use_zip64": True})
    codes = {"text": "@", "date": "yyyy-mm-dd", "time": "yyyy-mm-dd hh:mm:ss"}
    formats = {kind: book.add_format({"num_format": code}) for kind, code in codes.items()}
    bold = book.add_format({"bold": True})
    title = re.sub(r"[\[\]:*?/\\']", "_", name)[:24]
    for number, start in enumerate(range(0, max(table.num_rows, 1), SHEET_ROWS), start=1):
        sheet = book.add_worksheet(title if number == 1 else f"{title} {number}")
        sheet.freeze_panes(1, 0)
        for column, header in enumerate(table.column_names):
            sheet.set_column(column, column, max(14, len(header) + 2))
            _write_text(sheet, 0, column, header, bold)
        batches = table.slice(start, SHEET_ROWS).to_batches(_BATCH)
        rows = (row for batch in batches for row in zip(*(cells.to_pylist() for cells in batch.columns), strict=True))
        for row, values in enumerate(rows, start=1):
            for column, value in enumerate(values):
                if value is not None:
                    _write_cell(sheet, row, column, value, formats)
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None


def _write_cell(sheet: Any, row: int, column: int, value: Any, formats: dict[str, Any]) -> None:
    """Write one value to a worksheet, as the type of cell that suits it."""
    if isinstance(value, str):
        _write_text(sheet, row, column, value, formats["text"])
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, dt.date):
        if value.year <= 1900 or getattr(value, "tzinfo", None):  # A sheet has neither early dates nor time zones.
            _write_text(sheet, row, column, value.isoformat(), formats["text"])
        else:
            sheet.write_datetime(row, column, value, formats["time" if isinstance(value, dt.datetime) else "date"])
    elif math.isfinite(value):
        sheet.write_number(row, column, _FullPrecision(value))
    elif math.isinf(value):
        _write_text(sheet, row, column, str(value), formats["text"])


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """Write text to a worksheet's cell so that it stays text, and refuse what is too long for one."""
    if len(text) > _CELL_CHARACTERS:
        raise IndexsmithError(f"a text of {len(text):,} characters does not fit in an xlsx cell: use CSV or Parquet")
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would copy it into the file as markup.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


_WRITERS: dict[str, Callable[[pa.Table, Path, str], None]] = {
    ".csv": _write_csv,
    ".parquet": _write_parquet,
    ".xlsx": _write_xlsx,
}
