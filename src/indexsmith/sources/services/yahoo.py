"""This module fetches one ticker's daily history from Yahoo Finance's chart service."""

import datetime as dt
import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from indexsmith.inputs.vocabulary import currency
from indexsmith.sources.prices.price_history import SPLIT_ADJUSTED, PriceHistory, no_values, with_gains
from indexsmith.sources.services.client import Client, FetchError, MissingError, PartialError, TransientError


@dataclass(frozen=True)
class Chart:
    """A chart is what Yahoo replies about one ticker."""

    history: PriceHistory
    """By the exchange's own dates, and split-adjusted to today."""
    first_trade: pd.Timestamp | None
    in_new_york: bool


def fetch_history(client: Client, ticker: str, start: dt.date, accept: Callable[[Chart], PriceHistory]) -> PriceHistory:
    """Fetch a ticker's chart from `start` up to today, and return the history that `accept` makes of it.

    It always runs to today, as Yahoo folds every split into the closes but lists only those in the range asked for.
    """
    since = (start - dt.date(1970, 1, 2)).days * 86_400  # A day early, for the exchanges east of Greenwich.
    parameters = {"period1": since, "period2": int(time.time()), "interval": "1d", "events": "div,splits,capitalGains"}
    path = f"/v8/finance/chart/{quote(ticker, safe='')}"
    return client.get("yahoo", path, lambda body: accept(_parse_chart(ticker, body)), **parameters)


def _parse_chart(ticker: str, body: bytes) -> Chart:
    """Return the chart in Yahoo's reply, and raise if the reply is an error or lacks something."""
    chart = json.loads(body)["chart"]
    if error := chart.get("error"):
        if error["code"] == "Not Found":
            raise MissingError("Yahoo has no prices for it")
        raise TransientError(f"Yahoo failed ({str(error['code'])[:60]!r})")
    (result,) = chart["result"]
    if not result.get("timestamp"):
        raise PartialError("the reply has no close in that range")
    meta, events, (bars,) = result["meta"], result.get("events") or {}, result["indicators"]["quote"]
    zone, quoted_in = meta["exchangeTimezoneName"], _currency(meta.get("currency"))
    if quoted_in is None:
        raise PartialError("the reply does not say which currency the prices are in")
    if meta.get("dataGranularity", "1d") != "1d":
        raise PartialError("the reply's prices are not daily")

    def of_kind(kind: str, value: Callable[[Any], float], together: str) -> pd.Series:
        """Return one kind of event's values by date, combining those of one day as `together` says."""
        rows = list(events.get(kind, {}).values())
        if not rows:
            return no_values()
        values = pd.Series(map(value, rows), _local_dates([row["date"] for row in rows], zone), float)
        return values[np.isfinite(values) & (values > 0)].groupby(level=0).agg(together)

    days = pd.DataFrame(
        {name: bars[name] for name in ("close", "volume")}, _local_dates(result["timestamp"], zone), dtype=float
    )
    days = days[np.isfinite(days["close"]) & (days["close"] > 0)]
    days = days[~days.index.duplicated()].sort_index()  # The last trade can come as a row of its own.
    splits = of_kind("splits", lambda row: row["numerator"] / row["denominator"], "prod")
    dividends, gains = (of_kind(kind, lambda row: row["amount"], "sum") for kind in ("dividends", "capitalGains"))
    paid_in = {
        _local_dates([row["date"]], zone)[0]: code
        for row in events.get("dividends", {}).values()
        if (code := _currency(row.get("currency"))) and code != quoted_in
    }
    history = PriceHistory(
        ticker,
        "Yahoo's reply",
        SPLIT_ADJUSTED,
        frozenset(["Yahoo"]),
        days["close"],
        days["volume"][days["volume"] >= 0],
        with_gains(dividends, gains),
        splits[splits != 1],
        adjusted_to=days.index.union(splits.index).max(),
        dated=True,
        currency=quoted_in,
        paid_in=paid_in,
    )
    first_trade = meta.get("firstTradeDate")
    return Chart(
        history, None if first_trade is None else _local_dates([first_trade], zone)[0], zone == "America/New_York"
    )


def _local_dates(seconds: Sequence[int], zone: str) -> pd.DatetimeIndex:
    """Return Unix times as dates in the exchange's time zone."""
    times = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone).tz_localize(None)
    # Around a change of clocks, Yahoo's midnight can be an hour or two early.
    early = (times.hour >= 22) & (times.minute == 0)
    return (times.normalize() + pd.to_timedelta(early.astype(int), "D")).as_unit("ns")


def _currency(code: str | None) -> str | None:
    """Return a reply's currency code in its standard spelling, or None if it has none."""
    try:
        return currency(code or "")
    except ValueError:
        raise FetchError(f"the reply names {code!r}, which is not a currency's code") from None
