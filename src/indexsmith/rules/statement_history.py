"""Annual statements as they were known on a given day."""

import datetime as dt
from functools import lru_cache

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Dates, Floats, Ints
from indexsmith.core.trading_days import add_months
from indexsmith.market.market import Market

_FIGURES = (
    "revenue",
    "net_income",
    "book_equity",
    "free_cash_flow",
    "total_debt",
    "total_assets",
    "shares_outstanding",
)


class Statements:
    """The `fundamentals` table, for looking up what had been published by a day.

    A lookup returns positions in `figure`, `period_end` and `shares_date`. At -1, for no statement, all are blank.
    """

    def __init__(self, market: Market) -> None:
        table = market.inputs.tables["fundamentals"]
        table = table.assign(column=market.axes.columns(table["security_id"]))
        table = table[table["column"] >= 0].sort_values(["column", "period_end", "published_on"])
        self._security = table["column"].to_numpy()
        self._published = table["published_on"].to_numpy("datetime64[D]")
        self.period_end: Dates = np.append(table["period_end"].to_numpy("datetime64[D]"), np.datetime64("NaT"))
        counted_on = table["shares_date"].fillna(table["period_end"])
        self.shares_date: Dates = np.append(counted_on.to_numpy("datetime64[D]"), np.datetime64("NaT"))
        self.figure: dict[str, Floats] = {name: np.append(table[name].to_numpy(float), np.nan) for name in _FIGURES}
        self._known_by = lru_cache(maxsize=128)(self._latest_versions)

    @staticmethod
    def of(market: Market) -> "Statements":
        """Return the market's statements, which are indexed once."""
        return market.cached("statements", lambda: Statements(market))

    def periods(self, securities: Ints, reference: dt.date, count: int) -> Ints:
        """Return the positions of the last `count` published statements (rows, latest first) of each security."""
        known = self._known_by(reference)
        listed = self._security[known]
        first, stop = listed.searchsorted(securities, "left"), listed.searchsorted(securities, "right")
        position = stop - 1 - np.arange(count)[:, None]
        return np.append(known, -1)[np.where(position >= first, position, -1)]

    def latest(self, securities: Ints, reference: dt.date, max_age_months: int) -> Ints:
        """Return the position of each security's latest published statement, or -1 if it has none or it is too old."""
        latest = self.periods(securities, reference, 1)[0]
        return np.where(self.period_end[latest] > np.datetime64(add_months(reference, -max_age_months)), latest, -1)

    def previous(self, securities: Ints, reference: dt.date, max_gap_months: int) -> Ints:
        """Return the position of each security's statement before the latest, or -1 if none is close enough to it."""
        latest, previous = self.periods(securities, reference, 2)
        too_old = pd.DatetimeIndex(self.period_end[latest]) - pd.DateOffset(months=max_gap_months)
        return np.where(self.period_end[previous] > too_old.to_numpy(), previous, -1)

    def _latest_versions(self, reference: dt.date) -> Ints:
        """Return the positions of the statements published by a day, less those that a later version replaced."""
        known = np.flatnonzero(self._published <= np.datetime64(reference))
        security, period = self._security[known], self.period_end[known]
        superseded = np.zeros(len(known), bool)
        superseded[:-1] = (security[:-1] == security[1:]) & (period[:-1] == period[1:])
        return known[~superseded]
