"""Hashes of what was known by each day. They tell which years of reviews, and which days, can be left as they are."""

import datetime as dt
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.util import hash_array, hash_pandas_object

from indexsmith.core.arrays import Dates
from indexsmith.inputs.schema import TABLES
from indexsmith.market.market import Market
from indexsmith.methodologies.index import Index
from indexsmith.operations.user_code import source_files, user_packages
from indexsmith.rules.review_calendar import Review

_LOOK_AHEAD = np.timedelta64(100, "D")
"""A review reads memberships and pins as at its effective date, which can be this long after its reference date."""
_ALWAYS = np.datetime64("1800-01-01")
_DAYS_AT_ONCE = 64


def hash_of(*parts: Any) -> str:
    """Return a short hash of arrays, and of anything else by its `repr`."""
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(np.ascontiguousarray(part).data if isinstance(part, np.ndarray) else repr(part).encode())
    return hashed.hexdigest()[:24]


class Timeline:
    """Hashes of facts, each known from some day on. Their running sum is the hash of all that was known by a day."""

    def __init__(self, *facts: tuple[Dates, np.ndarray]) -> None:
        days = np.concatenate([[_ALWAYS], *(days.astype("datetime64[D]") for days, _ in facts)])
        order = days.argsort(kind="stable")
        self._days = days[order]
        self._sums = np.concatenate([np.zeros(1, np.uint64), *(hashes for _, hashes in facts)])[order].cumsum()
        self.total = int(self._sums[-1])

    def by(self, day: dt.date | np.datetime64) -> int:
        """Return the hash of all that was known by a day."""
        return int(self._sums[self._days.searchsorted(np.datetime64(day), "right") - 1])


class MarketHashes:
    """The hashes of a market's input, from which those of each index are made."""

    def __init__(self, market: Market) -> None:
        self._market, tables, settings = market, market.inputs.tables, market.settings
        self.prices = market.axes.days[:-1], _price_hashes(market)
        facts = {name: _facts(name, rows) for name, rows in tables.items() if TABLES[name].affects_results}
        days, hashes = facts["securities"]
        facts["securities"] = np.maximum(days, mentioned := _first_mentions(market, facts)), hashes
        for_life = tables["securities"][["security_id", "currency", "listed_on"]]
        is_default = (for_life["currency"].fillna("USD") == "USD") & for_life["listed_on"].isna()
        counts = ~(for_life.duplicated() | is_default).to_numpy()
        facts["for life"] = mentioned[counts], row_hashes("for life", for_life[counts])
        self._own: dict[str, list[tuple[Dates, np.ndarray]]] = {}
        for name in [name for name in tables if TABLES[name].is_per_index]:
            days, hashes = facts.pop(name)
            for index_id, rows in tables[name].groupby("index_id").indices.items():
                self._own.setdefault(index_id, []).append((days[rows], hashes[rows]))
        self._ahead = Timeline(facts.pop("memberships"))
        self._known = Timeline(self.prices, *facts.values())
        rules = settings.closures, settings.universes, sorted(market.by_rule), settings.stand_ins
        self._fixed = hash_of(library_hash(), market.source, *rules)
        places = tables["corporate_actions"][["_file", "_row"]]
        self._whole = hash_of(self._known.total, self._ahead.total, hash_pandas_object(places).to_numpy())

    def of(self, family: Sequence[Index]) -> "IndexHashes":
        """Return the hashes of an index. `family` is that index, with all that it is worked out from."""
        own = Timeline(*(facts for index in family for facts in self._own.get(index.index_id, ())))
        code = [(each.index_id in self._market.supplied_ids, _code_hash(user_packages(each))) for each in family]
        return IndexHashes(self._market, family, hash_of(self._fixed, code), self._whole, self._known, self._ahead, own)


@dataclass(frozen=True)
class IndexHashes:
    """The hashes of what one index's reviews and levels are worked out from."""

    market: Market
    family: Sequence[Index]
    fixed: str
    """The hash of the settings and the code. A new release or an edited plug-in makes everything stale."""
    whole_market: str
    known: Timeline
    ahead: Timeline
    own: Timeline

    def of_reviews(self, reviews: Sequence[Review]) -> str:
        """Return the hash of all that these reviews can depend on."""
        if not reviews:
            return self.fixed
        reference, effective = reviews[-1].reference_date, np.datetime64(reviews[-1].effective_date)
        # A parent's close can be replaced by the next day's exit price.
        return hash_of(reviews, self._hash_by(reference, len(self.family) > 1, effective))

    def of_day(self, day: dt.date) -> str:
        """Return the hash of all that the rows up to a day can depend on."""
        return self._hash_by(day, True, np.datetime64(day) + _LOOK_AHEAD)

    def of_everything(self) -> str:
        """Return the hash of all that any of the index's rows can depend on."""
        calendar = self.market.axes.calendar.days.astype(int)
        return hash_of(self.fixed, self.family, self.whole_market, self.own.total, calendar, self.market.inputs.as_of)

    def _hash_by(self, day: dt.date, and_the_next: bool, horizon: np.datetime64) -> str:
        """Return the hash of the facts known by a day or the next, and of the memberships and rules up to `horizon`."""
        axes, rules = self.market.axes, [index.rules_by(horizon.astype(dt.date)) for index in self.family]
        known = self.known.by(axes.date(axes.row(day) + (1 if and_the_next else 0)))
        return hash_of(self.fixed, rules, known, self.ahead.by(horizon), self.own.by(horizon))


def row_hashes(name: str, rows: pd.DataFrame) -> np.ndarray:
    """Return a hash of each row of a table, whichever file it came from."""
    values = rows.drop(columns=["_file", "_row"], errors="ignore")
    return hash_array(hash_pandas_object(values, index=False).to_numpy() ^ hash_array(np.array([name], object)))


@cache
def library_hash() -> str:
    """Return the hash of our own source."""
    return hash_of([path.read_bytes() for path in sorted(Path(__file__).parent.parent.rglob("*.py"))])


def _facts(name: str, rows: pd.DataFrame) -> tuple[Dates, np.ndarray]:
    """Return the day from which each row of a table is known, and each row's hash.

    The end of a date range is a fact of its own, so that ending a membership leaves its earlier years alone.
    """
    column = TABLES[name].dated_by
    days = np.full(len(rows), _ALWAYS) if column is None else np.fmax(rows[column].to_numpy("datetime64[D]"), _ALWAYS)
    if "end_date" not in rows:
        return days, row_hashes(name, rows)
    ended = rows[rows["end_date"].notna()]
    hashes = row_hashes(name, rows.drop(columns="end_date")), row_hashes(name, ended)
    return np.concatenate([days, ended["end_date"].to_numpy("datetime64[D]")]), np.concatenate(hashes)


def _first_mentions(market: Market, facts: Mapping[str, tuple[Dates, np.ndarray]]) -> Dates:
    """Return the first day on which each row of `securities` can matter, so that a new listing stales no past year."""
    tables, axes = market.inputs.tables, market.axes
    first = np.append(axes.days[np.minimum(market.first_trade, axes.next_open)], axes.days[-1])
    mentions = [
        (name, "security_id")
        for name, rows in tables.items()
        if "security_id" in rows and (TABLES[name].adds_securities or TABLES[name].is_per_index)
    ]
    for name, column in (*mentions, ("corporate_actions", "other_id")):
        days = facts[name][0][: len(tables[name])] - _LOOK_AHEAD
        np.minimum.at(first, axes.columns(tables[name][column]), days)
    first[-1] = axes.days[-1]
    return first[axes.columns(tables["securities"]["security_id"])]


def _price_hashes(market: Market) -> np.ndarray:
    """Return a hash of each day's prices, which does not depend on the securities that have none that day."""
    ids, days = hash_array(market.ids), market.axes.days[:-1].view(np.uint64)
    sums = np.zeros(len(days), np.uint64)
    for start in range(0, len(days), _DAYS_AT_ONCE):
        rows = slice(start, min(start + _DAYS_AT_ONCE, len(days)))
        cells = hash_array((market.close[rows].view(np.uint64) ^ ids).ravel())
        volumes = np.uint64(0) if market.volume is None else market.volume[rows].view(np.uint64).ravel()
        sums[rows] = (hash_array(cells ^ volumes).reshape(-1, len(ids)) * market.traded[rows]).sum(axis=1)
    return hash_array(sums ^ days) + (np.arange(len(days)) >= market.inputs.prices.volume_from)


@cache
def _code_hash(packages: frozenset[str]) -> str:
    """Return the hash of a plug-in's source."""
    return hash_of([hashlib.sha256(path.read_bytes()).digest() for path in source_files(packages)])
