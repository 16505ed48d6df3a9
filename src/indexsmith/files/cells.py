"""This module turns a sheet into typed rows: it matches the header to a table, and reads each column as its kind."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.errors import InputError, Problem
from indexsmith.core.findings import Finding
from indexsmith.files.columns import Column, Table
from indexsmith.files.headers import HeaderMatcher, in_dollars, in_percent
from indexsmith.files.margins import table_body
from indexsmith.files.raw_sheet import MIXED, RawSheet, extremes, is_text, parts_by_type
from indexsmith.files.read_options import ReadOptions
from indexsmith.files.rows import Fault, Rows, sign_column
from indexsmith.files.values.dates import DateReader, read_leniently
from indexsmith.files.values.numbers import NumberReader, decimal_mark, signs_in
from indexsmith.files.values.texts import read_flags, read_texts
from indexsmith.files.wide import check_size, to_long_form

_DOLLARS = {"$", "US$", "USD"}
_USUAL_TYPES = (MIXED, pa.date32(), pa.float64(), pa.int64())


@dataclass(frozen=True)
class TableBody:
    """A body is a table's cells without what surrounds them, and how their numbers and dates are written."""

    sheet: RawSheet
    cells: dict[Column, pa.ChunkedArray]
    headers: dict[str, str]
    """What the file calls each column."""
    decimal: str
    dates: DateReader
    wide: tuple[str, str] | None = None


def typed_rows(sheet: RawSheet, table: Table, options: ReadOptions) -> Rows:
    """Return a sheet's rows as rows of a table, with each cell read as its column's kind."""
    return rows_of(body_of(sheet, HeaderMatcher(table, options)), options)


def body_of(sheet: RawSheet, known: HeaderMatcher) -> TableBody:
    """Return a sheet's body, after deciding on its header, its margins, its decimal mark and its date order."""
    table, options, match = known.table, known.options, known.match(sheet)
    sheet.findings += match.findings
    dates = [position for name, position in match.positions.items() if table.column(name).kind == "date"]
    if not (match.wide and table.wide):
        required = [position for name, position in match.positions.items() if not table.column(name).optional]
        body = _plain_body(sheet, list(match.positions.values()), required, dates)
        return _with_conventions(body, [table.column(name) for name in match.positions], options)
    check_size(sheet, len(match.wide))
    positions = [match.positions["date"], *match.wide]
    others = {name: position for name, position in match.positions.items() if name != "date"}
    body = _plain_body(sheet, [*positions, *others.values()], positions, dates)
    long = to_long_form(body, *table.wide, len(match.wide))
    columns = [table.column(name) for name in ("date", *table.wide, *others)]
    return _with_conventions(long, columns, options, table.wide)


def _plain_body(sheet: RawSheet, positions: list[int], required: list[int], dates: list[int]) -> RawSheet:
    """Return the data rows of the columns at `positions`, and refuse a column of lists or other such values."""
    body = table_body(sheet, positions, required, dates)
    for header, cells in zip(body.header, body.load(range(len(positions))), strict=True):
        try:
            if cells.type not in _USUAL_TYPES and not is_text(cells):
                (cells if "binary" in str(cells.type) else cells.slice(0, 1)).cast(pa.string())
        except pa.ArrowException:
            kind = "a list or a record" if pa.types.is_nested(cells.type) else cells.type
            message = f"holds {kind}, which is not text, numbers or dates"
            raise InputError(Problem(message, sheet.file, column=header)) from None
    return body


def _with_conventions(
    sheet: RawSheet, columns: list[Column], options: ReadOptions, wide: tuple[str, str] | None = None
) -> TableBody:
    """Return the cells as a body, with the decimal mark and the date order that they are written in."""
    cells = dict(zip(columns, sheet.load(range(len(columns))), strict=True))
    headers = {column.name: header.strip() or column.name for column, header in zip(columns, sheet.header, strict=True)}
    numbers = {
        headers[column.name]: parts_by_type(each)[0] for column, each in cells.items() if column.kind == "number"
    }
    mark = decimal_mark(sheet, {header: each for header, each in numbers.items() if is_text(each)}, options)
    dates = {column: each for column, each in cells.items() if column.kind == "date" and not column.lenient}
    return TableBody(sheet, cells, headers, mark, DateReader(sheet, dates, headers, options), wide)


def rows_of(body: TableBody, options: ReadOptions) -> Rows:
    """Return a body's rows, with each cell read as its column's kind."""
    sheet, cells, headers = body.sheet, body.cells, body.headers
    values, faults, ratios = {}, [], None
    for column, each in cells.items():
        if column.kind == "number":
            reader = NumberReader(column, body.decimal, options, in_percent(headers[column.name]))
            values[column.name], found = _read_numbers(each, reader)
            if reader.currencies:
                values[sign_column(column.name)] = signs_in(parts_by_type(each)[0])
            elif in_dollars(headers[column.name]):
                values[sign_column(column.name)] = pc.if_else(values[column.name].is_valid(), "USD", None)
            if column.unit != "money" and (foreign := sorted(reader.currencies - _DOLLARS)):
                message = (
                    f"{sheet.file}: {', '.join(foreign)} beside the numbers in {headers[column.name]} was ignored. "
                    "Check that the security's currency says the same"
                )
                sheet.findings.append(Finding("assumed_format", message))
            if column.unit == "ratio" and is_text(parts_by_type(each)[0]):
                ratios = parts_by_type(each)[0].cast(pa.string())
        elif column.lenient:
            dates = {other: cells[other] for other in cells if other.kind == "date"}
            values[column.name], found = read_leniently(sheet, column, dates, headers, options), []
        elif column.kind == "date":
            values[column.name], found = body.dates.read(column)
        elif column.kind == "flag":
            values[column.name], found = read_flags(each, column)
        else:
            values[column.name], found = read_texts(each, column, from_csv=sheet.delimiter is not None)
        faults += found
    kept = {column.name: each for column, each in cells.items() if values[column.name].null_count}
    return Rows(sheet.file, pa.table(values), sheet.numbers, headers, body.wide, ratios, faults, sheet.findings, kept)


def _read_numbers(cells: pa.ChunkedArray, reader: NumberReader) -> tuple[pa.ChunkedArray, list[Fault]]:
    """Return a column as numbers, and a fault for the cells that are unreadable or out of bounds."""
    results = [reader.read(part) for part in parts_by_type(cells)]
    numbers = pc.coalesce(*(each for each, _ in results)) if len(results) > 1 else results[0][0]
    faults = [fault for _, found in results for fault in found]
    bounds, largest = reader.column.bounds, np.finfo(float).max
    lowest, highest = (max(bounds.lowest, -largest), min(bounds.highest, largest)) if bounds else (-largest, largest)
    low, high = extremes(numbers)
    if np.isnan(low):
        numbers = pc.if_else(pc.is_nan(numbers), None, numbers)
        low, high = extremes(numbers)
    if low < lowest or high > highest:
        outside = pc.or_(pc.less(numbers, lowest), pc.greater(numbers, highest)).fill_null(False)
        infinite = pc.is_inf(numbers).fill_null(False)
        rules = [(infinite, "must be a finite number")]
        if bounds:
            rules.append((pc.and_not(outside, infinite), f"must be {bounds.description}"))
        for broken, message in rules:
            if len(positions := np.flatnonzero(broken.to_numpy())):
                faults.append(Fault(reader.column.name, positions, message, cells))
        numbers = pc.if_else(outside, None, numbers)
    return numbers, faults
