"""The comparison of our levels or weights with a file of official ones."""

import datetime as dt
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from indexsmith.analysis.explanations.lookups import actions_applied_on, known_names, symbols_on
from indexsmith.analysis.explanations.text import action_in_words
from indexsmith.core.errors import InputError, Problem, suggestion
from indexsmith.core.trading_days import TRADING_DAYS_A_YEAR, TradingCalendar, as_date
from indexsmith.files.columns import FRACTION, NOT_NEGATIVE, Column, Table
from indexsmith.files.read_options import ReadOptions
from indexsmith.inputs.schema import TABLES
from indexsmith.inputs.single_table import read_table
from indexsmith.sources.public.comparable import read_comparable
from indexsmith.warehouse.access import Connection, reading
from indexsmith.warehouse.frames import records
from indexsmith.warehouse.home import Home
from indexsmith.warehouse.published import published_ids, published_index

DEFAULT_TOLERANCE = {"levels": 0.01, "weights": 0.0001}

_LEVEL_HEADERS = (
    "close",
    "index level",
    "index value",
    "value",
    "official",
    "official close",
    "official level",
    "last",
    "price",
)
_OFFICIAL = Table(
    "official",
    "One official close, or one official weight",
    (
        TABLES["prices"].column("date"),
        Column("level", "number", optional=True, bounds=NOT_NEGATIVE, synonyms=_LEVEL_HEADERS),
        Column(
            "weight",
            "number",
            optional=True,
            bounds=NOT_NEGATIVE,
            unit=TABLES["holdings"].column("weight").unit,
            synonyms=("index weight", "weighting"),
        ),
        Column("security_id", "text", optional=True, synonyms=("security",)),
        Column("ticker", "text", optional=True, synonyms=("symbol",)),
        Column("index_id", "text", optional=True, synonyms=("index",)),
        Column("variant", "text", optional=True),
    ),
    keys=("date", "security_id", "ticker", "index_id", "variant"),
)


@dataclass(frozen=True)
class Comparison:
    """The result of `compare`: a summary, and the days that differ."""

    summary: dict[str, Any]
    """What was compared, over which days, and how closely it tracks."""
    differences: pd.DataFrame
    """Each day (and security, for weights) beyond the tolerance, with that day's actions and review."""


def compare(
    official: str | os.PathLike[str],
    index_id: str | None = None,
    *,
    variant: str | None = None,
    tolerance: float | None = None,
    rebase: bool = False,
    date: dt.date | str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    home: str | os.PathLike[str] | None = None,
) -> Comparison:
    """Compare a published index with a file of official levels or weights, and return how they differ.

    `official` has the columns date and level; or date, security_id and weight, for end-of-day weights. It may also be
    Nasdaq's index history or a fund's holdings, as downloaded; `date` is for holdings that state none.

    `tolerance` is in index points, or as a fraction of the index for weights. `rebase` scales our levels to the
    official one on the first day that both have. `date_order` and `decimal` settle an ambiguous file.
    """
    file = str(official)
    with reading(Home.at(home)) as db:
        theirs = _read_official(db, file, ReadOptions(date_order, decimal, section=None), date)
        kind = "weights" if theirs["weight"].notna().any() else "levels"
        if theirs["level"].isna().all() if kind == "levels" else theirs["security_id"].isna().any():
            raise InputError(Problem("it needs the columns date and level; or date, security_id and weight", file))
        limit = DEFAULT_TOLERANCE[kind] if tolerance is None else tolerance
        index = published_index(db, index_id or _only_index(db, theirs))
        theirs = theirs[theirs["index_id"].isna() | (theirs["index_id"] == index["index_id"])]
        if kind == "levels":
            both, summary = _compare_levels(db, index, theirs, variant or index["headline_variant"], rebase, file)
        else:
            both, summary = _compare_weights(db, index, theirs, file)
        both["difference"] = both["ours"] - both["official"]
        # Rounded, so that a difference of exactly the tolerance is not beyond it.
        apart = both[both["difference"].abs().round(10) > limit].reset_index(drop=True)
        events = {day: _events_in_words(db, index["index_id"], day.date()) for day in apart["date"].unique()}
    apart["events"] = apart["date"].map(events).astype(object)
    worst = both.loc[both["difference"].abs().idxmax()]
    days = both["date"].unique()
    summary = {name: index[name] for name in ("index_id", "basis", "source", "out_of_date")} | {
        "compared": kind,
        "tolerance": limit,
        "first_date": days.min().date(),
        "last_date": days.max().date(),
        "days_compared": len(days),
        "days_apart": len(events),
        "largest_difference": float(worst["difference"]),
        "largest_difference_on": worst["date"].date(),
        **summary,
    }
    return Comparison(summary, apart)


def _read_official(db: Connection, file: str, options: ReadOptions, date: dt.date | str | None) -> pd.DataFrame:
    """Return the rows of a file of official levels or weights, each with a date, and with tickers turned into ids."""
    if (theirs := read_comparable(Path(file), known_names(db), options)) is None:
        theirs = read_table(Path(file), _OFFICIAL, options)
    if theirs["date"].isna().any():
        if not date:
            raise InputError(Problem("it has no date. Give the close that it is for, with --date", file))
        theirs["date"] = pd.Timestamp(as_date(date, "date"))
    elif date:
        raise InputError(Problem("it has dates of its own: leave out --date", file))
    theirs = theirs.reindex(columns=[each.name for each in _OFFICIAL.columns]).astype({"date": "datetime64[ns]"})
    if theirs["weight"].isna().all():
        return theirs
    # An id with a ticker beside it is an id. Either alone is looked up as in the input, by the day's symbols.
    meant = {day: symbols_on(db, day.date()) for day in theirs["date"].unique()}
    names, are_ids = theirs["security_id"].combine_first(theirs["ticker"]), theirs[["security_id", "ticker"]].notna()
    rows = zip(theirs["date"], names, are_ids.all(axis=1), strict=True)
    return theirs.assign(security_id=[name if is_id else meant[day].get(name, name) for day, name, is_id in rows])


def _only_index(db: Connection, theirs: pd.DataFrame) -> str:
    """Return the id of the one index that the file names, or else that is published. Refuse if there are several."""
    candidates = list(theirs["index_id"].dropna().unique()) or published_ids(db)
    if len(candidates) > 1:
        raise InputError(f"say which index to compare, with --index: one of {', '.join(candidates)}")
    return candidates[0]


def _compare_levels(
    db: Connection, index: dict[str, Any], theirs: pd.DataFrame, variant: str, rebase: bool, file: str
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return our levels beside the official ones on the days that both have, and a summary of how they track."""
    levels = db.execute(
        "SELECT *, level AS ours FROM levels WHERE index_id = ? ORDER BY date", [index["index_id"]]
    ).df()
    if len(levels) and variant not in (variants := list(levels["variant"].unique())):
        raise InputError(f"{index['index_id']} has no variant {variant!r}. {suggestion(variant, variants)}")
    theirs = theirs[theirs["level"].notna() & (theirs["variant"].isna() | (theirs["variant"] == variant))]
    if theirs["date"].duplicated().any():
        raise InputError(
            Problem(
                "it has several levels for one day. Give the closes of one index, or add index_id and variant", file
            )
        )
    ours, official = levels[levels["variant"] == variant], theirs[["date"]].assign(official=theirs["level"])
    both, counts = _join_on_common_days(ours[["date", "ours"]], official, ["date"], file)
    if rebase and both["ours"][0] > 0:
        both["ours"] *= both["official"][0] / both["ours"][0]
    summary: dict[str, Any] = {"variant": variant, "basis": ours["basis"].iloc[-1], **counts}
    if variant != "dividend_points" and (both[["ours", "official"]] > 0).all(axis=None):
        total_return = both[["ours", "official"]].iloc[-1] / both[["ours", "official"]].iloc[0] - 1
        summary |= {"our_return": float(total_return["ours"]), "official_return": float(total_return["official"])}
        summary["tracking_difference"] = float(total_return["ours"] - total_return["official"])
        summary["tracking_error"] = _tracking_error(both)
    return both, summary


def _tracking_error(both: pd.DataFrame) -> float | None:
    """Return the yearly tracking error between our levels and the official ones, or None if there are too few.

    Variance grows with the trading days between two rows, so a file may be daily, monthly or a mix.
    """
    calendar = TradingCalendar.around(both["date"].iloc[0].year, both["date"].iloc[-1].year)
    days = np.diff(calendar.days.searchsorted(both["date"].to_numpy("M8[D]"), "right"))
    apart = (both["ours"].pct_change() - both["official"].pct_change()).to_numpy()[1:]
    if (periods := np.count_nonzero(days)) < 2:
        return None
    squares = ((apart - days * apart.sum() / days.sum()) ** 2).sum()
    return float(np.sqrt(squares / (periods - 1) * periods / days.sum() * TRADING_DAYS_A_YEAR))


def _compare_weights(
    db: Connection, index: dict[str, Any], theirs: pd.DataFrame, file: str
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return our closing weights beside the official ones on the days that both have, and a summary of the overlap."""
    totals = theirs.groupby("date")["weight"].transform("sum")
    in_percent = (totals - 100).abs() < 5
    if (unclear := ~in_percent & (totals > FRACTION.highest * 1.05)).any():
        day, total = theirs["date"][unclear].iloc[0].date(), totals[unclear].iloc[0]
        raise InputError(Problem(f"the weights of {day} add up to {total:g}, which is neither 1 nor 100", file))
    official = theirs[["date", "security_id"]].assign(official=theirs["weight"] / np.where(in_percent, 100, 1))
    official = official.groupby(["date", "security_id"], as_index=False).sum()
    ours = db.execute(
        "SELECT date, security_id, weight AS ours FROM constituents WHERE index_id = ?", [index["index_id"]]
    ).df()
    both, counts = _join_on_common_days(ours, official, ["date", "security_id"], file)
    apart = (both["ours"] - both["official"]).abs().groupby(both["date"]).sum() / 2
    last = both.loc[both["date"] == both["date"].max(), ["ours", "official"]] > 0
    names = {f"names_{side}": int(held.sum()) for side, held in last.assign(in_common=last.all(axis=1)).items()}
    return both, counts | names | {"largest_active_share": float(apart.max())}


def _join_on_common_days(
    ours: pd.DataFrame, theirs: pd.DataFrame, keys: list[str], file: str
) -> tuple[pd.DataFrame, dict[str, int]]:
    """Return our rows joined with theirs on the days that both have, and counts of the days that only one has.

    A security that only one side holds has a weight of 0 on the other.
    """
    ours = ours.astype({"date": "datetime64[ns]"})
    our_days, their_days = pd.Index(ours["date"].unique()), pd.Index(theirs["date"].unique())
    if not len(common := our_days.intersection(their_days)):
        raise InputError(Problem("none of its rows is for a day on which this index is published", file))
    both = pd.merge(
        *(side[side["date"].isin(common)] for side in (ours, theirs)), on=keys, how="outer", sort=True
    ).fillna(0)
    within = our_days[(our_days >= their_days.min()) & (our_days <= their_days.max())]
    return both, {
        "days_only_official": len(their_days) - len(common),
        "days_only_ours": len(within) - len(common),
        "days_behind": int((their_days > our_days.max()).sum()),
    }


def _events_in_words(db: Connection, index_id: str, day: dt.date) -> str:
    """Return in words the review and the corporate actions that took effect in an index on a day."""
    reviews = records(db, "FROM review_log WHERE index_id = ? AND effective_date = ?", [index_id, day])
    said = [
        "a supplied basket took effect"
        if each["kind"] == "supplied"
        else f"a review {'was infeasible' if each['infeasible'] else 'took effect'}"
        for each in reviews
    ]
    actions = actions_applied_on(db, index_id, day)
    return "; ".join([*said, *(f"{each['ticker'] or each['security_id']} {action_in_words(each)}" for each in actions)])
