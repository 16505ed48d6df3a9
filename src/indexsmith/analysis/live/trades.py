"""The reader of trades, which come as lines of `time,security_id,price`."""

import csv
import datetime as dt
import math
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from indexsmith.analysis.live.indexes import FX_PREFIX
from indexsmith.core.errors import Problem
from indexsmith.core.trading_days import NEW_YORK
from indexsmith.files.columns import plain_name
from indexsmith.files.formats.unpacking import read_bytes
from indexsmith.files.writing import unescaped
from indexsmith.inputs import vocabulary
from indexsmith.market.rates import major_unit

Trade = tuple[float, str, float]
"""Seconds since midnight in New York, the security or `FX:` rate, and the price."""

_HEADERS = (("time", "timestamp", "datetime"), ("securityid", "symbol", "ticker"), ("price", "last"))


def seconds_of(time: dt.time | dt.datetime) -> float:
    """Return a time of day as seconds since midnight."""
    return time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6


class TradeReader:
    """A parser of a feed of trades, line by line. A bad line is reported and skipped: a feed must not stop for one."""

    def __init__(self, name: str, date: dt.date, report: Callable[[Problem], None]) -> None:
        self._name, self._date, self._report = name, date, report
        self._columns, self._width, self._separator = (0, 1, 2), 3, ","
        self._row, self._started = 0, False
        self.bad_lines = 0

    def read(self, line: str) -> Trade | None:
        """Return the trade on the next line, or None if the line is blank, a header or bad."""
        self._row += 1
        if not line.strip():
            return None
        if not self._started:
            self._started, line = True, line.lstrip("\ufeff")
            self._separator = max(",;\t", key=line.count)
            if self._take_header(self._cells(line)):
                return None
        cells = self._cells(line)
        if len(cells) != self._width:
            return self._skip(None, line.strip()[:80], f"needs {self._width} fields, and has {len(cells)}")
        at, who, how_much = self._columns
        time, security_id, price = cells[at].strip(), cells[who].strip(), cells[how_much].strip()
        try:
            moment = dt.datetime.fromisoformat(time if len(time) > 15 or ":" not in time else f"{self._date}T{time}")
            moment = moment.astimezone(NEW_YORK) if moment.tzinfo else moment
        except (ValueError, OverflowError):
            return self._skip("time", time, f"is not an ISO 8601 time, such as {self._date}T09:30:01")
        if moment.date() != self._date or (len(time) <= 10 and ":" not in time):
            return self._skip(
                "time", time, f"is not a time on {self._date}, the trading day after the last published close"
            )
        try:
            value = float(price.replace(",", ".") if self._separator == ";" else price)
        except ValueError:
            value = math.nan
        if not 0 < value < math.inf:
            return self._skip("price", price, "must be a number above 0")
        if not security_id:
            return self._skip("security_id", "", "is blank")
        if security_id[:3].upper() != FX_PREFIX:
            return seconds_of(moment), unescaped(security_id), value
        try:
            currency, size = major_unit(vocabulary.currency(security_id[3:]) or "")
        except ValueError as error:
            return self._skip("security_id", security_id, f"what follows {FX_PREFIX} {error}")
        return seconds_of(moment), FX_PREFIX + currency, value / size

    def _cells(self, line: str) -> list[str]:
        """Return the fields of a line."""
        try:
            return next(csv.reader([line], delimiter=self._separator)) if '"' in line else line.split(self._separator)
        except csv.Error:
            return [line]

    def _take_header(self, cells: list[str]) -> bool:
        """Return whether these cells are a header, and if so, note which column is which."""
        names = [plain_name(cell) for cell in cells]
        found = [next((names.index(name) for name in synonyms if name in names), -1) for synonyms in _HEADERS]
        if min(found) >= 0:
            self._columns, self._width = (found[0], found[1], found[2]), len(cells)
        return min(found) >= 0

    def report(self, column: str | None, value: str | None, what: str) -> None:
        """Report a problem with the line that was last read."""
        self._report(Problem(what, self._name, self._row, column, value))

    def _skip(self, column: str | None, value: str, why: str) -> Trade | None:
        """Count and report a bad line, and return None for its trade."""
        self.bad_lines += 1
        self.report(column, value, f"{why}. The line is skipped")
        return None


def open_trades(path: Path) -> list[str]:
    """Return the lines of a file of trades, which may be compressed or in UTF-16."""
    content = read_bytes(path)
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8"
    return re.split(r"\r\n|\r|\n", content.decode(encoding, "replace"))


def standard_input() -> Iterator[str]:
    """Yield the lines of standard input as they arrive."""
    # Through a handle of its own: Python cannot shut down while a thread is reading from sys.stdin.
    with open(sys.stdin.fileno(), encoding="utf-8", errors="replace", closefd=False) as lines:
        yield from lines
