"""This module is `indexsmith fetch`: it merges prices and actions as traded into a data folder, ticker by ticker."""

import datetime as dt
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from indexsmith.core.errors import InputError
from indexsmith.core.trading_days import today
from indexsmith.core.wording import counted
from indexsmith.files.size_limits import MAX_YEARS
from indexsmith.sources.data_folder import DataFolder, open_folder
from indexsmith.sources.notes import Notes
from indexsmith.sources.prices.price_history import AS_TRADED, PriceHistory, no_values
from indexsmith.sources.prices.splits import as_traded
from indexsmith.sources.prices.store import PriceStore
from indexsmith.sources.public.spelling import standard_ticker
from indexsmith.sources.services import yahoo
from indexsmith.sources.services.client import Client, FetchError, MissingError, PartialError
from indexsmith.sources.starter import write_basket_settings

_SAVE_SECONDS = 30
_LONGEST_HOLIDAY = pd.Timedelta(days=11)
_OVERLAP = 5
"""Stored closes that are asked for again, to show that the new ones are on the same basis."""

ShowProgress = Callable[[str], None]


@dataclass(frozen=True)
class FetchRequest:
    """A fetch request says which tickers and days to fetch, and how."""

    tickers: Sequence[str]
    start: dt.date
    end: dt.date | None = None
    retries: int = 3
    wait: float = 2.0
    allow_gaps: bool = False
    replacing: bool = False
    only_newer: bool = False
    """What the folder lacks before a security's last close is known not to be had."""
    own_spelling: bool = False
    """The tickers are US ones as the folder spells them, which may not be as Yahoo does."""


@dataclass
class Fetched:
    """`Fetched` says what became of each thing that a fetch asked for."""

    stored: list[str] = field(default_factory=list)
    already_there: list[str] = field(default_factory=list)
    failed: dict[str, Exception] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes)


def fetch(request: FetchRequest, out: Path, report: ShowProgress) -> Fetched:
    """Fetch the requested prices into the data folder `out`, and return what became of each ticker."""
    fetched = Fetched()
    with open_folder(out) as folder:
        try:
            fetch_prices(request, Client(folder.settings.fetch, request.retries, request.wait), folder, fetched, report)
        finally:
            if fetched.stored:
                write_basket_settings(out)
    return fetched


def fetch_prices(
    request: FetchRequest, client: Client, folder: DataFolder, fetched: Fetched, report: ShowProgress
) -> None:
    """Fetch from Yahoo the days that an open folder lacks for each ticker, and record each outcome in `fetched`."""
    days, store, tickers = (
        trading_days(request, folder),
        PriceStore(folder, fetched.notes),
        dict.fromkeys(request.tickers),
    )
    with saving(folder, store.update_tables) as checkpoint:
        for number, ticker in enumerate(tickers, start=1):
            wanted = days if request.replacing else _days_to_fetch(store.history(ticker), days, request.only_newer)
            if not len(wanted):
                fetched.already_there.append(ticker)
                report(f"[{number}/{len(tickers)}] {ticker}: already there")
                continue
            try:
                accept = partial(_as_traded, wanted, request.allow_gaps, fetched.notes)
                start = request.start if wanted is days else wanted[0].date()
                history = yahoo.fetch_history(
                    client, standard_ticker(ticker) if request.own_spelling else ticker, start, accept
                )
                store.add([replace(history, security_id=ticker)], None, request.replacing)
                fetched.stored.append(ticker)
                first, last = history.closes.index[[0, -1]].date
                actions = counted(len(history.dividends) + len(history.splits), "action")
                outcome = f"{counted(len(history.closes), 'close')} from {first} to {last}, {actions}"
            except (FetchError, InputError) as error:
                fetched.failed[ticker] = error
                outcome = f"not stored: {error}"
            report(f"[{number}/{len(tickers)}] {ticker}: {outcome}")
            checkpoint()


@contextmanager
def saving(folder: DataFolder, update_tables: Callable[[], None]) -> Iterator[Callable[[], None]]:
    """Yield a function that saves the folder if a save is due, and save it at the end or on an interruption.

    `update_tables` is called before each save. A large folder is saved less often.
    """
    due = time.monotonic() + _SAVE_SECONDS

    def checkpoint() -> None:
        """Save the folder, if enough time has passed since the last save."""
        nonlocal due
        if (started := time.monotonic()) > due:
            update_tables()
            folder.save()
            due = time.monotonic() + max(_SAVE_SECONDS, 10 * (time.monotonic() - started))

    try:
        yield checkpoint
    finally:
        update_tables()
        folder.save()


def trading_days(request: FetchRequest, folder: DataFolder) -> pd.DatetimeIndex:
    """Return the trading days that a request covers, and refuse it if there are none.

    They end yesterday at the latest, as today's row is the price of the moment and not a close.
    """
    end = min(request.end or dt.date.max, today() - dt.timedelta(days=1))
    if request.start.year <= today().year - MAX_YEARS:
        raise InputError(f"{request.start} is too early: the limit is {MAX_YEARS} years of prices")
    if request.start <= end:
        days = folder.calendar(pd.Timestamp(request.start), pd.Timestamp(end)).days
        if len(days := days[(days >= np.datetime64(request.start)) & (days <= np.datetime64(end))]):
            return pd.DatetimeIndex(days).as_unit("ns")
    raise InputError(f"no trading day from {request.start} to {request.end or 'today'} has ended yet")


def _days_to_fetch(stored: PriceHistory | None, days: pd.DatetimeIndex, only_newer: bool) -> pd.DatetimeIndex:
    """Return the days to ask for: from a few before the first that is lacking, or none if none is."""
    if stored is None or stored.adjustment != AS_TRADED or not len(stored.closes):
        return days
    lacking = days[days > stored.closes.index[-1]] if only_newer else days.difference(stored.closes.index)
    if not len(lacking):
        return lacking
    overlap = stored.closes.index[stored.closes.index < lacking[0]][-_OVERLAP:]
    return days[days >= overlap[0]] if len(overlap) else days


def _as_traded(days: pd.DatetimeIndex, allow_gaps: bool, notes: Notes, chart: yahoo.Chart) -> PriceHistory:
    """Return these days of a reply as a history as traded, and refuse a reply with gaps unless they are allowed."""
    whole, span = chart.history, slice(days[0], days[-1])
    if chart.first_trade and chart.first_trade > days[-1]:
        raise MissingError(f"it first traded on {chart.first_trade.date()}")
    if not len(closes := whole.closes[span]):
        raise PartialError("the reply has no close in that range")
    if gap := _describe_gap(closes.index, days[days >= (chart.first_trade or days[0])], chart.in_new_york):
        if not allow_gaps:
            raise PartialError(f"the reply was partial: {gap}. If it did not trade then, give --allow-gaps")
        notes.add(whole.security_id, gap)
    # An action keeps its own date, even that of a closed day: it applies on the next trading day.
    within = replace(
        whole, closes=closes, volumes=whole.volumes[span], dividends=whole.dividends[span], splits=whole.splits[span]
    )
    return as_traded(within, whole.splits, no_values(), None, notes)


def _describe_gap(priced: pd.DatetimeIndex, wanted: pd.DatetimeIndex, in_new_york: bool) -> str | None:
    """Return in words which of the wanted days have no close, or None if there is no gap."""
    if in_new_york:
        missing = wanted.difference(priced)
        return f"no close on {counted(len(missing), 'trading day')}, from {missing[0].date()}" if len(missing) else None
    # Another exchange keeps other holidays, so only a long silence counts.
    days = priced.union(wanted[:1]).union(wanted[-1:])
    long = np.flatnonzero(days[1:] - days[:-1] > _LONGEST_HOLIDAY)
    return f"no close from {days[long[0]].date()} to {days[long[0] + 1].date()}" if len(long) else None
