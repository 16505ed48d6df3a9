"""The corporate actions that concern an index."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indexsmith.calculation.histories import Calculation
from indexsmith.calculation.tables.shared_columns import index_table
from indexsmith.core.arrays import Coded, Columns, Flags, Floats, Ints
from indexsmith.market.actions import EXITS
from indexsmith.market.market import NEVER, Market

NOTICE_DAYS = 30
"""Trading days beyond a holding for which its actions are kept, so that a notice can be written for any day."""
_AS_GIVEN: dict[str, type] = {
    **{"amount": float, "currency": object, "ratio": float, "price": float},
    **{"other_id": object, "input_file": object, "input_row": float},
}


def index_actions(calculation: Calculation) -> Columns:
    """Return the corporate actions on what an index holds, with the constituents that came or went without one.

    `applied` is false for an action on a security that was held shortly before, or is waiting to join.
    """
    market = calculation.market
    actions = market.cached("action_columns", lambda: _action_columns(market))
    concerns, applied = _relevant_and_applied(calculation, actions)
    ours = np.flatnonzero(concerns & _not_limited_to_another(calculation, actions["row"]))
    changes = sorted({(c.row, c.security, c.kind) for held in calculation.history.holdings for c in held.changes})
    row, security = (
        np.append(actions[name][ours], np.array([each[position] for each in changes], int))
        for position, name in enumerate(("row", "column"))
    )
    order = np.lexsort((security, row))

    def and_changes(values: NDArray[Any], theirs: Any) -> NDArray[Any]:
        """Return a column of the actions followed by that of the constituent changes, in the table's order."""
        return np.append(values, np.full(len(changes), theirs, values.dtype))[order]

    dates, factors = market.axes.dates(row[order]), (actions[name][ours] for name in ("row", "column", "is_exit"))
    columns: Columns = {
        "date": dates,
        "security_id": Coded(security[order], market.ids),
        "type": and_changes(actions["type"][ours], [kind for _, _, kind in changes]),
        **{name: and_changes(actions[name][ours], None) for name in _AS_GIVEN},
        "applied": and_changes(applied[ours], True),
        **{name: and_changes(values, np.nan) for name, values in _factors(calculation, *factors).items()},
        "ticker": market.facts.tickers(security[order], dates),
    }
    return index_table(calculation, columns)


def _action_columns(market: Market) -> dict[str, NDArray[Any]]:
    """Return the market's corporate actions as arrays, by column."""
    table = market.actions.rename(columns={"_file": "input_file", "_row": "input_row"})
    kinds = {"row": int, "column": int, "type": object, **_AS_GIVEN}
    columns = {name: table[name].to_numpy(kind) for name, kind in kinds.items()}
    return columns | {"is_exit": table["type"].isin(EXITS).to_numpy()}


def _relevant_and_applied(calculation: Calculation, actions: dict[str, NDArray[Any]]) -> tuple[Flags, Flags]:
    """Return whether each action is on a security held or about to be, and whether it acted on the index."""
    market, row, security, is_exit = calculation.market, actions["row"], actions["column"], actions["is_exit"]

    def actions_on(securities: Ints, first_row: int, last_row: int) -> Ints:
        """Return the positions of these securities' actions, from `first_row` to `NOTICE_DAYS` after `last_row`."""
        start, stop = row.searchsorted([first_row, last_row + NOTICE_DAYS])
        among = np.zeros(len(market.ids) + 1, bool)  # The last is for a security that has no prices.
        among[securities] = True
        return start + among[security[start:stop]].nonzero()[0]

    concerns, applied = np.zeros((2, len(row)), bool)
    for holding in calculation.history.holdings:
        concerns[ours := actions_on(holding.securities, holding.chosen + 1, holding.stop)] = True
        # An exit acts on what was held the day before, or on a review that is still waiting.
        day, position = row[ours] - is_exit[ours] - holding.start, holding.securities.searchsorted(security[ours])
        within = np.minimum(np.maximum(day, 0), len(holding.shares) - 1)
        applied[ours] |= np.where(day < 0, is_exit[ours], (day == within) & (holding.shares[within, position] != 0))
    # Holdings know when their own review was set. Those taken over from a parent do not know when they were announced.
    for pro_forma in calculation.pro_formas(0 if calculation.index.parent_ids() else market.axes.next_open):
        for holding in pro_forma.holdings:
            concerns[
                actions_on(holding.securities, holding.start + 1, market.axes.row(pro_forma.review.effective_date))
            ] = True
    return concerns, applied


def _factors(calculation: Calculation, row: Ints, security: Ints, is_exit: Flags) -> dict[str, Floats]:
    """Return the factors by which each day's actions together multiply a security's price and index shares.

    After the next open, they are known only where they need no price: for splits and ordinary dividends.
    """
    events, width = calculation.market.adjustments, len(calculation.market.ids)
    known = ~is_exit & (row <= calculation.market.axes.next_open)
    keys = calculation.market.cached("adjustment_keys", lambda: events.row * width + events.security)
    record = keys.searchsorted(row[known] * width + security[known])
    kept = events.previous[record]
    if calculation.history.decisions[-1].maintenance.specials_through_divisor:
        kept = kept - events.special[record]
    price, shares = np.full((2, len(row)), np.nan)
    price[known], shares[known] = events.opening[record] / events.previous[record], kept / events.opening[record]
    if (later := ~is_exit & ~known).any():
        splits = calculation.market.cached("later_splits", lambda: _later_splits(calculation.market))
        shares[later] = splits.reindex(row[later] * width + security[later])
        price[later] = 1 / shares[later]
    return {"price_factor": price, "share_factor": shares}


def _later_splits(market: Market) -> pd.Series:
    """Return the share factor of each security and day after the next open. It is NaN if it needs a price."""
    later = market.actions[(market.actions["row"] > market.axes.next_open) & ~market.actions["type"].isin(EXITS)]
    kinds = [later["type"] == each for each in ("split", "stock_dividend", "dividend")]
    factors = pd.Series(np.select(kinds, [later["ratio"], 1 + later["ratio"], 1.0], np.nan), later.index)
    return factors.groupby(later["row"] * len(market.ids) + later["column"]).agg(lambda each: each.prod(skipna=False))


def _not_limited_to_another(calculation: Calculation, row: Ints) -> Flags:
    """Return whether each action applies to this index, and is not a removal from another one only.

    A removal from a parent counts from the day that parent is chosen until the next takes over.
    """
    market, limited_to = calculation.market, calculation.market.actions["index_id"].to_numpy()
    ours = market.cached("unlimited_actions", lambda: pd.isna(limited_to)).copy()
    limited = np.flatnonzero(~ours)
    ours[limited] = limited_to[limited] == calculation.index.index_id
    choices = [(each.follows, each.basket) for each in calculation.history.decisions if each.follows and each.basket]
    for (parent, basket), stop in zip(choices, [*(later.effective for _, later in choices[1:]), NEVER], strict=False):
        assert basket.reference is not None
        ours[limited] |= (limited_to[limited] == parent) & (row[limited] > basket.reference) & (row[limited] <= stop)
    return ours
