"""The dates on which something happens to an index. The `calendar` command and the schedules both read these."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from indexsmith.core.trading_days import TradingCalendar
from indexsmith.methodologies.base import Methodology
from indexsmith.methodologies.catalogue import BUILT_IN
from indexsmith.methodologies.index import Index
from indexsmith.rules.review_calendar import Review, dividend_reset


def reviews_in(year: int, indexes: Iterable[Index], closures: tuple[dt.date, ...] = ()) -> list[tuple[str, Review]]:
    """Return each review of these indexes that takes effect in a year, with its index's id, in date order."""
    days = TradingCalendar.around(year, year, closures)
    found = [(index.index_id, review) for index in indexes for review in _reviews(index, days, year)]
    return sorted(found, key=lambda each: (each[1].effective_date, each[0]))


@dataclass(frozen=True)
class CalendarEvent:
    """Something that recurs for some indexes, such as a review. Each has a schedule."""

    name: str
    description: str
    dates: Callable[[TradingCalendar, int], Iterable[dt.date]]
    """Gives its dates, for the reviews that take effect in a year."""
    index_ids: tuple[str, ...] = ()
    """The indexes that it concerns. If empty, it concerns all."""

    def next_date(self, on_or_after: dt.date, closures: tuple[dt.date, ...] = ()) -> dt.date:
        """Return the event's first date on or after a day."""
        year = on_or_after.year
        days = TradingCalendar.around(year, year, closures)
        return min(
            date for each in (year, year + 1, year + 2) for date in self.dates(days, each) if date >= on_or_after
        )


def events_of(indexes: Mapping[str, Index]) -> list[CalendarEvent]:
    """Return the recurring events that concern any of these indexes."""

    def of_reviews(
        name: str, description: str, index_ids: Iterable[str], *which: str, only_selecting: bool = False
    ) -> list[CalendarEvent]:
        """Return the event on some dates of these indexes' reviews, or nothing if none of the indexes is wanted."""
        concerned = tuple(each for each in index_ids if each in indexes)

        def dates(days: TradingCalendar, year: int) -> list[dt.date]:
            """Return the event's dates for the reviews that take effect in a year."""
            return [
                date
                for review in _reviews(indexes[concerned[0]], days, year)
                for kind in which or ("selection", "reference", "effective")
                if (review.selects or not only_selecting) and (date := getattr(review, f"{kind}_date"))
            ]

        return [CalendarEvent(name, description, dates, concerned)] if concerned else []

    def built_in(*families: str) -> list[str]:
        """Return the ids of the built-in indexes of these families."""
        return [each for family in families for each, index in BUILT_IN.items() if index.family == family]

    dog, factors, handl = built_in("dog"), built_in("laggard", "factor_family"), built_in("handl")
    points = tuple(each for each, index in indexes.items() if index.family == "dividend_point")
    reset = CalendarEvent("dividend_point_reset", "The last day of the dividend year.", _reset_days, points)
    own = [each for each, index in indexes.items() if each not in BUILT_IN and isinstance(index, Methodology)]
    # fmt: off
    return [
        CalendarEvent("daily_close", "Every trading day.", lambda days, year: days.of_year(year)),
        *of_reviews("dog_evaluation", "The Dog compares its parents on December's last close.", dog, "reference"),
        *of_reviews("dog_switch", "The Dog changes parent on January's sixth trading day.", dog, "effective"),
        *of_reviews(
            "factor_evaluation", "The Laggard and the Factor Family are evaluated in March and September.",
            factors, "reference",
        ),
        *of_reviews("factor_effective", "Their reviews take effect in April and October.", factors, "effective"),
        *of_reviews(
            "handl_selection", "HANDL's January selection: its reference and effective dates.",
            handl, only_selecting=True,
        ),
        *of_reviews("handl_rebalance", "HANDL's monthly rebalance: its reference and effective dates.", handl),
        *of_reviews(
            "momentum_plus_review", "The third-Friday review: its selection, reference and effective dates.",
            built_in("momentum_plus"),
        ),
        *of_reviews(
            "dividend_accelerator_review", "The third-Friday review: its reference and effective dates.",
            built_in("dividend_accelerator"),
        ),
        *([reset] if points else []),
        *(
            event
            for each in own
            for event in of_reviews(f"review_of_{each}", "The dates on which it is reviewed and changed.", [each])
        ),
    ]
    # fmt: on


def _reset_days(days: TradingCalendar, year: int) -> list[dt.date]:
    """Return the last day of a dividend year, as a list."""
    return [dividend_reset(days, year)]


def _reviews(index: Index, days: TradingCalendar, year: int) -> list[Review]:
    """Return an index's reviews that take effect in a year, or none if it has no calendar."""
    return index.calendar.reviews(days, year) if isinstance(index, Methodology) else []
