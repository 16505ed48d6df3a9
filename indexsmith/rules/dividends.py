"""Regular dividends and splits through time, on a common share basis."""

import datetime as dt

import numpy as np
import pandas as pd

from indexsmith.arrays import Floats, Ints
from indexsmith.market.market import Market
from indexsmith.rules.ranking import rounded


class DividendHistory:
    def __init__(self, market: Market) -> None:
        events = market.adjustments
        self._market = market
        self._stride = len(market.axes.days) + 1
        splits = np.flatnonzero(events.split != 1)
        splits = splits[np.argsort(events.security[splits], kind="stable")]
        self._split_security = np.append(events.security[splits], -1)
        self._split_key = events.security[splits] * self._stride + events.row[splits]
        self._split_product = np.append(pd.Series(events.split[splits]).groupby(events.security[splits]).cumprod(), 1.0)

        paid = events.dividend > 0
        self._row, self._security = events.row[paid], events.security[paid]
        self._per_first_share = events.dividend[paid] * self.shares_per_first_share(self._security, self._row - 1)

    @staticmethod
    def of(market: Market) -> "DividendHistory":
        return market.cached("dividend_history", lambda: DividendHistory(market))

    def shares_per_first_share(self, securities: Ints, rows: Ints | int) -> Floats:
        """The product of each security's split factors up to and including a row."""
        key = securities * self._stride + np.clip(rows, 0, self._stride - 1)
        latest = self._split_key.searchsorted(key, "right") - 1
        return np.where(self._split_security[latest] == securities, self._split_product[latest], 1.0)

    def paid_in(self, securities: Ints, window: slice) -> Floats:
        """Per share as at the window's last day."""
        paid = slice(*self._row.searchsorted([window.start, window.stop]))
        total = np.bincount(self._security[paid], self._per_first_share[paid], len(self._market.ids))
        return total[securities] / self.shares_per_first_share(securities, window.stop - 1)

    def streak(self, securities: Ints, reference: dt.date, longest: int, growth: float) -> Ints:
        """Unbroken years, back from the last whole one, whose median dividend beat `growth` × the year before's."""
        medians = self._market.cached("median_dividends", self._yearly_medians)
        years = medians.reindex(index=range(reference.year - 1, reference.year - longest - 2, -1), columns=securities)
        by_year = years.to_numpy(float)
        raised = rounded(by_year[:-1]) > rounded(growth * by_year[1:])
        return np.cumprod(raised, axis=0).sum(axis=0)

    def _yearly_medians(self) -> pd.DataFrame:
        year = self._market.axes.days[self._row].astype("datetime64[Y]").astype(int) + 1970
        return pd.Series(self._per_first_share).groupby([year, self._security]).median().unstack()
