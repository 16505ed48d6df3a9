"""The tables with one row for each day and security held."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from indexsmith.calculation.histories import Calculation
from indexsmith.calculation.tables.shared_columns import concatenated, index_table
from indexsmith.core.arrays import Coded, Columns
from indexsmith.engine.holdings import Holding
from indexsmith.engine.valuation import Valuation
from indexsmith.market.market import Market

_PER_SHARE = ("close", "opening_price", "dividend", "net_dividend", "withheld")
_COLUMNS = {
    "row": int,
    "security": int,
    **dict.fromkeys(("index_shares", "fx_rate", "opening_fx_rate", *_PER_SHARE), float),
}


def constituents(calculation: Calculation, from_row: int = 0) -> Columns:
    """Return the `constituents` table from a row on: each security held at each close."""
    market = calculation.market
    held = _positions(market, calculation.history.holdings, from_row, market.axes.next_open)
    return (
        index_table(calculation, _closing_columns(market, held), held["row"])
        | _opening_columns(held)
        | _ticker_and_carried(market, held)
    )


def next_open(calculation: Calculation) -> Columns:
    """Return the holdings at the next open, and any exit price that will replace that day's close."""
    market, holdings, row = calculation.market, calculation.history.holdings, calculation.market.axes.next_open
    held = _positions(market, holdings, row, row + 1)
    leaving = {int(h.securities[each.position]): each for h in holdings for each in h.exit_prices if each.row == row}
    exits = [leaving.get(security) for security in held["security"]]
    columns = _closing_columns(market, held) | _opening_columns(held)
    columns["exit_price"] = np.array([each.price if each else np.nan for each in exits], float)
    columns["exit_unless_traded"] = np.array([bool(each and each.presumed) for each in exits], bool)
    table = index_table(calculation, columns | _ticker_and_carried(market, held))
    return {name: each for name, each in table.items() if name not in ("close", "fx_rate", "carried")}


def pro_forma(calculation: Calculation, from_row: int = 0) -> Columns:
    """Return the `pro_forma` table from a row on: what each coming review would hold at each close."""
    market, parts = calculation.market, []
    for each in calculation.pro_formas(from_row):
        held = _positions(market, each.holdings, from_row, market.axes.next_open)
        parts.append(held | {"effective": np.full(len(held["row"]), np.datetime64(each.review.effective_date))})
    held = concatenated(parts, _COLUMNS | {"weight": float, "effective": "M8[D]"})
    return index_table(
        calculation,
        {"effective_date": held["effective"], **_closing_columns(market, held), **_ticker_and_carried(market, held)},
    )


def _closing_columns(market: Market, held: dict[str, Any]) -> dict[str, Any]:
    """Return the columns that describe each position at the close."""
    return {
        "date": market.axes.days[held["row"]],
        "security_id": Coded(held["security"], market.ids),
        "index_shares": held["index_shares"],
        "close": held["close"],
        "currency": Coded(market.fx.code[held["security"]], np.array(market.fx.currencies, object)),
        "fx_rate": held["fx_rate"],
        "weight": held["weight"],
    }


def _ticker_and_carried(market: Market, held: dict[str, Any]) -> dict[str, Any]:
    """Return each position's ticker that day, and whether its close was carried from an earlier day."""
    ticker = market.facts.tickers(held["security"], market.axes.days[held["row"]])
    return {"ticker": ticker, "carried": ~market.traded[held["row"], held["security"]]}


def _opening_columns(held: dict[str, Any]) -> dict[str, Any]:
    """Return the columns that describe each position at the open, with the day's payments."""
    return {name: held[name] for name in ("opening_price", "opening_fx_rate", "dividend", "net_dividend", "withheld")}


def _positions(market: Market, holdings: Sequence[Holding], start: int, stop: int) -> dict[str, Any]:
    """Return a row for each day and security held over a span of rows, in that order, with its closing weight."""
    parts = []
    for whole in holdings:
        if max(start, whole.start) >= min(stop, whole.stop):
            continue
        holding = whole.during(start, stop)
        value, held = Valuation(market, holding), holding.shares != 0
        day, position = held.nonzero()
        panels = {"index_shares": holding.shares, "close": value.close, "opening_price": value.opening}
        panels |= {"fx_rate": value.fx, "opening_fx_rate": value.opening_fx, **value.per_share()}
        cells = {name: panel[held] for name, panel in panels.items()}
        parts.append(cells | {"row": holding.start + day, "security": holding.securities[position]})
    columns = concatenated(parts, _COLUMNS)
    if any(holding.spun_off_by is not None for holding in holdings):
        columns = _merge_lots(columns, len(market.ids))
    worth = columns["index_shares"] * columns["close"] * columns["fx_rate"]
    total = np.bincount(columns["row"], worth)[columns["row"]]
    return columns | {"weight": np.divide(worth, total, out=np.zeros(len(worth)), where=total != 0)}


def _merge_lots(columns: dict[str, Any], security_count: int) -> dict[str, Any]:
    """Return the positions with one row for each day and security.

    A company that is spun off while already held has two lots, which get the mean of their prices.
    """
    key = columns["row"] * security_count + columns["security"]
    order = key.argsort(kind="stable")
    columns, first = (
        {name: values[order] for name, values in columns.items()},
        np.flatnonzero(np.diff(key[order], prepend=-1)),
    )
    if len(first) == len(key):
        return columns
    merged = {name: values[first] for name, values in columns.items()}
    merged["index_shares"] = np.add.reduceat(columns["index_shares"], first)
    doubled = np.diff(first, append=len(key)) > 1
    for name in _PER_SHARE:
        mean = np.add.reduceat(columns[name] * columns["index_shares"], first) / merged["index_shares"]
        merged[name] = np.where(doubled, mean, merged[name])
    return merged
