"""From a sheet to typed rows: match its header to the table, and read each column as its kind."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.errors import InputError, Problem
from indexsmith.core.findings import Finding
from indexsmith.files.columns import Column, Table
from indexsmith.files.headers import Headers, in_dollars, in_percent
from indexsmith.files.margins import table_body
from indexsmith.files.raw_sheet import MIXED, Sheet, extremes, is_text, parts
from indexsmith.files.read_options import ReadOptions
from indexsmith.files.rows import Fault, Rows, sign_column
from indexsmith.files.values.dates import DateReader, read_leniently
from indexsmith.files.values.numbers import NumberReader, decimal_mark, signs_in
from indexsmith.files.values.texts import read_flags, read_texts
from indexsmith.files.wide import check_size, lengthen

_DOLLARS = {"$", "US$", "USD"}


def typed_rows(sheet: Sheet, table: Table, options: ReadOptions) -> Rows:
    match = Headers(table, options).match(sheet)
    sheet.findings += match.findings
    dates = [position for name, position in match.positions.items() if table.column(name).kind == "date"]
    if not (match.wide and table.wide):
        required = [position for name, position in match.positions.items() if not table.column(name).optional]
        body = _plain_body(sheet, list(match.positions.values()), required, dates)
        return _typed(body, [table.column(name) for name in match.positions], options)
    check_size(sheet, len(match.wide))
    positions = [match.positions["date"], *match.wide]
    others = {name: position for name, position in match.positions.items() if name != "date"}
    body = _plain_body(sheet, [*positions, *others.values()], positions, dates)
    long = lengthen(body, *table.wide, len(match.wide))
    rows = _typed(long, [table.column(name) for name in ("date", *table.wide, *others)], options)
    rows.wide = table.wide
    return rows


def _plain_body(sheet: Sheet, positions: list[int], required: list[int], dates: list[int]) -> Sheet:
    body = table_body(sheet, positions, required, dates)
    for header, cells in zip(body.header, body.load(range(len(positions))), strict=True):
        try:
            if cells.type != MIXED and not is_text(cells):
                (cells if "binary" in str(cells.type) else cells.slice(0, 1)).cast(pa.string())
        except pa.ArrowException:
            message = f"holds {cells.type}, which is not text, numbers or dates"
            raise InputError(Problem(message, sheet.file, column=header)) from None
    return body


def _typed(body: Sheet, columns: list[Column], options: ReadOptions) -> Rows:
    cells = dict(zip(columns, body.load(range(len(columns))), strict=True))
    headers = {column.name: header.strip() or column.name for column, header in zip(columns, body.header, strict=True)}

    def of_kind(kind: str) -> Mapping[Column, pa.ChunkedArray]:
        return {column: each for column, each in cells.items() if column.kind == kind}

    written_numbers = {headers[column.name]: parts(each)[0] for column, each in of_kind("number").items()}
    mark = decimal_mark(body, {header: each for header, each in written_numbers.items() if is_text(each)}, options)
    dates = DateReader(body, {each: cells[each] for each in of_kind("date") if not each.lenient}, headers, options)
    values, faults, ratios = {}, [], None
    for column, each in cells.items():
        if column.kind == "number":
            reader = NumberReader(column, mark, options, in_percent(headers[column.name]))
            values[column.name], found = _read_numbers(each, reader)
            if reader.currencies:
                values[sign_column(column.name)] = signs_in(parts(each)[0])
            elif in_dollars(headers[column.name]):
                values[sign_column(column.name)] = pc.if_else(values[column.name].is_valid(), "USD", None)
            if column.unit != "money" and (foreign := sorted(reader.currencies - _DOLLARS)):
                message = (
                    f"{body.file}: {', '.join(foreign)} beside the numbers in {headers[column.name]} was ignored. "
                    "Check that the security's currency says the same"
                )
                body.findings.append(Finding("assumed_format", message))
            if column.unit == "ratio" and is_text(parts(each)[0]):
                ratios = parts(each)[0].cast(pa.string())
        elif column.lenient:
            values[column.name], found = read_leniently(body, column, of_kind("date"), headers, options), []
        elif column.kind == "date":
            values[column.name], found = dates.read(column)
        elif column.kind == "flag":
            values[column.name], found = read_flags(each, column)
        else:
            values[column.name], found = read_texts(each, column, from_csv=body.delimiter is not None)
        faults += found
    kept = {column.name: each for column, each in cells.items() if values[column.name].null_count}
    return Rows(body.file, pa.table(values), body.numbers, headers, None, ratios, faults, body.findings, kept)


def _read_numbers(cells: pa.ChunkedArray, reader: NumberReader) -> tuple[pa.ChunkedArray, list[Fault]]:
    results = [reader.read(part) for part in parts(cells)]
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
        rules += [(pc.and_not(outside, infinite), f"must be {bounds.description}")] if bounds else []
        for broken, message in rules:
            if len(positions := np.flatnonzero(broken.to_numpy())):
                faults.append(Fault(reader.column.name, positions, message, cells))
        numbers = pc.if_else(outside, None, numbers)
    return numbers, faults
