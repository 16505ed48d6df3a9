"""This module strips what surrounds a table's rows: titles, empty rows, a repeated header, totals and footnotes."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.arrays import Flags
from indexsmith.core.errors import InputError, Problem
from indexsmith.core.findings import Finding
from indexsmith.files.headers import is_nameless
from indexsmith.files.raw_sheet import MIXED, RawSheet, empty_cells, loader, parts_by_type
from indexsmith.files.rows import as_array, cell_text
from indexsmith.files.values.date_spellings import parse_date

_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|average|mean):?", re.IGNORECASE)
_FOOTNOTE = re.compile(r"[#*©].*|[^\W\d].*[ :].*")
_UNITS = re.compile(r"(\s*(\([^()]*\)|\[[^][]*\]|USD|EUR|[-$%]))+\s*")
_MOST_FOOTNOTES = 10


def table_body(
    sheet: RawSheet, positions: Sequence[int], required: Sequence[int], dates: Sequence[int] = ()
) -> RawSheet:
    """Return a sheet with only the columns at `positions`, and only the rows that hold data.

    A row holds data if it fills the columns at `required`, unless it says `Total` in one of the `dates`.
    """
    columns = sheet.load(positions)
    header = [sheet.header[position] for position in positions]
    findings = sheet.findings + _nameless_cells(sheet, positions)
    keep = ~(_empty_rows(columns) | _repeated_headers(columns, header))
    if keep.any():
        first = int(keep.argmax())
        first_row = {position: cell_text(cells[first]) for position, cells in zip(positions, columns, strict=True)}
        _refuse_rows_above(sheet, positions, list(first_row.values()))
        if not all(first_row[position] for position in required) and _UNITS.fullmatch("".join(first_row.values())):
            message = (
                "looks like a row of units. Take it out, and give the figures in full, not in thousands or millions"
            )
            raise InputError(Problem(message, sheet.file, int(sheet.numbers[first])))
    for _ in range(_MOST_FOOTNOTES):
        last = len(keep) - 1 - int(keep[::-1].argmax()) if keep.any() else None
        if last is None:
            break
        row = {position: cell_text(cells[last]).strip() for position, cells in zip(positions, columns, strict=True)}
        filled = [row[position] for position in sorted(row) if row[position]]
        typed = not (sheet.delimiter or pa.types.is_struct(columns[0].type))
        is_data = typed or all(row[position] for position in required) or "date" in map(_kind_of_cell, filled)
        if not filled or (is_data and not any(_TOTAL.fullmatch(row[position]) for position in dates)):
            break
        if not (is_data or _TOTAL.fullmatch(filled[0]) or (len(filled) == 1 and _FOOTNOTE.fullmatch(filled[0]))):
            break
        keep[last] = False
        message = f"{sheet.file}, row {sheet.numbers[last]}: {filled[0][:60]!r} was skipped as a total or a footnote"
        findings.append(Finding("skipped_row", message, severity="info"))
    numbers = sheet.numbers
    if not keep.all():
        columns, numbers = [cells.filter(keep) for cells in columns], as_array(numbers)[keep]
    return replace(sheet, header=header, load=loader(columns), numbers=numbers, findings=findings)


def _is_full(cells: pa.ChunkedArray) -> bool:
    """Return whether a column is sure to have no empty cell."""
    if cells.null_count or cells.type == MIXED:
        return False
    return cells.type != pa.string() or not pc.any(pc.utf8_is_space(cells)).as_py()


def _empty_rows(columns: Sequence[pa.ChunkedArray]) -> Flags:
    """Return whether each row is empty in all these columns."""
    if any(map(_is_full, columns)):
        return np.zeros(len(columns[0]), bool)
    empty = empty_cells(columns[0])
    for cells in columns[1:]:
        if empty.any():
            empty &= empty_cells(cells)
    return empty


def _repeated_headers(columns: Sequence[pa.ChunkedArray], header: Sequence[str]) -> Flags:
    """Return whether each row repeats the header, as when files were joined end to end."""
    if any(parts_by_type(cells)[0].type != pa.string() for cells in columns):
        return np.zeros(len(columns[0]), bool)
    if header[0] and not pc.any(pc.equal(parts_by_type(columns[0])[0], pa.scalar(header[0], pa.string()))).as_py():
        return np.zeros(len(columns[0]), bool)
    repeated = np.ones(len(columns[0]), bool)
    for cells, name in zip(columns, header, strict=True):
        if repeated.any():
            repeated &= pc.equal(parts_by_type(cells)[0], name).fill_null(not name).to_numpy()
    return repeated


def _kind_of_cell(cell: str) -> str:
    """Return what a cell looks like: `number`, `date`, `text`, or nothing if it is empty."""
    cell = cell.strip()
    if re.fullmatch(r"[-+$]?[\d.,]*\d%?", cell) and cell.count(".") < 2:
        return "number"
    return "date" if parse_date(cell) else "text" if cell else ""


def _refuse_rows_above(sheet: RawSheet, positions: Sequence[int], first_row: Sequence[str]) -> None:
    """Refuse a sheet that has rows of data above its header.

    Sorting a sheet can take its header down among the rows, and those above would pass for a title.
    """
    wanted = list(map(_kind_of_cell, first_row)) if sheet.above else []
    for number, row in enumerate(sheet.above, start=1):
        shapes = [_kind_of_cell(row[position]) for position in positions if position < len(row)]
        if shapes == wanted and {"number", "date"} & set(shapes) and not row[0].endswith(":"):
            message = f"looks like data, but is above the header in row {len(sheet.above) + 1}. Put the header first"
            raise InputError(Problem(message, sheet.file, number))


def _nameless_cells(sheet: RawSheet, used: Sequence[int]) -> list[Finding]:
    """Return a warning for each column that has values and no header, or refuse it in a text file.

    Those before the first header are a frame's row numbers, and pass.
    """
    findings = []
    named = [position for position, header in enumerate(sheet.header) if not is_nameless(header)]
    for position in range(min(named, default=0), len(sheet.header)):
        if sheet.header[position].strip() or position in used:
            continue
        (cells,) = sheet.load([position])
        if len(filled := np.flatnonzero(~empty_cells(cells))):
            number, value = int(sheet.numbers[filled[0]]), cell_text(cells[filled[0]])
            if sheet.delimiter:
                message = f"has no header. Give it one, or put quotes around a cell that contains {sheet.delimiter!r}"
                raise InputError(Problem(message, sheet.file, number, str(position + 1), value[:80]))
            message = f"{sheet.file}: column {position + 1} has no header: ignored, with {value[:80]!r} in row {number}"
            findings.append(Finding("unknown_column", message))
    return findings
