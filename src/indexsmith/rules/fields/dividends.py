"""The fields that come from regular dividends."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from indexsmith.core.arrays import Ints
from indexsmith.market.market import Market
from indexsmith.rules.dividend_history import DividendHistory
from indexsmith.rules.fields.base import AbsoluteField, Measurement, positive_or_nan


@dataclass(frozen=True)
class TrailingYield(AbsoluteField):
    """A year of regular dividends ÷ the close. A security that paid none has no yield."""

    months: int = 12
    """The dividends of so many months are counted."""
    recent_days: int = 100
    """A dividend within so many calendar days is recent."""
    year_days: int = 350
    """After a recent dividend, the year is so many calendar days, ending on that dividend."""

    requires = ("corporate_actions",)

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        paid = DividendHistory.of(market).trailing_dividends(
            securities, day, self.months, self.recent_days, self.year_days
        )
        close = market.close[market.axes.row(day), securities]
        needs = f"a regular dividend in the last {self.months} months"
        return Measurement("dividend_yield", positive_or_nan(paid) / close, needs, {"dividends": paid, "close": close})


@dataclass(frozen=True)
class IndicatedYield(AbsoluteField):
    """The latest regular dividend × the payments in a year ÷ the close."""

    dividends: int = 5
    """How often a company pays is told from the gaps between so many of its latest dividends."""
    gap_days: tuple[int, ...] = (60, 135, 270)
    """A median gap under these many calendar days means 12, 4 or 2 payments a year."""
    overdue_days: int = 45
    """There is no yield once the next dividend is more than so many calendar days late."""

    requires = ("corporate_actions",)

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        latest, days_before = DividendHistory.of(market).latest_payments(securities, day, self.dividends)
        gaps = np.sort(np.diff(days_before, axis=0), axis=0)  # The missing ones sort last.
        count, each = np.isfinite(gaps).sum(axis=0), np.arange(len(securities))
        median_gap = (gaps[(count - 1) // 2, each] + gaps[count // 2, each]) / 2
        payments = np.select([median_gap < days for days in self.gap_days], [12, 4, 2], 1)
        is_current = days_before[0] <= 365 / payments + self.overdue_days
        close = market.close[market.axes.row(day), securities]
        parts = {
            "latest_dividend": latest,
            "days_since_dividend": days_before[0],
            "payments_a_year": np.where(np.isnan(latest), np.nan, payments),
            "close": close,
        }
        needs = f"a regular dividend, with the next at most {self.overdue_days} days overdue"
        return Measurement("indicated_yield", np.where(is_current, latest * payments / close, np.nan), needs, parts)


@dataclass(frozen=True)
class DividendStreak(AbsoluteField):
    """The unbroken run of years, back from the last whole one, in which the median dividend rose."""

    longest: int = 10
    """A streak is counted up to so many years."""
    growth: float = 1.001
    """A year counts if its median dividend is above so many times the year before's."""

    requires = ("corporate_actions",)

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        streak = DividendHistory.of(market).streak(securities, day, self.longest, self.growth)
        return Measurement("streak_years", streak, needs=None)
