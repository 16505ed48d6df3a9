"""This module says whether each index can be calculated, and how well each table covers its securities."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from indexsmith.audits.in_memory import TrialCalculation
from indexsmith.audits.thresholds import Thresholds
from indexsmith.core.arrays import Flags, Ints
from indexsmith.core.trading_days import add_months
from indexsmith.inputs.schema import TABLES
from indexsmith.market.market import Market
from indexsmith.methodologies.catalogue import indexes_of, parents_first
from indexsmith.methodologies.index import Index

_ENOUGH = 0.8
_CURRENT_FOR_MONTHS = {"corporate_actions": 12, "fundamentals": 18, "vendor_scores": 1, "funds": 12}
"""How old a security's latest row may be for the table to count as covering it."""


@dataclass(frozen=True)
class Readiness:
    """`Readiness` says whether one index can be calculated, and what its input lacks at the last close."""

    index_id: str
    why_not: str | None
    """None if it can be calculated."""
    draws_on: str
    size: int | None = None
    coverage: dict[str, float] = field(default_factory=dict)
    """For each table that it reads, the share of those securities that the table has something current for."""
    gaps: tuple[str, ...] = ()
    """The tables that it lacks, as `memberships (NAME)` for a universe, or that cover too little."""


def readiness(trial: TrialCalculation) -> list[Readiness]:
    """Return the readiness of each index in a trial calculation."""
    market, indexes = trial.market, indexes_of(trial.market)
    covered, found = _covered(market), []
    for index_id, index in indexes.items():
        family = [indexes[each] for each in parents_first([index_id], indexes, market.supplied_ids)]
        gaps = [table for each in family if each.index_id not in market.supplied_ids for table in each.lacks(market)]
        why_not, (draws_on, securities) = trial.skipped.get(index_id), _source_of_securities(market, index)
        coverage = {}
        if securities is not None and len(securities):
            coverage = {table: float(covered[table][securities].mean()) for table in _tables_read_by(market, index)}
        needed = ("prices", "fundamentals", "funds", *(() if index_id in market.supplied_ids else ("securities",)))
        gaps += [table for table, share in coverage.items() if table in needed and share < _ENOUGH]
        if why_not and not gaps:
            gaps = ["prices"] if "prices" in why_not else []
        elif not why_not and "financing_rates" in index.reads and market.inputs.tables["financing_rates"].empty:
            gaps.append("financing_rates")
        size = None if securities is None else len(securities)
        found.append(Readiness(index_id, why_not, draws_on, size, coverage, tuple(dict.fromkeys(gaps))))
    return found


def _source_of_securities(market: Market, index: Index) -> tuple[str, Ints | None]:
    """Return what an index takes its securities from, in words, and those securities if it has any of its own."""
    tables, columns = market.inputs.tables, market.axes.columns
    if index.index_id in market.supplied_ids:
        rows = tables["holdings"][tables["holdings"]["index_id"] == index.index_id]
        return "holdings", columns(rows["security_id"][rows["effective_date"] == rows["effective_date"].max()])
    if parents := index.parent_ids():
        return parents[0] if len(parents) == 1 else f"{len(parents)} parents", None
    if universe := getattr(index, "universe", None):
        return universe, market.members(universe, market.last_date)
    if "funds" in index.reads:
        return "funds", columns(tables["funds"]["security_id"].unique())
    if listed := getattr(index, "securities", None):
        return "its list", columns(listed)
    return "all prices", np.flatnonzero(market.traded[market.axes.last])


def _tables_read_by(market: Market, index: Index) -> list[str]:
    """Return the tables whose coverage is shown for an index."""
    tables = ["prices", "securities", "corporate_actions"]
    if index.index_id in market.supplied_ids:
        return tables
    wanted = {
        "fundamentals": True,
        "vendor_scores": not market.inputs.tables["vendor_scores"].empty,
        "funds": True,
    }
    return tables + [table for table, is_wanted in wanted.items() if is_wanted and table in index.reads]


def _covered(market: Market) -> dict[str, Flags]:
    """Return, for each table, whether it has a recent enough row for each security."""
    tables, today, last = market.inputs.tables, market.last_date, market.axes.last
    days = int(Thresholds.of(market.settings).stale_days)
    covered: dict[str, Any] = {"prices": market.traded[max(last + 1 - days, 0) : last + 1].any(axis=0)}
    covered["securities"] = pd.Index(market.ids).isin(tables["securities"]["security_id"])
    for name, months in _CURRENT_FOR_MONTHS.items():
        rows, table = tables[name], TABLES[name]
        is_recent = rows[table.date_key] > pd.Timestamp(add_months(today, -months))
        is_known = rows[table.dated_by] <= pd.Timestamp(today)
        covered[name] = pd.Index(market.ids).isin(rows["security_id"][is_recent & is_known])
    return covered
