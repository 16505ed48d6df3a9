"""This module knows the US trading days, and does date arithmetic."""

import calendar
import datetime as dt
from collections.abc import Iterable
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from indexsmith.core.arrays import Dates
from indexsmith.core.errors import InputError

NEW_YORK = ZoneInfo("America/New_York")
EARLIEST_YEAR, LATEST_YEAR = 1900, 2200
TRADING_DAYS_A_YEAR = 252


def _now() -> dt.datetime:
    """Return the date and time in New York."""
    return dt.datetime.now(NEW_YORK)


def today() -> dt.date:
    """Return today's date in New York."""
    return _now().date()


def last_close(now: dt.datetime | None = None) -> dt.date:
    """Return the last trading day whose close is over in New York."""
    now = (now or _now()).astimezone(NEW_YORK)
    days = TradingCalendar.around(now.year, now.year)
    if now.time() < _closing_time(now.date()):
        return days.on_or_before(now.date() - dt.timedelta(days=1))
    return days.on_or_before(now.date())


def _closing_time(day: dt.date) -> dt.time:
    """Return the time at which the exchange closes on a day, allowing for early closes."""
    exchange = _exchange()
    early = [time for time, rules in exchange.special_closes if len(rules.holidays(str(day), str(day)))]
    early += [time for time, days in exchange.special_closes_adhoc if day in [each.date() for each in days]]
    return min(early, default=exchange.close_times[-1][1])


def as_date(value: dt.date | str, name: str) -> dt.date:
    """Return a date or ISO text as a date, and refuse anything else. `name` is what the error calls it."""
    try:
        return dt.datetime.fromisoformat(str(value)).date()
    except ValueError:
        raise InputError(f"{name} is {value!r}, which is not a date. Write it as 2024-03-08") from None


def add_months(date: dt.date, months: int) -> dt.date:
    """Return the same day of another month, or that month's last day if it is shorter."""
    year, month = divmod(date.year * 12 + date.month - 1 + months, 12)
    return dt.date(year, month + 1, min(date.day, calendar.monthrange(year, month + 1)[1]))


def month_end_before(date: dt.date, months: int) -> dt.date:
    """Return the last calendar day of the month that lies so many months before a date's own."""
    return add_months(date.replace(day=1), 1 - months) - dt.timedelta(days=1)


def third_friday(year: int, month: int) -> dt.date:
    """Return the date of a month's third Friday."""
    return dt.date(year, month, 15 + (calendar.FRIDAY - calendar.weekday(year, month, 15)) % 7)


def _exchange() -> Any:
    """Return exchange-calendars' rules for the New York Stock Exchange.

    Its constructor works out two centuries of holidays and each day's hours, which takes half a second. Only the
    rules are needed, and a test holds the result to the constructed calendar's.
    """
    import exchange_calendars

    return object.__new__(exchange_calendars.exchange_calendar_xnys.XNYSExchangeCalendar)


@lru_cache(maxsize=16)
def _exchange_sessions(first_year: int, last_year: int) -> Dates:
    """Return the days on which the exchange is open in these years."""
    exchange = _exchange()
    first, last = f"{first_year}-01-01", f"{last_year}-12-31"
    closed = [day.date() for day in (*exchange.regular_holidays.holidays(first, last), *exchange.adhoc_holidays)]
    days = np.arange(np.datetime64(first), np.datetime64(last) + 1)
    return days[np.is_busday(days, exchange.weekmask, closed)]


class TradingCalendar:
    """A calendar has the trading days of whole years, less any closures that the user declared."""

    def __init__(self, first_year: int, last_year: int, closures: Iterable[dt.date] = ()) -> None:
        sessions = _exchange_sessions(first_year, last_year)
        self.closures = tuple(sorted(closures))
        self.days: Dates = sessions[~np.isin(sessions, np.array(self.closures, dtype="datetime64[D]"))]

    @staticmethod
    @lru_cache(maxsize=16)
    def around(first_year: int, last_year: int, closures: tuple[dt.date, ...] = ()) -> "TradingCalendar":
        """Return a calendar of these years, with room either side for looking back and for the reviews to come."""
        return TradingCalendar(first_year - 1, last_year + 2, closures)

    def of_year(self, year: int) -> list[dt.date]:
        """Return the trading days of one year."""
        return self.days[self.days.astype("datetime64[Y]") == np.datetime64(str(year))].tolist()

    def on_or_before(self, date: dt.date) -> dt.date:
        """Return the last trading day on or before a date."""
        return self._day(int(self.days.searchsorted(np.datetime64(date), "right")) - 1)

    def on_or_after(self, date: dt.date) -> dt.date:
        """Return the first trading day on or after a date."""
        return self.shift(date, 0)

    def after(self, date: dt.date) -> dt.date:
        """Return the first trading day after a date."""
        return self.on_or_after(date + dt.timedelta(days=1))

    def shift(self, trading_day: dt.date, days: int) -> dt.date:
        """Return the day that is so many trading days after another, or before it if `days` is negative.

        A closed day counts as the next trading day.
        """
        return self._day(int(self.days.searchsorted(np.datetime64(trading_day))) + days)

    def nth_of_month(self, year: int, month: int, nth: int) -> dt.date:
        """Return a month's nth trading day, counted from 1."""
        return self.shift(dt.date(year, month, 1), nth - 1)

    def last_before_month(self, year: int, month: int) -> dt.date:
        """Return the last trading day before a month begins."""
        return self.shift(dt.date(year, month, 1), -1)

    def _day(self, position: int) -> dt.date:
        """Return the trading day at a position, and raise an IndexError outside the calendar."""
        if not 0 <= position < len(self.days):
            raise IndexError(f"outside the calendar, which runs from {self.days[0]} to {self.days[-1]}")
        return self.days[position].item()
