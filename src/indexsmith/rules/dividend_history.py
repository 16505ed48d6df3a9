"""Regular dividends and splits through time, on a common share basis."""

import datetime as dt
from functools import cached_property

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Floats, Ints
from indexsmith.market.market import Market
from indexsmith.rules.ranking import rounded
from indexsmith.rules.splits import SplitFactors


class DividendHistory:
    """Every regular dividend of a market, restated per share before any split, so that years can be compared."""

    def __init__(self, market: Market) -> None:
        events = market.adjustments
        self._market = market
        splits = events.split != 1
        self._splits = SplitFactors(events.security[splits], market.axes.days[events.row[splits]], events.split[splits])

        paid = events.dividend > 0
        self._row, self._security = events.row[paid], events.security[paid]
        self._unsplit_amount = events.dividend[paid] * self.split_factor(self._security, self._row - 1)

    @staticmethod
    def of(market: Market) -> "DividendHistory":
        """Return the market's dividend history, which is built once."""
        return market.cached("dividend_history", lambda: DividendHistory(market))

    def split_factor(self, securities: Ints, rows: Ints | int) -> Floats:
        """Return the product of each security's split factors, up to and including a row."""
        return self._splits.up_to(securities, self._market.axes.days[rows])

    def trailing_dividends(
        self, securities: Ints, reference: dt.date, months: int, recent_days: int, span: int
    ) -> Floats:
        """Return the sum of each security's dividends over the last `months`, per share as at the reference date.

        Twelve months can catch three or five quarterly payments. So after a payment within `recent_days`, the year is
        the `span` of calendar days that ends on the latest.
        """
        axes, count = self._market.axes, len(self._market.ids)
        recent = axes.window(reference, days=recent_days)
        first, stop = self._row.searchsorted([recent.start, recent.stop])
        latest = np.full(count, -1)
        np.maximum.at(latest, self._security[first:stop], self._row[first:stop])
        from_latest = axes.rows_on_or_before(axes.days[latest] - span) + 1
        start = np.where(latest >= 0, from_latest, axes.window(reference, months=months).start)
        paid = np.arange(self._row.searchsorted(start.min()), stop)
        paid = paid[self._row[paid] >= start[self._security[paid]]]
        total = np.bincount(self._security[paid], self._unsplit_amount[paid], count)
        return total[securities] / self.split_factor(securities, recent.stop - 1)

    def latest_payments(self, securities: Ints, reference: dt.date, count: int) -> tuple[Floats, Floats]:
        """Return each security's latest dividend, per share as at the reference date, and its last `count` ex-dates.

        The days are calendar days before the reference date, with the latest in the first row. NaN is no payment.
        """
        axes, (order, keys) = self._market.axes, self._by_security
        row, stride = axes.row(reference), len(axes.days)
        first, stop = keys.searchsorted(securities * stride), keys.searchsorted(securities * stride + row, "right")
        position = stop - 1 - np.arange(count)[:, None]
        payment = np.append(order, -1)[np.where(position >= first, position, -1)]
        days_before = np.append((np.datetime64(reference) - axes.days[self._row]).astype(float), np.nan)
        latest = np.append(self._unsplit_amount, np.nan)[payment[0]]
        return latest / self.split_factor(securities, row), days_before[payment]

    @cached_property
    def _by_security(self) -> tuple[Ints, Ints]:
        """Return the order that sorts the payments by security and day, and their sort keys in that order."""
        keys = self._security * len(self._market.axes.days) + self._row
        order = keys.argsort()
        return order, keys[order]

    def streak(self, securities: Ints, reference: dt.date, longest: int, growth: float) -> Ints:
        """Return for how many years in a row each security raised its dividend, up to `longest`.

        The count goes back from the last whole year. A rise is a median dividend above `growth` × the year before's.
        """
        medians = self._market.cached("median_dividends", self._yearly_medians)
        years = medians.reindex(index=range(reference.year - 1, reference.year - longest - 2, -1), columns=securities)
        by_year = years.to_numpy(float)
        raised = rounded(by_year[:-1]) > rounded(growth * by_year[1:])
        return np.cumprod(raised, axis=0).sum(axis=0)

    def _yearly_medians(self) -> pd.DataFrame:
        """Return the median dividend of each calendar year (rows) and security (columns)."""
        year = self._market.axes.days[self._row].astype("datetime64[Y]").astype(int) + 1970
        return pd.Series(self._unsplit_amount).groupby([year, self._security]).median().unstack()
