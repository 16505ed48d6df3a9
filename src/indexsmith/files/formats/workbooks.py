"""This module reads xlsx files. A table may run on over several sheets, each with the header."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import pyarrow as pa

from indexsmith.core.errors import InputError, Problem, suggestion
from indexsmith.core.findings import Finding
from indexsmith.files.columns import plain_name
from indexsmith.files.formats.unpacking import check_expansion, damaged
from indexsmith.files.formats.workbook_markup import sheet_markup
from indexsmith.files.raw_sheet import HEADER_ROWS, MIXED, HeaderScore, RawSheet, find_header, loader
from indexsmith.files.read_options import ReadOptions
from indexsmith.files.rows import value_text
from indexsmith.files.size_limits import MAX_SHEET_CELLS

_Grid = list[list[Any]]


def read_workbook(raw: bytes, file: str, score: HeaderScore, options: ReadOptions, table_name: str) -> list[RawSheet]:
    """Return the sheets of a workbook whose headers fit the table best. The others are reported."""
    try:
        grids = _grids(raw, file, options, table_name)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # calamine panics on some damaged files, and a panic is no Exception.
        raise damaged(file, "xlsx", error) from None
    if not grids:
        raise InputError(Problem("is empty: export it again, or take it away", file))
    sheets = [_sheet(grid, f"{file} [{name}]" if len(grids) > 1 else file, score) for name, grid in grids.items()]
    best = max(score(sheet.header) for sheet in sheets)
    read = [sheet for sheet in sheets if score(sheet.header) == best]
    for name, sheet in zip(grids, sheets, strict=True):
        if score(sheet.header) < best:
            message = f"{sheet.file} was not read: its header differs. To read it, {options.advice('sheet', name)}"
            read[0].findings.append(
                Finding("unread_file", message, severity="warning" if score(sheet.header) else "info")
            )
    return read


def _grids(raw: bytes, file: str, options: ReadOptions, table_name: str) -> dict[str, _Grid]:
    """Return the cells of each worksheet that may hold the table, by name, once the size limits are checked."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = zipfile.ZipFile(io.BytesIO(raw))
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(Problem("is a zip archive, but not an xlsx workbook: unpack it, or save it as xlsx", file))
    check_expansion(file, len(raw), sum(part.file_size for part in archive.infolist()))
    if corrupt := archive.testzip():  # Also proves the sizes just relied on.
        raise zipfile.BadZipFile(f"{corrupt} is corrupt")
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if options.sheet is None:
        names = [name for name in names if re.sub(r"\d+$", "", plain_name(name)) == plain_name(table_name)] or names
    elif options.sheet in book.sheet_names:
        names = [options.sheet]
    else:
        raise InputError(
            Problem(f"has no sheet {options.sheet!r}. {suggestion(options.sheet, book.sheet_names)}", file)
        )

    grids, cells, text_bytes = {}, 0, 0
    for name in names:
        markup = sheet_markup(archive, name)
        if (cells := cells + markup.height * markup.width) > MAX_SHEET_CELLS:
            message = (
                f"sheet {name} reaches to row {markup.height:,} and column {markup.width:,}; the limit is "
                f"{MAX_SHEET_CELLS:,} cells in a workbook. Clear any stray cells, or supply it as CSV or Parquet"
            )
            raise InputError(Problem(message, file))
        check_expansion(file, len(raw), text_bytes := text_bytes + markup.long_text_bytes)
        grid: _Grid = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        if markup.texts:
            grid += [[] for _ in range(markup.height - len(grid))]
            grid = [row + [""] * (markup.width - len(row)) for row in grid]
        for (row, column), text in markup.texts.items():
            grid[row][column] = text
        for (row, column), code in markup.formats.items():
            if row < len(grid) and column < len(grid[row]):
                grid[row][column] = _displayed(grid[row][column], code)
        if grid:
            grids[name] = grid
    return grids


def _displayed(value: Any, code: str) -> Any:
    """Return a number as its cell displays it, which is as a percentage or with leading zeros."""
    if type(value) not in (int, float):
        return value
    if code != "%":
        return f"{int(value):0{len(code)}}" if value % 1 == 0 else value
    # Written without a decimal mark, as the sheet's text cells may use either.
    whole, _, fraction = f"{Decimal(repr(value)).scaleb(2):f}".partition(".")
    return f"{int(whole + fraction)}e-{len(fraction)}%" if fraction else f"{whole}%"


def _sheet(grid: _Grid, file: str, score: HeaderScore) -> RawSheet:
    """Return a worksheet's cells as a sheet, from its header down."""
    top = [[_text(cell) or value_text(cell) for cell in row] for row in grid[:HEADER_ROWS]]
    _, position = find_header(top, score)
    body = grid[position + 1 :]
    columns = [_mixed_column(cells) for cells in (zip(*body, strict=True) if body else [()] * len(top[position]))]
    return RawSheet(file, top[position], loader(columns), range(position + 2, len(grid) + 1), above=top[:position])


def _text(cell: Any) -> str | None:
    """Return the text of a cell that is no number or date, or else None."""
    if isinstance(cell, str):
        return cell if cell.strip() else None
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, dt.timedelta):  # What a spreadsheet makes of a ratio such as 50:1.
        return "{}:{}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return cell.isoformat() if isinstance(cell, dt.time) else None


def _mixed_column(cells: Sequence[Any]) -> pa.ChunkedArray:
    """Return a worksheet's column as an Arrow one in which each cell keeps its own type."""
    kinds = set(map(type, cells))
    nothing = [None] * len(cells)
    texts = nothing if kinds <= {float, dt.date} else list(map(_text, cells))
    numbers = [float(cell) if type(cell) in (int, float) else None for cell in cells]
    dates = [cell if isinstance(cell, dt.date) else None for cell in cells] if kinds - {float, str} else nothing
    fields = [pa.array(values, field.type) for values, field in zip((texts, numbers, dates), MIXED, strict=True)]
    return pa.chunked_array([pa.StructArray.from_arrays(fields, fields=list(MIXED))])
