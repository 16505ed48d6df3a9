"""This module reads a fund's holdings, as the stocks that it held at one close."""

import datetime as dt
from collections.abc import Sequence

import pandas as pd

from indexsmith.core.errors import InputError, Problem
from indexsmith.inputs.countries import country_or_text
from indexsmith.sources.data_folder import DataFolder
from indexsmith.sources.notes import Notes, first_few_distinct
from indexsmith.sources.public.extracts import Extract
from indexsmith.sources.public.spelling import Spelling, resolve_tickers
from indexsmith.sources.shipped import packaged_toml

DatedWeights = tuple[pd.Timestamp, pd.Series]
"""The day from which it counts, and the weights by security."""


def stocks_in(extract: Extract, spelling: Spelling, notes: Notes) -> pd.DataFrame:
    """Return the US stocks in a fund's holdings, as date, security_id, currency and weight.

    Each day's weights sum to 1. The date is NaT if the file has none.
    """
    rows = extract.rows
    # Weights are rounded, often to nothing.
    size = rows["value"] if "value" in rows and rows["value"].notna().any() else rows["weight"]
    if (unsized := rows["ticker"].notna() & size.isna() & rows["weight"].notna()).any():
        message = "has no market value. Download the file again"
        raise InputError(Problem(message, extract.file, int(rows["_row"][unsized].iloc[0])))
    worth = (size > 0) & (rows["price"] != 0 if "price" in rows else True)
    _note_left_out(extract.left_out, "left out as cash, futures or the like", extract, notes)
    _note_left_out(rows[rows["ticker"].isna()], "left out for having no ticker", extract, notes)
    _note_left_out(rows[rows["ticker"].notna() & ~worth], "left out as worth nothing", extract, notes)
    if "date" not in rows or rows["date"].nunique() == 1:
        total = rows["weight"].sum() + extract.left_out["weight"].sum()
        if not (97 < total < 103 or 0.97 < total < 1.03):
            notes.add(extract.name, f"its weights sum to {total:.4g}%, not 100%: check that the file is whole")
    rows = rows.assign(weight=size, date=rows.get("date", extract.as_of or pd.NaT))[rows["ticker"].notna() & worth]
    if rows.empty:
        raise extract.refusal(", but has no stocks")
    if (abroad := _listed_abroad(rows)).all():
        raise extract.refusal(", but none of its stocks seems to be listed in the US")
    share = rows["weight"][abroad].sum() / rows["weight"].sum()
    _note_left_out(rows[abroad], f"left out as listed outside the US, {share:.2%} of its stocks", extract, notes)
    rows = rows[~abroad]
    rows = rows.assign(security_id=spelling.all(rows["ticker"]), currency=rows.get("currency", "USD"))
    rows["weight"] /= rows.groupby("date", dropna=False)["weight"].transform("sum")
    return rows[["date", "security_id", "currency", "weight"]].fillna({"currency": "USD"})


def _listed_abroad(rows: pd.DataFrame) -> pd.Series:
    """Return whether each holding seems to be listed outside the US, where its ticker may be another company's.

    The country may be that of incorporation, so in a fund that is mostly US stocks it does not tell the listing.
    """
    if "country" not in rows:
        return pd.Series(False, rows.index)
    country = rows["country"].fillna("US").map(country_or_text)
    receipts = rows.get("receipt", pd.Series("", rows.index)).fillna("").str.match("ADR|ADS|NY", case=False)
    foreign = (country != "US") & ~receipts
    elsewhere = foreign & ~country.isin(packaged_toml("public_layouts")["holdings"]["domiciles"])
    international = elsewhere.mean() > 1 / 3
    return (elsewhere & international) | (foreign & rows["ticker"].isin(rows["ticker"][~foreign]))


def baskets_of(
    extracts: Sequence[Extract], date: dt.date | None, folder: DataFolder, notes: Notes
) -> list[DatedWeights]:
    """Return the baskets that funds' holdings give, in date order. Each counts from the trading day after its close."""
    spelling, prices = Spelling.of(folder), folder.rows("prices")
    prices = prices[prices["close"].notna()]
    first_close = prices["date"].groupby(resolve_tickers(folder, prices["security_id"], prices["date"])).min()
    currencies = {security: currency.upper() for security, currency in folder.currencies().items()}
    baskets: dict[pd.Timestamp, tuple[pd.Series, Extract]] = {}
    for extract in extracts:
        stocks = stocks_in(extract, spelling, notes)
        for day, rows in stocks.groupby(dates_or_given(extract, stocks["date"], date, notes)):
            effective = pd.Timestamp(folder.calendar(day, day).after(day.date())).as_unit("ns")
            if len(first_close):
                ids = resolve_tickers(folder, rows["security_id"], effective)
                # Another market has other companies under the same tickers.
                priced = rows["currency"].str.upper() == ids.map(currencies).fillna("USD")
                priced &= first_close.reindex(ids).to_numpy() <= max(day, first_close.min())
                if not priced.any():
                    raise extract.refusal(f", but the folder has no price of any of its stocks by {day.date()}")
                if not priced.all():
                    lost = rows[~priced].sort_values("weight", ascending=False)
                    reason = f"left out for having no price by {day.date()}, {lost['weight'].sum():.2%} of its stocks"
                    notes.add(extract.name, f"{reason}: {first_few_distinct(lost['security_id'], 40)}")
                rows = rows[priced]
            weights = rows.groupby("security_id")["weight"].sum() / rows["weight"].sum()
            other, its_extract = baskets.setdefault(effective, (weights, extract))
            if not (other.index.equals(weights.index) and (other - weights).abs().max() < 1e-4):
                raise extract.refusal(f" of {day.date()}, and {its_extract.file} has others. Import one fund at a time")
    return [(effective, baskets[effective][0]) for effective in sorted(baskets)]


def dates_or_given(extract: Extract, dates: pd.Series, date: dt.date | None, notes: Notes) -> pd.Series:
    """Return the file's own dates, or else the one that the user gave. With neither, the file is refused."""
    if dates.notna().all():
        if date and (dates != pd.Timestamp(date)).any():
            notes.add(extract.name, "--date was not applied, as the file has its own")
        return dates
    if date is None:
        raise extract.refusal(", with no date in it. Give the day that it is of: --date YYYY-MM-DD")
    return pd.Series(pd.Timestamp(date).as_unit("ns"), dates.index)


def add_baskets(baskets: Sequence[DatedWeights], index_id: str, folder: DataFolder) -> None:
    """Merge baskets into the folder's `holdings`. Each replaces the index's whole basket of its day."""
    weights = pd.concat(dict(baskets), names=["effective_date", "security_id"]).rename("weight").reset_index()
    new = weights.assign(index_id=index_id, basis="stand_in")
    holdings = folder.table("holdings")
    if holdings.rows["index_shares"].notna().any():
        new["index_shares"] = float("nan")
    holdings.replace(holdings.has_key(new, ["index_id", "effective_date"]), new)


def _note_left_out(rows: pd.DataFrame, why: str, extract: Extract, notes: Notes) -> None:
    """Add a note that names these holdings, and says why they were left out."""
    if len(rows):
        unlisted = (rows["name"].fillna("") + " (row " + rows["_row"].astype(str) + ")").str.strip()
        notes.add(
            extract.name, f"{why}: {first_few_distinct(rows['ticker'].where(rows['ticker'].notna(), unlisted), 40)}"
        )
