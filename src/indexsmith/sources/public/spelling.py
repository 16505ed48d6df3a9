"""This module writes each ticker in one way, such as `BRK-B`, unless the folder has its own."""

import re
from collections.abc import Iterable

import pandas as pd
import pyarrow as pa

from indexsmith.files.rows import Rows
from indexsmith.inputs.schema import TABLES
from indexsmith.inputs.tickers import Tickers
from indexsmith.sources.data_folder import DataFolder

_US_EXCHANGE = re.compile(r" U[A-Z]( EQUITY)?$")
_PREFERRED = re.compile(r"([A-Z]+)(?:[$^]|\.PR\.?)([A-Z]?)")
# After a point, F, L and T are foreign exchanges.
_CLASS = re.compile(r"([A-Z]+)(?:[/ ]([A-Z])|\.([A-EG-KM-SU-Z])|[./](W[SDI]|RT))")


def standard_ticker(ticker: str) -> str:
    """Return a ticker as the SEC and Yahoo write it, such as BRK-B for BRK.B."""
    ticker = _US_EXCHANGE.sub("", re.sub(r"(?<=[A-Z])p(?=[A-Z]?$)", "$", ticker.strip()).upper())
    if preferred := _PREFERRED.fullmatch(ticker):
        return f"{preferred[1]}-P{preferred[2]}"
    found = _CLASS.fullmatch(ticker)
    return "-".join(filter(None, found.groups())) if found else ticker


class Spelling:
    """A spelling matches tickers, however they are written, to the ids that a folder already uses."""

    def __init__(self, ids: Iterable[str], mentioned: Iterable[str] = ()) -> None:
        """Learn the spelling of some ids. Of two that are one ticker, the first is used.

        One that is only `mentioned` may be an unmatched BRKB, so it never hides a BRK-B.
        """
        self.ids: dict[str, str] = {}
        self._joined: dict[str, str] = {}
        self._add(ids)
        self._add([each for each in mentioned if standard_ticker(each) not in self._joined])

    def _add(self, ids: Iterable[str]) -> None:
        """Learn these ids, unless their tickers have a spelling already."""
        for each in ids:
            self.ids.setdefault(key := standard_ticker(each), each)
            self._joined.setdefault(re.sub(r"-(?=[A-Z]$)", "", key), each)

    @staticmethod
    def of(folder: DataFolder) -> "Spelling":
        """Return the spelling that a data folder's tables use."""

        def ids_in(*names: str) -> list[str]:
            """Return the ids in these tables of the folder."""
            return [each for name in names for each in folder.rows(name)["security_id"].dropna().unique()]

        return Spelling(ids_in("prices", "securities", "fundamentals"), ids_in("memberships", "holdings"))

    def one(self, ticker: str) -> str:
        """Return a ticker as the folder spells it, or in the standard way if the folder lacks it."""
        return self.ids.get(key := standard_ticker(ticker), key)

    def all(self, tickers: pd.Series) -> pd.Series:
        """Return a list of tickers as the folder spells them.

        A list that never sets off a class may have BRKB for BRK-B. That is matched to an id, and never guessed.
        """
        keys = {ticker: standard_ticker(ticker) for ticker in tickers.dropna().unique()}
        joined = {} if any(re.fullmatch("[A-Z]+-[A-Z]", key) for key in keys.values()) else self._joined
        return tickers.map({ticker: self.ids.get(key) or joined.get(key, key) for ticker, key in keys.items()})


def resolve_tickers(folder: DataFolder, tickers: pd.Series, dates: pd.Series | pd.Timestamp) -> pd.Series:
    """Return the ids of the securities that the tickers mean on those dates, by the folder's `symbols`."""
    if folder.rows("symbols").empty or tickers.empty:
        return tickers
    days = pa.array(pd.Series(dates, tickers.index)).cast(pa.date32())
    values = pa.table(
        {"security_id": pa.array(tickers, pa.string(), from_pandas=True).dictionary_encode(), "date": days}
    )
    ids = folder.symbols().resolve(Rows("", values, range(len(values))), TABLES["prices"]).values["security_id"]
    return ids.cast(pa.string()).to_pandas().set_axis(tickers.index)


def tickers_on(folder: DataFolder, ids: pd.Series, dates: pd.Series | pd.Timestamp) -> pd.Series:
    """Return the securities' tickers on those dates, by the folder's `symbols`. On a blank date, that is the id."""
    if (symbols := folder.rows("symbols")).empty or ids.empty:
        return ids
    securities, distinct_ids = pd.factorize(ids.to_numpy(object))
    days = pd.Series(dates, ids.index).to_numpy("datetime64[D]")
    return pd.Series(Tickers(symbols, distinct_ids).on(securities, days).texts(), ids.index, name=ids.name)


def ids_to_write(folder: DataFolder, ids: pd.Series, dates: pd.Series) -> pd.Series:
    """Return what a row of each date must say to mean each security: its id, unless that is then another's ticker."""
    return ids.where(resolve_tickers(folder, ids, dates) == ids, tickers_on(folder, ids, dates))
