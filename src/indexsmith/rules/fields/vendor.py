"""Dorsey Wright's licensed scores, which take the place of a stand-in wherever the user has them."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indexsmith.core.arrays import Dates, Floats, Ints
from indexsmith.core.findings import Finding
from indexsmith.market.market import Market
from indexsmith.rules.fields.base import Field, Measurement


@dataclass(frozen=True)
class VendorScores:
    """The parameters of reading the `vendor_scores` table."""

    vendor_days: int = 31
    """A vendor's score is used for so many calendar days."""
    vendor_coverage: float = 0.8
    """A review warns if the vendor scores a smaller share of its candidates."""

    def at(self, market: Market, column: str, day: dt.date) -> Floats | None:
        """Return each security's latest vendor score in the last `vendor_days`, or None if no security has one."""
        dates, securities, scores = market.cached(("vendor_scores", column), lambda: _filled_rows(market, column))
        end = np.datetime64(day)
        first, stop = dates.searchsorted([end - self.vendor_days, end], "right")
        if first == stop:
            return None
        latest = np.full(len(market.ids) + 1, np.nan)  # Unknown ids, at -1, fall into the spare entry.
        scored, newest = np.unique(securities[first:stop][::-1], return_index=True)
        latest[scored] = scores[first:stop][::-1][newest]
        return latest[:-1]


@dataclass(frozen=True)
class VendorScore(Field):
    """One column of `vendor_scores` if any security has it on the day, and otherwise the stand-in. They never mix."""

    column: str
    stand_in: Field
    vendor: VendorScores = VendorScores()

    reads = ("vendor_scores",)

    @property
    def is_relative(self) -> bool:
        return self.stand_in.is_relative

    def is_supplied(self, market: Market, day: dt.date) -> bool:
        """Return whether the vendor's scores are used on a day."""
        return self.vendor.at(market, self.column, day) is not None

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        if (supplied := self.vendor.at(market, self.column, day)) is None:
            return self.stand_in.at(market, securities, day)
        needs = f"a vendor score in the last {self.vendor.vendor_days} calendar days"
        return Measurement(self.column, supplied[securities], needs)

    def warnings(self, market: Market, day: dt.date, values: NDArray[Any]) -> tuple[Finding, ...]:
        covered = int(np.isfinite(values).sum())
        if covered >= self.vendor.vendor_coverage * len(values) - 1e-9 or not self.is_supplied(market, day):
            return ()
        message = (
            f"vendor_scores has a {self.column} for only {covered} of {len(values)} candidates; the rest are ineligible"
        )
        return (Finding("vendor_coverage", message, size=1 - covered / len(values)),)

    def lacks(self, market: Market) -> list[str]:
        return self.stand_in.lacks(market)


def _filled_rows(market: Market, column: str) -> tuple[Dates, Ints, Floats]:
    """Return the date, security and score of each row that has this column filled in."""
    rows = market.tables["vendor_scores"].dropna(subset=[column])
    return rows["date"].to_numpy("datetime64[D]"), market.axes.columns(rows["security_id"]), rows[column].to_numpy()
