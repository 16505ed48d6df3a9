"""The input tables: their size, their span, and what is new in them."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from indexsmith.inputs.schema import TABLES
from indexsmith.market.market import Market
from indexsmith.operations.summaries import Row
from indexsmith.warehouse.access import Connection

_PREVIEW = 5


@dataclass(frozen=True)
class InputSummary:
    """One input table's number of rows, its first and last dates, and how it has changed."""

    rows: int
    dates: tuple[dt.date, dt.date] | None
    preview: list[Row]
    """The latest rows, without the columns that are blank in all of them."""
    added: int
    """Since the last publication. A corrected row is both added and replaced."""
    replaced: int


def input_summaries(db: Connection, market: Market, tables: Sequence[str]) -> dict[str, InputSummary]:
    """Return a summary of each of these input tables. The input must have been staged."""
    kept = " UNION ALL ".join(f"SELECT '{name}' AS name, added_in FROM work.kept_{name}" for name in tables)
    query = f"SELECT name, count(*) - count(added_in), count(added_in) FROM ({kept}) GROUP BY name"
    changed = {name: counts for name, *counts in db.execute(query).fetchall()}
    return {
        name: InputSummary(
            *(_describe_prices(market) if name == "prices" else _describe_table(market, name)),
            *changed.get(name, (0, 0)),
        )
        for name in tables
    }


_Described = tuple[int, tuple[dt.date, dt.date] | None, list[Row]]


def _describe_prices(market: Market) -> _Described:
    """Return the number of prices, their first and last dates, and a few of the last day's."""
    last = market.axes.last
    preview = [
        {"date": market.last_date, "security_id": market.ids[each], "close": float(market.close[last, each])}
        | ({} if market.volume is None else {"volume": float(market.volume[last, each])})
        for each in np.flatnonzero(market.traded[last])[:_PREVIEW]
    ]
    return int(np.count_nonzero(market.traded)), (market.first_date, market.last_date), preview


def _describe_table(market: Market, name: str) -> _Described:
    """Return an input table's number of rows, its first and last dates if it has any, and its latest rows."""
    rows, span, latest = market.inputs.given[name], None, np.arange(_PREVIEW)
    if rows.empty:
        return 0, None, []
    date_key = TABLES[name].date_key
    if date_key and not np.isnat(days := rows[date_key].to_numpy("datetime64[D]")).all():
        span = np.nanmin(days).item(), np.nanmax(days).item()
        latest = days.view(np.int64).argsort(kind="stable")[: -_PREVIEW - 1 : -1]
    preview = [
        {
            column: cell.date() if isinstance(cell, pd.Timestamp) else cell
            for column, cell in row.items()
            if not column.startswith("_") and pd.notna(cell)
        }
        for row in rows.iloc[latest[: len(rows)]].to_dict("records")
    ]
    return len(rows), span, preview
