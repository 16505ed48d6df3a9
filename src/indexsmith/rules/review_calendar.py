"""The review calendar: when an index is reviewed, announced and changed."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Literal

from indexsmith.core.trading_days import TradingCalendar, third_friday


@dataclass(frozen=True, order=True)
class Review:
    """The dates of one review of an index."""

    reference_date: dt.date
    """The close at which its weights and index shares are set."""
    announcement_date: dt.date
    """The day on which clients are told of it."""
    effective_date: dt.date
    """The first day on which its shares count, from the open."""
    selects: bool = True
    """False if it only reweights what is still held."""
    selection_date: dt.date | None = None
    """The close that its selection reads, if that is before the reference date."""

    def as_selected(self) -> "Review":
        """Return the review with its selection date as the reference date, if it has one.

        The stages up to selection are given this, so that they read the earlier close.
        """
        return replace(self, reference_date=self.selection_date, selection_date=None) if self.selection_date else self


@dataclass(frozen=True)
class ReviewCalendar:
    """The rule that gives an index's review dates in any year. Days are trading days unless said otherwise."""

    months: tuple[int, ...]
    """The months in which a review takes effect, from 1 to 12."""
    effective_day: int | None = None
    """The trading day of the month on which it takes effect, or by default the day after the third Friday."""
    reference: Literal["before_effective", "month_end", "before_third_friday"] = "before_effective"
    """The reference date is some days before the effective date or the third Friday, or the month-end before."""
    reference_days: int = 1
    """The reference date is so many trading days before the effective date, or calendar days before that Friday."""
    notice_days: int = 4
    """A review is announced so many trading days before it takes effect, but not before its reference date."""
    selecting_months: tuple[int, ...] | None = None
    """If given, only the reviews of these months select, and the others only reweight."""
    selects_at: Literal["reference", "month_end"] = "reference"
    """A review selects at its reference date, or with `month_end`, at the end of the month before."""

    def __post_init__(self) -> None:
        if not self.months or not set(self.months) <= set(range(1, 13)):
            raise ValueError("months must list at least one month, each from 1 to 12")
        if self.selecting_months is not None and not set(self.selecting_months) & set(self.months):
            raise ValueError(f"months must include one of selecting_months, {list(self.selecting_months)}")
        if self.effective_day is not None and not 1 <= self.effective_day <= 15:
            raise ValueError("effective_day must be from 1 to 15")
        if not (1 <= self.reference_days <= 60 and 0 <= self.notice_days <= 60):
            raise ValueError("reference_days must be from 1 to 60, and notice_days from 0 to 60")
        if self.reference == "before_third_friday" and self.effective_day is not None:
            raise ValueError('with an effective_day, set reference to "before_effective" or "month_end"')

    def reviews(self, days: TradingCalendar, year: int) -> list[Review]:
        """Return the reviews that take effect in a year, in order."""
        return [self._review(days, year, month) for month in sorted(set(self.months))]

    def _review(self, days: TradingCalendar, year: int, month: int) -> Review:
        """Return the review that takes effect in one month."""
        friday = third_friday(year, month)
        effective = (
            days.after(friday) if self.effective_day is None else days.nth_of_month(year, month, self.effective_day)
        )
        if self.reference == "month_end":
            reference = days.last_before_month(year, month)
        elif self.reference == "before_third_friday":
            reference = days.on_or_before(friday - dt.timedelta(days=self.reference_days))
        else:
            reference = days.shift(effective, -self.reference_days)
        announced = max(reference, days.shift(effective, -self.notice_days))
        selects = self.selecting_months is None or month in self.selecting_months
        month_end = days.last_before_month(year, month)
        is_early = selects and self.selects_at == "month_end" and month_end < reference
        return Review(reference, announced, effective, selects, month_end if is_early else None)


def dividend_reset(days: TradingCalendar, year: int) -> dt.date:
    """Return the last day of a dividend year: December's third Friday, or the last trading day before it."""
    return days.on_or_before(third_friday(year, 12))
