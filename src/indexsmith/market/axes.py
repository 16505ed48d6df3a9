"""This module defines the two axes of every panel: trading days are rows, and securities are columns."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterable

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Dates, Ints
from indexsmith.core.trading_days import add_months
from indexsmith.inputs.model import PriceGrid


class Axes:
    """The axes turn dates into rows, and ids into columns.

    Row 0 is the first price date and `last` the last. Row `last + 1` is the next open, and later rows have no panel.
    """

    def __init__(self, grid: PriceGrid) -> None:
        self.calendar = grid.calendar
        self.days = grid.days
        self.ids = grid.security_ids
        self.last = len(grid.days) - 2
        self.next_open = self.last + 1
        self._origin = int(grid.calendar.days.searchsorted(grid.days[0]))
        self._calendar_dates: list[dt.date] = grid.calendar.days.tolist()
        self._id_index = pd.Index(self.ids)

    def columns(self, security_ids: Iterable[str]) -> Ints:
        """Return the column of each id, or -1 for one that the market does not know."""
        return self._id_index.get_indexer(security_ids)

    def row(self, date: dt.date) -> int:
        """Return the row of the last trading day on or before a date. It is negative before the first price."""
        return bisect_right(self._calendar_dates, date) - 1 - self._origin

    def rows_on_or_before(self, dates: Dates) -> Ints:
        """Return the row of the last trading day on or before each date."""
        return self.calendar.days.searchsorted(dates.astype("datetime64[D]"), "right") - 1 - self._origin

    def rows_on_or_after(self, dates: Dates) -> Ints:
        """Return the row of the first trading day on or after each date."""
        return self.calendar.days.searchsorted(dates.astype("datetime64[D]")) - self._origin

    def date(self, row: int) -> dt.date:
        """Return the date of a row."""
        return self._calendar_dates[self._origin + row]

    def dates(self, rows: Ints) -> Dates:
        """Return the date of each row. A row beyond the calendar has its last day."""
        return self.calendar.days[np.minimum(self._origin + rows, len(self.calendar.days) - 1)]

    def window(self, end: dt.date, months: int = 0, days: int = 0) -> slice:
        """Return the rows of the last so many months or calendar days, up to and including `end`."""
        before = add_months(end, -months) - dt.timedelta(days=days)
        return slice(max(self.row(before) + 1, 0), self.row(end) + 1)
