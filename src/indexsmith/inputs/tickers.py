"""This module finds a security's ticker on a day. `symbols.py` goes the other way, from a ticker to its security."""

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Coded, Dates, Ints, Texts
from indexsmith.core.dated_rows import DatedRows
from indexsmith.inputs.symbols import OPEN_START


class Tickers:
    """`Tickers` holds the tickers of some securities over time, from the `symbols` table.

    Of two symbols for one security on one day, the newer is its ticker. With none, its id is.
    """

    def __init__(self, symbols: pd.DataFrame, ids: Texts) -> None:
        table = symbols.fillna({"start_date": OPEN_START}).sort_values(["start_date", "symbol"])
        table = table.assign(column=pd.Index(ids).get_indexer(table["security_id"])).query("column >= 0")
        day_after = table["end_date"] + pd.Timedelta(days=1)
        changes = pd.concat([table.assign(day=table["start_date"]), table.assign(day=day_after)])[["column", "day"]]
        changes = changes.dropna().drop_duplicates()
        covering = changes.merge(table, on="column")
        covering = covering[(covering["start_date"] <= covering["day"]) & ~(covering["end_date"] < covering["day"])]
        newest = covering.sort_values("start_date", kind="stable").drop_duplicates(["column", "day"], keep="last")
        changes = changes.merge(newest, on=["column", "day"], how="left")
        column = changes["column"].to_numpy(int)
        self._labels = pd.Index([*ids, *table["symbol"]], dtype=object).unique()
        self._codes = np.where(changes["symbol"].isna(), column, self._labels.get_indexer(changes["symbol"]))
        self.changes = DatedRows(column, changes["day"].to_numpy("datetime64[D]"))
        """Each security and day on which a ticker may change."""

    def on(self, securities: Ints, days: Dates | np.datetime64) -> Coded:
        """Return each security's ticker on its day. `securities` are positions in `ids`."""
        codes = securities
        if len(self._codes):
            change = self.changes.at(securities, days)
            codes = np.where(change >= 0, self._codes[change], securities)
        return Coded(codes, self._labels.to_numpy())
