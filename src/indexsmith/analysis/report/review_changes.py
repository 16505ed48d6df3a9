"""What an index's reviews changed, and the turnover that they add up to."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

from indexsmith.analysis.report.performance import months_before


@dataclass(frozen=True)
class Reviews:
    """An index's reviews, each with what it changed."""

    rows: list[dict[str, Any]]
    """Newest first."""

    def with_status(self, *statuses: str) -> list[dict[str, Any]]:
        """Return the reviews that have one of these statuses, such as `applied`."""
        return [row for row in self.rows if row["status"] in statuses]

    def turnover_in(self, year: int) -> float:
        """Return the total turnover of the reviews that took effect in a calendar year."""
        return self._turnover(dt.date(year - 1, 12, 31), dt.date(year, 12, 31))

    def trailing_turnover(self, last: dt.date) -> float:
        """Return the total turnover of the reviews that took effect in the 12 months up to a day."""
        return self._turnover(months_before(last, 12), last)

    def _turnover(self, after: dt.date, last: dt.date) -> float:
        """Return the total turnover of the reviews that took effect after one day and up to another.

        The first basket has none: nothing was sold to buy it.
        """
        return sum(row["turnover"] or 0 for row in self.with_status("applied") if after < row["effective_date"] <= last)
