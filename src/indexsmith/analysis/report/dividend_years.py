"""The Dividend Point's closes, cut at each December reset so that years can be laid side by side."""

import datetime as dt
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import pairwise

from indexsmith.analysis.report.performance import Closes
from indexsmith.core.trading_days import third_friday
from indexsmith.warehouse.access import Connection

_COMMON_YEAR = 2000  # A leap year, so that every date has its place.


@dataclass(frozen=True)
class DividendYear:
    """The Dividend Point's closes from one December reset to the next."""

    year: int
    """The calendar year in which it ends."""
    dates: list[dt.date]
    points: list[float]
    from_reset: bool
    """Whether it starts at a reset, and not in the middle of its year."""
    to_reset: bool
    """Whether it has reached its own reset."""

    @property
    def is_complete(self) -> bool:
        """Return whether the year runs from one reset to the next."""
        return self.from_reset and self.to_reset

    @property
    def common_dates(self) -> list[dt.date]:
        """Return the year's dates, moved to a calendar year that all dividend years share."""
        return [day.replace(year=_COMMON_YEAR + day.year - self.year) for day in self.dates]

    def points_at_stage_of(self, other: "DividendYear") -> float | None:
        """Return this year's points on the day and month of another's last close, or None if it began late."""
        if not self.from_reset:
            return None
        if other.to_reset:
            return self.points[-1]
        row = bisect_right(self.common_dates, other.common_dates[-1])
        return self.points[row - 1] if row else 0.0

    def growth_on(self, previous: "DividendYear") -> float | None:
        """Return the growth in points over the previous year. An unfinished year is set against the same stage."""
        before = previous.points_at_stage_of(self)
        return self.points[-1] / before - 1 if before else None


def read_dividend_years(db: Connection, index_id: str, closes: Closes) -> list[DividendYear]:
    """Return a Dividend Point index's closes cut into dividend years, newest first."""
    query = "SELECT DISTINCT date FROM level_moves WHERE index_id = ? AND restarts"
    # A reset at the next open is past the last close: it starts no year yet, but it ends the last.
    resets = {bisect_left(closes.dates, day) for (day,) in db.execute(query, [index_id]).fetchall()}
    years = []
    for start, stop in pairwise(sorted({0, *resets, len(closes.dates)})):
        dates, points = list(closes.dates[start:stop]), list(closes.levels[start:stop])
        year = dates[-1].year
        if dates[-1] > third_friday(year, 12):
            year += 1
        years.append(DividendYear(year, dates, points, start in resets, stop in resets))
    return years[::-1]
