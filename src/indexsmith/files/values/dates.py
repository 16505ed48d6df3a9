"""A file's dates. The order of day and month is decided once, from all of them and the trading calendar."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.errors import InputError, Problem
from indexsmith.core.findings import Finding
from indexsmith.core.trading_days import EARLIEST_YEAR, LATEST_YEAR, TradingCalendar, today
from indexsmith.files.columns import Column
from indexsmith.files.raw_sheet import Sheet, extremes, is_text, parts
from indexsmith.files.read_options import DATE_ORDERS, ReadOptions
from indexsmith.files.rows import Fault, shown, written
from indexsmith.files.values.date_spellings import Unordered, is_dotted, parse_date
from indexsmith.files.values.distinct import Distinct, trim
from indexsmith.files.values.placeholders import is_placeholder

_FIRST, _LAST = dt.date(EARLIEST_YEAR + 1, 1, 1), dt.date(LATEST_YEAR - 1, 12, 31)
_parsed = lru_cache(maxsize=2**16)(parse_date)  # A folder of downloads has the same dates in every file.


class DateReader:
    """Reads the date columns of one file, or of several whose `order` of day and month is known."""

    def __init__(
        self,
        sheet: Sheet,
        cells: Mapping[Column, pa.ChunkedArray],
        headers: Mapping[str, str],
        options: ReadOptions,
        order: str | None = None,
    ) -> None:
        self.sheet, self.cells, self.headers, self.options = sheet, cells, headers, options
        self._parts = {column: [_typed_or_distinct(part) for part in parts(each)] for column, each in cells.items()}
        self._unordered: dict[Column, dict[Unordered, str]] = {column: {} for column in cells}
        for column, column_parts in self._parts.items():
            for part in column_parts:
                for text in part.values.to_pylist() if isinstance(part, Distinct) else ():
                    if text and isinstance(date := _parsed(trim(text)), Unordered):
                        self._unordered[column][date] = text
        self.order = order or options.date_order or self._decide_order()

    def read(self, column: Column) -> tuple[pa.ChunkedArray, list[Fault]]:
        results: list[pa.ChunkedArray] = []
        faults: list[Fault] = []
        for part in self._parts[column]:
            if isinstance(part, Distinct):
                dates, refused = part.read(column.name, self._parse, pa.date32())
                part, faults = part.spread(dates), faults + refused
            elif self._unordered[column] and pc.max(pc.day(part)).as_py() <= 12:
                message = (
                    "was left as text by a spreadsheet that converted the other dates, and so may have swapped their "
                    "days and months. Use the file as it was before it was opened"
                )
                raise InputError(self._problem(column, next(iter(self._unordered[column])), message))
            results.append(part)
        dates = pc.coalesce(*results) if len(results) > 1 else results[0]
        first, last = pa.scalar(_FIRST), pa.scalar(_LAST)
        low, high = extremes(dates.cast(pa.int32()))
        if low < first.value or high > last.value:
            early, late = (test.fill_null(False) for test in (pc.less(dates, first), pc.greater(dates, last)))
            outside = pc.or_(early, late)
            if len(wrong := np.flatnonzero((early if column.open_ended else outside).to_numpy())):
                message = f"is not between {_FIRST.year} and {_LAST.year}: correct the date"
                faults.append(Fault(column.name, wrong, message, self.cells[column]))
            dates = pc.if_else(outside, None, dates)
        return dates, faults

    def _parse(self, text: str) -> dt.date | None:
        if is_placeholder(text):
            return None
        date = _parsed(text)
        if isinstance(date, Unordered):
            if (date := date.read(self.order)) is None:
                why = "as declared" if self.options.date_order else "like the file's other dates"
                raise ValueError(f"is not a date with the {_words(self.order)}, {why}")
        elif date is None:
            raise ValueError("is not a date: write it as year-month-day, such as 2025-03-04")
        return date

    def _decide_order(self) -> str:
        spelt = [(column, date) for column, dates in self._unordered.items() for date in dates]
        readings = {order: [date.read(order) for _, date in spelt] for order in DATE_ORDERS}
        failures = {order: dates.count(None) for order, dates in readings.items()}
        # Nearly any date with two digits for the year can be read year first, but then they scatter over decades.
        if 2 * _span(readings["year_first"]) >= min(_span(readings["day_first"]), _span(readings["month_first"])):
            del failures["year_first"]
        fitting = [order for order, count in failures.items() if count == min(failures.values())]
        dotted = all(is_dotted(text) for texts in self._unordered.values() for text in texts.values())
        if dotted and "day_first" in fitting:
            fitting = [order for order in fitting if order != "month_first"]
        if failures[fitting[0]] or all(readings[order] == readings[fitting[0]] for order in fitting):
            return fitting[0]

        differing = next(at for at in range(len(spelt)) if len({readings[order][at] for order in fitting}) > 1)
        column, example = spelt[differing]
        on_open_days = [
            order
            for order in fitting
            if _all_open([d for (c, _), d in zip(spelt, readings[order], strict=True) if c.trading_days and d])
        ]
        monthly = any(len(spelt) > 1 and all(d and d.day == 1 for d in readings[order]) for order in fitting)
        if len(on_open_days) == 1 and not monthly:
            order = on_open_days[0]
            message = (
                f"{self.sheet.file}: dates were read with the {_words(order)} ({self._unordered[column][example]} is "
                f"{example.read(order)}), as only then are they all trading days"
            )
            self.sheet.findings.append(Finding("assumed_format", message, severity="info"))
            return order
        meanings = " or ".join(f"{example.read(order)} ({_words(order)})" for order in fitting)
        message = (
            f"is ambiguous: it may be {meanings}, and the file's dates fit both readings. "
            f"To declare the order, {self.options.advice('date_order', *fitting)}"
        )
        raise InputError(self._problem(column, example, message))

    def _problem(self, column: Column, date: Unordered, message: str) -> Problem:
        text = self._unordered[column][date]
        position = pc.index(parts(self.cells[column])[0].cast(pa.string()), text).as_py()
        return Problem(message, self.sheet.file, int(self.sheet.numbers[position]), self.headers[column.name], text)


def read_leniently(
    sheet: Sheet,
    column: Column,
    cells: Mapping[Column, pa.ChunkedArray],
    headers: Mapping[str, str],
    options: ReadOptions,
) -> pa.ChunkedArray:
    """Return one of a file's date columns, with a blank for whatever cannot be read. A note says what that was."""
    try:
        dates, faults = DateReader(replace(sheet, findings=[]), cells, headers, options).read(column)
    except InputError as error:
        message = f"{sheet.file}: column {headers[column.name]!r} is read as blank, because a date in the file "
        sheet.findings.append(Finding("unread_date", message + error.problems[0].message, severity="info"))
        return pa.chunked_array([pa.nulls(len(cells[column]), pa.date32())])
    if faults:
        unread = np.unique(np.concatenate([fault.positions for fault in faults]))
        more = f" and {len(unread) - 1:,} more" if len(unread) > 1 else ""
        message = (
            f"{sheet.file}, row {sheet.numbers[unread[0]]}{more}: {shown(written(cells[column][unread[0]]))!r} in "
            f"{headers[column.name]!r} is not a usable date, and is read as blank"
        )
        sheet.findings.append(Finding("unread_date", message, severity="info"))
    return dates


def _typed_or_distinct(cells: pa.ChunkedArray) -> pa.ChunkedArray | Distinct:
    if cells.type == pa.date32():
        return cells
    if pa.types.is_date(cells.type) or pa.types.is_timestamp(cells.type):
        return cells.cast(pa.date32(), safe=False)  # In the timestamps' own zone, if they have one.
    cells = cells if is_text(cells) else cells.cast(pa.string())
    if cells.type == pa.string():
        with suppress(pa.ArrowInvalid):
            cells.slice(0, 1).cast(pa.date32())  # A cast that fails still tries every cell, and slowly.
            return cells.cast(pa.date32())
    return Distinct(cells)


def _words(order: str) -> str:
    return order.replace("_", " ")


def _span(dates: Sequence[dt.date | None]) -> float:
    valid = [date for date in dates if date]
    return (max(valid) - min(valid)).days if valid and len(valid) == len(dates) else float("inf")


def _all_open(dates: Collection[dt.date]) -> bool:
    known = [date for date in dates if _FIRST <= date <= today() + dt.timedelta(days=366)]
    if not known or len(known) < len(dates):
        return not dates
    days = TradingCalendar.around(min(known).year, max(known).year).days
    return bool(np.isin(np.array(known, "datetime64[D]"), days).all())
