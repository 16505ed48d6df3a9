"""Returns, volatility and drawdown of one series of closes."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from indexsmith.core.trading_days import TRADING_DAYS_A_YEAR, TradingCalendar, add_months

_CALENDAR_DAYS_A_YEAR = 365.25


@dataclass(frozen=True)
class Figure:
    """A return or a volatility, with the footnotes that it needs."""

    value: float
    backtest: bool = False
    """It rests on at least one back-tested level."""
    partial: bool = False
    """It covers only part of its calendar year."""


@dataclass(frozen=True)
class Drawdown:
    """A fall from a peak to a trough, with the day on which the peak was regained, if it was."""

    depth: float
    peak: dt.date
    trough: dt.date
    recovered: dt.date | None
    backtest: bool


@dataclass(frozen=True)
class Closes:
    """A series of at least one close, in order. A figure for which the history is too short is None."""

    dates: Sequence[dt.date]
    levels: Sequence[float]
    holidays: frozenset[dt.date] = frozenset()
    """Days on which the last level is only repeated."""
    backtest_until: dt.date | None = None

    def day_return(self) -> Figure | None:
        """Return the change of the level over the last day, as a fraction."""
        return self._return_between(len(self.dates) - 2, -1)

    def trailing_return(self, months: int) -> Figure | None:
        """Return the performance over the last so many months. Over more than a year, it is annualised."""
        return self._return_between(self._row(months_before(self.dates[-1], months)), -1, years=months / 12)

    def return_since_start(self) -> Figure | None:
        """Return the performance since the first close. Over more than a year, it is annualised."""
        return self._return_between(0, -1, self.years) if len(self.dates) > 1 else None

    def year_to_date(self) -> Figure | None:
        """Return the performance since the last close of the year before."""
        return self._return_between(self._row(dt.date(self.dates[-1].year - 1, 12, 31)), -1)

    def calendar_returns(self) -> dict[int, Figure | None]:
        """Return the performance in each calendar year. One that the history covers only in part is marked so."""
        returns = {}
        for year in range(self.dates[0].year, self.dates[-1].year + 1):
            before, last = self._row(dt.date(year - 1, 12, 31)), self._row(dt.date(year, 12, 31))
            unfinished = year == self.dates[-1].year and not (self.dates[-1].month == 12 and ends_month(self.dates[-1]))
            if last > 0:
                returns[year] = self._return_between(max(before, 0), last, partial=before < 0 or unfinished)
        return returns

    def volatility(self, months: int | None = None) -> Figure | None:
        """Return the annualised standard deviation of daily returns, over the last months or the whole history."""
        first = 0 if months is None else self._row(months_before(self.dates[-1], months))
        if first < 0:
            return None
        levels = np.array(self.levels[first:])
        counted = (levels[:-1] > 0) & np.array([day not in self.holidays for day in self.dates[first + 1 :]], bool)
        if counted.sum() < 2:
            return None
        returns = levels[1:][counted] / levels[:-1][counted] - 1
        return Figure(float(returns.std(ddof=1) * TRADING_DAYS_A_YEAR**0.5), self._is_backtest(first))

    def drawdowns(self) -> list[float]:
        """Return each close's fall from the highest so far: 0 at a new high, −1 when all is lost."""
        peaks = np.maximum.accumulate(self.levels)
        return (np.divide(self.levels, peaks, out=np.ones(len(peaks)), where=peaks > 0) - 1).tolist()

    def deepest_drawdown(self) -> Drawdown | None:
        """Return the largest fall from a peak, or None if the level never fell."""
        depths = self.drawdowns()
        trough = int(np.argmin(depths))
        if depths[trough] == 0:
            return None
        peak = max(row for row in range(trough) if depths[row] == 0 and self.dates[row] not in self.holidays)
        recovered = next((self.dates[row] for row in range(trough, len(depths)) if depths[row] == 0), None)
        return Drawdown(depths[trough], self.dates[peak], self.dates[trough], recovered, self._is_backtest(peak))

    @property
    def years(self) -> float:
        """Return the length of the history, in years."""
        return (self.dates[-1] - self.dates[0]).days / _CALENDAR_DAYS_A_YEAR

    def _return_between(self, first: int, last: int, years: float = 1, partial: bool = False) -> Figure | None:
        """Return the performance from one close to another, by position. It is annualised if `years` is above 1."""
        if first < 0 or self.levels[first] <= 0:
            return None
        growth = max(self.levels[last], 0) / self.levels[first]
        return Figure(growth ** (1 / max(years, 1)) - 1, self._is_backtest(first), partial)

    def _row(self, day: dt.date) -> int:
        """Return the position of the last close on or before a day, or −1 if there is none."""
        return bisect_right(self.dates, day) - 1

    def _is_backtest(self, row: int) -> bool:
        """Return whether the close at a position is back-tested."""
        return self.backtest_until is not None and self.dates[row] <= self.backtest_until


def months_before(day: dt.date, months: int) -> dt.date:
    """Return the date so many months before a day.

    From a month's end it is a month's end, so that a quarter to 30 June starts on 31 March.
    """
    if ends_month(day):
        return add_months(day.replace(day=1), 1 - months) - dt.timedelta(days=1)
    return add_months(day, -months)


def ends_month(day: dt.date) -> bool:
    """Return whether no trading day is left in a day's month after it."""
    return TradingCalendar.around(day.year, day.year).after(day).month != day.month
