"""This module turns the `holdings` table into baskets of index shares."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Floats, Ints
from indexsmith.core.errors import Problem
from indexsmith.inputs.model import problems_in
from indexsmith.market.axes import Axes

NOTIONAL = 1e12
"""US dollars that a basket is worth when weights are turned into index shares."""


@dataclass(frozen=True)
class Basket:
    """A basket is the index shares that count from the open of row `effective`."""

    effective: int
    securities: Ints
    """In rising order."""
    shares: Floats
    reference: int | None = None
    """The close at which the shares were set. None if they are given as at the effective open."""
    divisor: float | None = None
    weights: Floats | None = None
    """If it was supplied as weights. Its shares are then unknown until the close before it takes effect."""
    stand_in: bool = False
    """Whoever supplied it says that it is not the published basket."""


def supplied_baskets(
    table: pd.DataFrame, axes: Axes, first_trade: Ints, opening_values: Callable[[int], Floats]
) -> tuple[dict[str, list[Basket]], dict[str, list[Basket]], list[Problem]]:
    """Return each supplied index's baskets up to the next open, the baskets still to come, and any problems.

    `opening_values` gives a row's opening prices in dollars.
    """
    index_ids, dates = table["index_id"].to_numpy(), table["effective_date"].to_numpy()
    securities, is_stand_in = axes.columns(table["security_id"]), table["basis"].to_numpy() == "stand_in"
    shares, weights, divisors = (table[name].to_numpy(float) for name in ("index_shares", "weight", "divisor"))
    starts = np.flatnonzero(np.r_[True, (index_ids[1:] != index_ids[:-1]) | (dates[1:] != dates[:-1])][: len(table)])
    days = list(zip(index_ids[starts], np.maximum(axes.rows_on_or_after(dates[starts]), 1).tolist(), strict=True))

    def as_given(row: int, span: slice) -> Basket:
        """Return these rows of `holdings` as a basket, before any weights are turned into shares."""
        order = span.start + securities[span].argsort()
        basket = Basket(row, securities[order], shares[order], stand_in=bool(is_stand_in[span].any()))
        if np.isnan(basket.shares).any():
            return replace(basket, weights=weights[order] / weights[span].sum())
        # Shares dated on or before the first close are that close's, so the second day's actions apply to them.
        return replace(basket, reference=0) if dates[span.start] <= axes.days[0] else basket

    # Of several baskets that fall on one trading day, the latest is used.
    latest_of_day = dict(zip(days, map(slice, starts, [*starts[1:], len(table)]), strict=True))
    first_of_day = dict(zip(days[::-1], starts[::-1], strict=True))
    baskets: dict[str, list[Basket]] = {index_id: [] for index_id, _ in latest_of_day}
    waiting: dict[str, list[Basket]] = {index_id: [] for index_id, _ in latest_of_day}
    problems = []
    for (index_id, row), span in latest_of_day.items():
        basket, unpriced = as_given(row, span), first_trade[securities[span]] >= row
        if row <= axes.last and unpriced.any():
            problems += problems_in(
                table[span][unpriced],
                "security_id",
                f"has no close before {axes.date(row)}, when its basket takes effect. Add prices, or correct the id",
            )
        elif row <= axes.next_open and not unpriced.any():
            if basket.weights is not None:
                basket = replace(basket, shares=basket.weights * NOTIONAL / opening_values(row)[basket.securities])
            # A basket that is replaced before it takes effect hands on its divisor.
            given = divisors[first_of_day[index_id, row] : span.stop]
            given = given[~np.isnan(given)]
            baskets[index_id].append(replace(basket, divisor=float(given[-1])) if len(given) else basket)
        else:
            waiting[index_id].append(basket)
    return baskets, waiting, problems
