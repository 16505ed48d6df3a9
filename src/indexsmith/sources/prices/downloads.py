"""This module reads one downloaded file as a price history for each security in it."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from indexsmith.core.errors import InputError, Problem
from indexsmith.core.trading_days import TradingCalendar, last_close, today
from indexsmith.core.wording import counted
from indexsmith.files.cells import typed_rows
from indexsmith.files.headers import header_key, is_nameless
from indexsmith.files.raw_sheet import RawSheet, empty_cells
from indexsmith.files.read_options import ReadOptions
from indexsmith.files.rows import LISTED, Fault, Rows, cell_text, sign_column
from indexsmith.inputs.currency_signs import currency_of_sign
from indexsmith.inputs.merging import Report
from indexsmith.inputs.model import problems_in
from indexsmith.inputs.price_dates import priced_days, stray_dates
from indexsmith.inputs.schema import TABLES
from indexsmith.inputs.single_table import checked_frame
from indexsmith.sources.notes import Notes
from indexsmith.sources.prices.folded_actions import with_folded_actions
from indexsmith.sources.prices.layouts import (
    Layout,
    download_date,
    is_field,
    known_headers,
    recognise,
    with_unadjusted_close,
)
from indexsmith.sources.prices.near_misses import near_miss
from indexsmith.sources.prices.price_history import ALL, AS_TRADED, IN_RANGE, PriceHistory, adjustment_text, with_gains
from indexsmith.sources.prices.stacked import by_ticker

_CHOICES = "--adjustment as_traded, split_adjusted or fully_adjusted"
_SERIES_NAME = re.compile(r"(?![A-Z]{2}[A-Z0-9]{8}[0-9]{2}$)[A-Z]{2}[A-Z0-9_]{4,}")
"""Longer than a ticker, and no ISIN."""


@dataclass(frozen=True)
class ImportOptions:
    """The import options are what the user says about the files to import."""

    security: str | None = None
    adjustment: str | None = None
    adjusted_to: dt.date | None = None
    options: ReadOptions = ReadOptions(section=None)
    index: str | None = None
    universe: str | None = None
    date: dt.date | None = None


def price_histories(
    path: Path, sheets: Sequence[RawSheet], declared: ImportOptions, notes: Notes
) -> list[PriceHistory]:
    """Return a price history for each security in a download. Its id is empty if the cells do not give one."""
    histories = []
    for sheet in sheets:
        stacked = by_ticker(sheet)
        for ticker, part in (stacked or {"": sheet}).items():
            part = _with_date_header(part)
            header = _filled_headers(part)
            layout = with_unadjusted_close(recognise(header, path, bool(stacked)), header, declared.adjustment)
            with _naming_near_miss(part, layout, notes):
                frame, given = _read_rows(part, layout, declared.options, notes)
                if "close" not in given or frame["close"].notna().any():
                    layout = _with_adjustment(layout, part.file, declared, notes)
            for security, rows in _by_security(frame, ticker):
                security = security.removesuffix(layout.us_suffix)
                if "close" in given and rows["close"].isna().all():
                    notes.add(security or part.file, "has no closes, and was left out")
                    continue
                if "close" in given and not stacked and (blank := rows["close"].isna().sum()):
                    notes.add(security or path.name, f"{counted(blank, 'row')} without a close left out")
                histories.append(_history(security, rows, given, layout, path, declared, notes))
    if not histories:
        raise InputError(Problem("has no prices, as when a download fails. Download it again", str(path)))
    return histories


@contextmanager
def _naming_near_miss(sheet: RawSheet, layout: Layout, notes: Notes) -> Iterator[None]:
    """Report the column that keeps a file from being in a known layout, whether the file is then refused or read."""
    if layout.columns or not (near := near_miss(sheet.header)):
        yield
        return
    try:
        yield
    except InputError as error:
        raise InputError([near.problem(sheet.file), *error.problems]) from None
    notes.add(Path(sheet.file).name, f"{near}, so it was read as plain prices")


def price_score(row: Sequence[str]) -> int:
    """Return how many of a row's cells are headers that price downloads use."""
    return len(known_headers().intersection(map(header_key, row)))


def _with_date_header(sheet: RawSheet) -> RawSheet:
    """Name a blank first header Date, if the sheet has no date column. That is how pandas saves an index."""
    dated = {"date", "timestamp", "datetime", "data"}.intersection(map(header_key, sheet.header))
    if not dated and sheet.header and is_nameless(sheet.header[0]):
        return replace(sheet, header=["Date", *sheet.header[1:]])
    return sheet


def _filled_headers(sheet: RawSheet) -> list[str]:
    """Return the headers, less any adjusted or unadjusted close whose column is empty.

    One failed ticker leaves an empty Adj Close in a yfinance download whose closes are all adjusted.
    """
    close_headers = ("adjclose", *map(header_key, TABLES["prices"].column("close").preferred))
    return [
        header
        for position, header in enumerate(sheet.header)
        if header_key(header) not in close_headers
        or not (len(sheet.numbers) and empty_cells(*sheet.load([position])).all())
    ]


def _read_rows(sheet: RawSheet, layout: Layout, options: ReadOptions, notes: Notes) -> tuple[pd.DataFrame, list[str]]:
    """Return a download's checked rows, and which of their columns the file has. Refuse what is not prices."""
    rows = _typed_in_layout(sheet, layout, replace(options, columns={**layout.columns, **layout.closes}))
    if adjusted := layout.closes.get("adjusted_close"):
        notes.add(Path(sheet.file).name, f"the closes are those of {layout.closes['close']!r}, and not of {adjusted!r}")
    if rows.wide and (fields := [header for header in sheet.header if is_field(header)]):
        message = (
            f"is no vendor's layout that is known, and {fields[0]!r} is not a security. If it holds prices, name its "
            "columns date, security_id and close. Rates belong in financing_rates or fx_rates"
        )
        raise InputError(Problem(message, sheet.file))
    if rows.wide and _is_old_fred(sheet):
        message = (
            f"seems to be FRED's series {sheet.header[1]}, which is not a security. Rates belong in financing_rates or "
            "fx_rates. If it does hold closes, name its columns date, security_id and close"
        )
        raise InputError(Problem(message, sheet.file))
    if not rows.wide and (unread := _unread_headers(sheet, rows)):
        notes.add(Path(sheet.file).name, f"columns not read: {', '.join(unread)}")
    if rows.ratios is not None:
        slashed = np.flatnonzero(pc.match_substring(rows.ratios, "/").fill_null(False).to_numpy())
        message = "could be read either way. Write new shares for old, such as 2:1 for a split that halves the price"
        if len(slashed):
            rows.faults.append(Fault("split", slashed, message, rows.ratios))
    report = Report()
    frame = checked_frame([rows], layout.table, report)
    if rows.has("close") and (problems := stray_dates([rows], priced_days([rows]))):
        raise InputError(problems)
    if (nameless := frame["security_id"].isna()).any() and not nameless.all():
        raise InputError(problems_in(frame[nameless].head(LISTED), "security_id", "is blank: fill it in"))
    frame["sign"] = _payout_signs(frame, rows)
    for finding in report.findings:
        if finding.kind != "unknown_column" and finding.severity != "info":
            notes.add("Reading", finding.message)
    if rows.has("close") and (early := (frame["date"] == pd.Timestamp(today())) & (today() > last_close())).any():
        notes.add(Path(sheet.file).name, f"the prices of {today()} were left out, as New York has had no close today")
        frame.loc[early, "close"] = np.nan
        frame = frame if early.all() else frame[~early]
    return frame, rows.values.column_names


def _is_old_fred(sheet: RawSheet) -> bool:
    """Return whether a sheet that looks like wide prices is a FRED download in its older layout.

    Its names are too long for tickers, or it has a point for a gap.
    """
    first, *names = (header.strip() for header in sheet.header)
    if first != "DATE":
        return False
    if all(_SERIES_NAME.fullmatch(name) for name in names):
        return True
    return len(names) == 1 and any(cell_text(cell) == "." for cell in sheet.load([1])[0])


def _payout_signs(frame: pd.DataFrame, rows: Rows) -> pd.Series | None:
    """Return the currency sign beside each day's dividend or capital gain, or None if the file has no signs."""
    payouts = [name for name in ("dividend", "capital_gain") if rows.has(name)]
    if not any(rows.has(sign_column(name)) for name in payouts):
        return None
    signs = pd.DataFrame("", frame.index, payouts)
    for name in payouts:
        if rows.has(sign_column(name)):
            signs[name] = frame["_row"].map(rows.values[sign_column(name)].to_pandas().set_axis(rows.numbers))
    signs = signs.fillna("").where(frame[payouts] > 0)
    if (mixed := signs.nunique(axis=1) > 1).any():
        message = "has another currency sign than the day's dividend. Give both in one currency"
        raise InputError(problems_in(frame[mixed].head(LISTED), "capital_gain", message))
    return signs[payouts[0]].where(signs[payouts[0]].notna(), signs[payouts[-1]]).replace("", None)


def _unread_headers(sheet: RawSheet, rows: Rows) -> list[str]:
    """Return the headers of the filled columns that were not read."""
    others = [at for at, header in enumerate(sheet.header) if header.strip() not in rows.headers.values()]
    named = [at for at in others if not is_nameless(sheet.header[at])]
    return [sheet.header[at].strip() for at in named if not empty_cells(*sheet.load([at])).all()]


def _typed_in_layout(sheet: RawSheet, layout: Layout, options: ReadOptions) -> Rows:
    """Return a sheet's typed rows. If they are refused, the vendor's usual date order is tried too."""
    try:
        return typed_rows(replace(sheet, findings=list(sheet.findings)), layout.table, options)
    except InputError as error:
        if layout.date_order and not options.date_order:
            with suppress(InputError):
                return typed_rows(sheet, layout.table, replace(options, date_order=layout.date_order))
        if not layout.columns and error.problems[0].row is None:
            message = f"is no vendor's layout that is known, and {error.problems[0].message}"
            raise InputError(Problem(message, sheet.file)) from None
        raise


def _with_adjustment(layout: Layout, file: str, declared: ImportOptions, notes: Notes) -> Layout:
    """Return the layout with its adjustment decided, and refuse the file if neither it nor the user tells."""
    if declared.adjustment and (layout.assumed or not layout.adjustment):
        return replace(layout, adjustment=declared.adjustment)
    if not layout.adjustment:
        message = f"is no vendor's layout that is known, so how its closes are adjusted cannot be told. Give {_CHOICES}"
        raise InputError(Problem(message, file))
    name, adjusted = Path(file).name, adjustment_text(layout.adjustment)
    if layout.assumed:
        notes.add(name, f"taken for a download from {layout.vendor}, and so {adjusted}. If it is not, give {_CHOICES}")
    elif declared.adjustment not in (None, layout.adjustment) and "close" in layout.columns:
        notes.add(name, f"--adjustment was not applied: these closes from {layout.vendor} are {adjusted}")
    return layout


def _by_security(frame: pd.DataFrame, ticker: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each security's id and rows. If the rows have no ids, they are all those of `ticker`."""
    if frame["security_id"].isna().all():
        yield ticker, frame
    else:
        yield from frame.groupby("security_id")


def _history(
    security: str,
    rows: pd.DataFrame,
    given: list[str],
    layout: Layout,
    path: Path,
    declared: ImportOptions,
    notes: Notes,
) -> PriceHistory:
    """Return one security's rows of a download as a price history."""
    figures = ["close", "volume", "dividend", "split", "capital_gain", "adjusted_close"]
    days = rows.set_index("date").sort_index().reindex(columns=figures)
    if len(currencies := rows["currency"].dropna().unique()) > 1:
        message = f"has figures of one security in both {currencies[0]} and {currencies[1]}. Give them in one currency"
        raise InputError(Problem(message, str(path)))
    closes = days["close"].dropna()
    if len(closes) > 3 and np.diff(closes.index).min() > np.timedelta64(3, "D"):
        raise InputError(Problem("has weekly or monthly prices, it seems. Download daily ones", str(path)))
    if layout.dividends_a_day_early:
        days = _with_dividends_a_day_later(days)
        notes.add(path.name, f"{layout.vendor} dates a dividend on the day before its ex-date, so each was moved")
    if "adjusted_close" in layout.closes and "split" not in given:
        days, given = with_folded_actions(days, security or path.name, notes), [*given, "split"]
    splits = days["split"][(days["split"] > 0) & (days["split"] != 1)]
    dividends = with_gains(days["dividend"], days["capital_gain"])
    if layout.adjustment == AS_TRADED and len(both := dividends.index.intersection(splits.index)):
        dividends = dividends * splits.reindex(dividends.index, fill_value=1.0)
        notes.add(security or path.name, f"the dividend of {both[0].date()} was restated per share before the split")
    if (days["capital_gain"] > 0).any():
        notes.add(
            security or path.name, "capital gains count as dividends, bar those that the day's dividend may include"
        )
    paid_in = dict.fromkeys(dividends.index, currencies[0]) if len(currencies) and not len(closes) else {}
    for day, sign in rows.set_index("date")["sign"].dropna().items():
        paid_in[day] = currency_of_sign(sign, currencies[0]) if len(currencies) else sign
    history = PriceHistory(
        security,
        str(path),
        str(layout.adjustment),
        frozenset([layout.vendor]),
        closes,
        days["volume"][closes.index].dropna(),
        dividends,
        splits,
        splits_listed=None if "split" not in given else IN_RANGE if len(closes) else ALL,
        currency=next(iter(currencies), None) if len(closes) else None,
        paid_in=paid_in,
        implied_dividends=_implied_dividends(days),
        only_gains="capital_gain" in given and "dividend" not in given,
    )
    last = history.dates.union(splits.index).max()
    stated = download_date(path) or declared.adjusted_to
    if history.adjustment == AS_TRADED or pd.isna(last):
        return history
    return replace(history, adjusted_to=max(last, pd.Timestamp(stated or last)), dated=stated is not None)


def _with_dividends_a_day_later(days: pd.DataFrame) -> pd.DataFrame:
    """Return the days with each dividend moved to the next row, or from the last row to the next trading day."""
    last = days.index[-1].date()
    after = pd.Timestamp(TradingCalendar.around(last.year, last.year).after(last)).as_unit("ns")
    days = days.reindex([*days.index, after])
    return days.assign(dividend=days["dividend"].shift())


def _implied_dividends(days: pd.DataFrame) -> pd.Series:
    """Return the dividends that the steps in Adj Close ÷ Close imply, where those are far larger than rounding."""
    days = days[(days["close"] > 0) & (days["adjusted_close"] > 0)]
    factor, before = days["adjusted_close"] / days["close"], days["close"].shift()
    implied = before * (1 - factor.shift() / factor)
    in_cents = (days["adjusted_close"].round(2) == days["adjusted_close"]).all()
    rounding = (0.01 if in_cents else 1e-6) / factor + 1e-6 * before
    return implied[(implied > 10 * rounding) & ~(days["capital_gain"] > 0)]
