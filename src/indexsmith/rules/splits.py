"""How splits and stock dividends multiply a number of shares through time."""

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Dates, Floats, Ints
from indexsmith.core.dated_rows import DatedRows
from indexsmith.market.actions import SPLITS
from indexsmith.market.market import Market


class SplitFactors:
    """The running product of each security's split factors."""

    def __init__(self, securities: Ints, days: Dates, factors: Floats) -> None:
        order = np.lexsort((days, securities))
        self._rows = DatedRows(securities[order], days[order])
        self._products = np.append(pd.Series(factors[order]).groupby(securities[order]).cumprod(), 1.0)

    def up_to(self, securities: Ints, days: Dates | np.datetime64) -> Floats:
        """Return the product of each security's factors up to and including a day."""
        return self._products[self._rows.at(securities, days)]

    def between(self, securities: Ints, after: Dates | np.datetime64, up_to: Dates | np.datetime64) -> Floats:
        """Return the product of each security's factors after one day and up to another; 1 if `after` is blank."""
        return self.up_to(securities, up_to) / self.up_to(securities, np.fmin(after, up_to))


class ShareCountSplits(SplitFactors):
    """The splits that change a company's shares outstanding, including those before its first price."""

    @staticmethod
    def of(market: Market) -> "ShareCountSplits":
        """Return the market's splits that change share counts, which are built once."""
        return market.cached("share_count_splits", lambda: _share_count_splits(market))


def _share_count_splits(market: Market) -> ShareCountSplits:
    """Build the split factors from the splits and stock dividends that change a company's share count."""
    actions, axes = market.inputs.tables["corporate_actions"], market.axes
    splits = actions[actions["type"].isin(SPLITS) & actions["changes_share_count"].astype(bool)]
    splits = splits[axes.columns(splits["security_id"]) >= 0]
    given = splits["ex_date"].to_numpy("datetime64[D]")
    # One that is dated on a closed day applies on the next trading day, as far as the calendar reaches.
    in_calendar = (axes.calendar.days[0] <= given) & (given <= axes.calendar.days[-1])
    applied = np.where(in_calendar, axes.dates(axes.rows_on_or_after(given)), given)
    factors = splits["ratio"].to_numpy(float) + (splits["type"] == "stock_dividend").to_numpy()
    return ShareCountSplits(axes.columns(splits["security_id"]), applied, factors)
