"""The `holdings` table as baskets of index shares."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from indexsmith.arrays import Floats, Ints
from indexsmith.errors import Problem
from indexsmith.inputs.model import problems_in

if TYPE_CHECKING:
    from indexsmith.market.market import Market

NOTIONAL = 1e12
"""US dollars that a basket is worth when weights are turned into index shares."""


@dataclass(frozen=True)
class Basket:
    """Index shares that count from the open of row `effective`."""

    effective: int
    securities: Ints
    """In rising order."""
    shares: Floats
    reference: int | None = None
    """The close at which the shares were set. None if they are given as at the effective open."""
    divisor: float | None = None


def supplied_baskets(market: "Market") -> tuple[dict[str, list[Basket]], list[Problem]]:
    """Each supplied index's baskets up to the next open. Later ones wait."""
    table, axes = market.tables["holdings"], market.axes
    index_ids, dates = table["index_id"].to_numpy(), table["effective_date"].to_numpy()
    securities = axes.columns(table["security_id"])
    rows = np.maximum(axes.rows_on_or_after(dates), 1)
    starts = np.flatnonzero(np.r_[True, (index_ids[1:] != index_ids[:-1]) | (dates[1:] != dates[:-1])][: len(table)])

    # Of several baskets that fall on one trading day, the latest stands.
    standing = {
        (index_ids[a], int(rows[a])): slice(a, b) for a, b in zip(starts, [*starts[1:], len(table)], strict=False)
    }
    first_of_day = {(index_ids[a], int(rows[a])): a for a in starts[::-1]}
    baskets: dict[str, list[Basket]] = {index_id: [] for index_id, _ in standing}
    problems = []
    for (index_id, row), span in standing.items():
        unpriced = market.first_trade[securities[span]] >= row
        if row <= axes.last and unpriced.any():
            problems += problems_in(
                table[span][unpriced],
                "security_id",
                f"has no close before {axes.date(row)}, when its basket takes effect. Add prices, or correct the id",
            )
        elif row <= axes.next_open and not unpriced.any():
            # A basket that is replaced before it takes effect hands on its divisor.
            divisors = table["divisor"].iloc[first_of_day[index_id, row] : span.stop].dropna()
            divisor = float(divisors.iloc[-1]) if len(divisors) else None
            baskets[index_id].append(_basket(market, row, securities[span], table[span], divisor))
    return baskets, problems


def _basket(market: "Market", row: int, securities: Ints, given: pd.DataFrame, divisor: float | None) -> Basket:
    shares, weights = given["index_shares"].to_numpy(float), given["weight"].to_numpy(float)
    # Shares dated on or before the first close are those of that close, so the second day's actions apply to them.
    reference = 0 if given["effective_date"].iloc[0].date() <= market.first_date else None
    if np.isnan(shares).any():
        value = market.opening_prices(row)[securities] * market.fx.of(row - 1, securities)
        shares, reference = weights / weights.sum() * NOTIONAL / value, None
    order = securities.argsort()
    return Basket(row, securities[order], shares[order], reference, divisor)
