"""This module reads a file's dates. The order of day and month is decided once, from them all and the calendar."""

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
from indexsmith.files.raw_sheet import RawSheet, extremes, is_text, parts_by_type
from indexsmith.files.read_options import DATE_ORDERS, ReadOptions
from indexsmith.files.rows import Fault, cell_text, value_text
from indexsmith.files.values.date_spellings import AmbiguousDate, is_dotted, parse_date
from indexsmith.files.values.distinct import DistinctValues, trim
from indexsmith.files.values.placeholders import is_placeholder

_FIRST, _LAST = dt.date(EARLIEST_YEAR + 1, 1, 1), dt.date(LATEST_YEAR - 1, 12, 31)
_parsed = lru_cache(maxsize=2**16)(parse_date)  # A folder of downloads has the same dates in every file.


class DateReader:
    """A date reader reads the date columns of one file, or of several whose `order` of day and month is known."""

    def __init__(
        self,
        sheet: RawSheet,
        cells: Mapping[Column, pa.ChunkedArray],
        headers: Mapping[str, str],
        options: ReadOptions,
        order: str | None = None,
    ) -> None:
        self.sheet, self.cells, self.headers, self.options = sheet, cells, headers, options
        self._parts = {
            column: [_typed_or_distinct(part) for part in parts_by_type(each)] for column, each in cells.items()
        }
        self._unordered: dict[Column, dict[AmbiguousDate, str]] = {column: {} for column in cells}
        for column, column_parts in self._parts.items():
            for part in column_parts:
                if isinstance(part, DistinctValues):
                    for text in part.values.to_pylist():
                        if text and isinstance(date := _parsed(trim(text)), AmbiguousDate):
                            self._unordered[column][date] = text
        self.order = order or options.date_order or self._decide_order()

    def read(self, column: Column) -> tuple[pa.ChunkedArray, list[Fault]]:
        """Return one column as dates, and a fault for the cells that are no dates or are out of range."""
        results: list[pa.ChunkedArray] = []
        faults: list[Fault] = []
        for part in self._parts[column]:
            if isinstance(part, DistinctValues):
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
        """Return one cell's date, or None for a blank. Anything else raises a ValueError."""
        if is_placeholder(text):
            return None
        date = _parsed(text)
        if isinstance(date, AmbiguousDate):
            if (date := date.read(self.order)) is None:
                why = "as declared" if self.options.date_order else "like the file's other dates"
                raise ValueError(f"is not a date with the {_order_text(self.order)}, {why}")
        elif date is None:
            raise ValueError("is not a date: write it as year-month-day, such as 2025-03-04")
        return date

    def _decide_order(self) -> str:
        """Return the order of day, month and year that fits the file's dates, and refuse it if several do.

        If the dates are all trading days in only one of those orders, that one wins.
        """
        spelt = [(column, date) for column, dates in self._unordered.items() for date in dates]
        readings = {order: [date.read(order) for _, date in spelt] for order in DATE_ORDERS}
        failures = {order: dates.count(None) for order, dates in readings.items()}
        # Nearly any date with two digits for the year can be read year first, but then they scatter over decades.
        if 2 * _days_spanned(readings["year_first"]) >= min(
            _days_spanned(readings["day_first"]), _days_spanned(readings["month_first"])
        ):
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
            if _are_trading_days([d for (c, _), d in zip(spelt, readings[order], strict=True) if c.trading_days and d])
        ]
        monthly = any(len(spelt) > 1 and all(d and d.day == 1 for d in readings[order]) for order in fitting)
        if len(on_open_days) == 1 and not monthly:
            order = on_open_days[0]
            message = (
                f"{self.sheet.file}: dates were read with the {_order_text(order)} ({self._unordered[column][example]} "
                f"is {example.read(order)}), as only then are they all trading days"
            )
            self.sheet.findings.append(Finding("assumed_format", message, severity="info"))
            return order
        meanings = " or ".join(f"{example.read(order)} ({_order_text(order)})" for order in fitting)
        message = (
            f"is ambiguous: it may be {meanings}, and the file's dates fit both readings. "
            f"To declare the order, {self.options.advice('date_order', *fitting)}"
        )
        raise InputError(self._problem(column, example, message))

    def _problem(self, column: Column, date: AmbiguousDate, message: str) -> Problem:
        """Return a problem that points at the first cell with this date."""
        text = self._unordered[column][date]
        position = pc.index(parts_by_type(self.cells[column])[0].cast(pa.string()), text).as_py()
        return Problem(message, self.sheet.file, int(self.sheet.numbers[position]), self.headers[column.name], text)


def read_leniently(
    sheet: RawSheet,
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
            f"{sheet.file}, row {sheet.numbers[unread[0]]}{more}: {value_text(cell_text(cells[column][unread[0]]))!r} "
            f"in {headers[column.name]!r} is not a usable date, and is read as blank"
        )
        sheet.findings.append(Finding("unread_date", message, severity="info"))
    return dates


def _typed_or_distinct(cells: pa.ChunkedArray) -> pa.ChunkedArray | DistinctValues:
    """Return a column as dates if Arrow can convert it, or else its distinct texts, to parse one by one."""
    if cells.type == pa.date32():
        return cells
    if pa.types.is_date(cells.type) or pa.types.is_timestamp(cells.type):
        return cells.cast(pa.date32(), safe=False)  # In the timestamps' own zone, if they have one.
    cells = cells if is_text(cells) else cells.cast(pa.string())
    if cells.type == pa.string():
        with suppress(pa.ArrowInvalid):
            cells.slice(0, 1).cast(pa.date32())  # A cast that fails still tries every cell, and slowly.
            return cells.cast(pa.date32())
    return DistinctValues(cells)


def _order_text(order: str) -> str:
    """Return a date order in words, such as "day first"."""
    return order.replace("_", " ")


def _days_spanned(dates: Sequence[dt.date | None]) -> float:
    """Return the days from the first date to the last, or infinity if any could not be read."""
    valid = [date for date in dates if date]
    return (max(valid) - min(valid)).days if valid and len(valid) == len(dates) else float("inf")


def _are_trading_days(dates: Collection[dt.date]) -> bool:
    """Return whether all these dates are trading days."""
    known = [date for date in dates if _FIRST <= date <= today() + dt.timedelta(days=366)]
    if not known or len(known) < len(dates):
        return not dates
    days = TradingCalendar.around(min(known).year, max(known).year).days
    return bool(np.isin(np.array(known, "datetime64[D]"), days).all())
