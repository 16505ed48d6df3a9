"""This module works out opening prices: the previous close, adjusted for the day's corporate actions.

1. Sum each security's actions of one day into one record.
2. Walk the days. A security without a price closes at its opening price, which the next day starts from.
3. Every record then knows its previous close and its opening price.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Flags, Floats, Ints
from indexsmith.core.errors import Problem
from indexsmith.inputs.model import problems_in
from indexsmith.market.actions import EXITS
from indexsmith.market.axes import Axes
from indexsmith.market.rates import ExchangeRates


@dataclass(frozen=True)
class Adjustments:
    """`Adjustments` has one record for each day and security with an action, in that order.

    Amounts are per share before the split.
    """

    row: Ints
    security: Ints
    previous: Floats
    opening: Floats
    dividend: Floats
    special: Floats
    split: Floats

    def between(self, after: int, up_to: int) -> slice:
        """Return the slice of the records after one row and up to another."""
        return slice(*self.row.searchsorted([after, up_to], "right"))


class _DayTerms:
    """The actions of each day and security, summed by what they do to the price."""

    def __init__(self, actions: pd.DataFrame, axes: Axes, fx: ExchangeRates) -> None:
        kind, self._fx = pd.Categorical(actions["type"]), fx
        amount, ratio, price = (actions[name].to_numpy(float) for name in ("own_amount", "ratio", "own_price"))
        cell = actions["row"].to_numpy() * len(axes.ids) + actions["column"].to_numpy()
        cells, self.record = np.unique(cell, return_inverse=True)
        self.row, self.security = np.divmod(cells, len(axes.ids))

        def total(chosen: Flags, values: Floats) -> Floats:
            """Return the sum of the chosen actions' values, for each day and security that has an action."""
            return np.bincount(self.record[chosen], values[chosen], len(cells)).astype(float)

        self.dividend = total(kind == "dividend", amount)
        self.special = total(kind == "special_dividend", amount)
        self.distributed = total(((kind == "spin_off") | (kind == "distribution")) & ~np.isnan(price), ratio * price)
        self.split = np.ones(len(cells))
        np.multiply.at(self.split, self.record[kind == "split"], ratio[kind == "split"])
        np.multiply.at(self.split, self.record[kind == "stock_dividend"], 1 + ratio[kind == "stock_dividend"])

        offered = (kind == "rights") & actions["transferable"].to_numpy(bool)
        self.offers = actions[offered]
        self.bought = axes.columns(self.offers["other_id"].where(pd.notna, self.offers["security_id"]))
        bought_cell = self.offers["row"].to_numpy() * len(axes.ids) + self.bought
        dividend = pd.Series(self.dividend, cells).reindex(bought_cell, fill_value=0.0).to_numpy()
        self._rights = self.record[offered], price[offered], ratio[offered], dividend

    def opening(self, records: Ints, close: Floats) -> Floats:
        """Return the opening price of each of these records.

        `records` must be in rising order, and `close` filled up to the day before them.
        """
        price = close[self.row[records] - 1, self.security[records]] - self.special[records] - self.distributed[records]
        offered_in, subscription, needed, dividend = self._rights
        for offer in np.flatnonzero(np.isin(offered_in, records)):
            record, bought = offered_in[offer], self.bought[offer]
            at, day_before, own = records.searchsorted(record), self.row[record] - 1, self.security[record]
            rate = self._fx.cross(day_before, self._fx.code[bought], self._fx.code[own])
            worth = ((price[at] if bought == own else close[day_before, bought]) - dividend[offer]) * rate
            price[at] -= max(0.0, (worth - subscription[offer]) / (needed[offer] + 1))
        return price / self.split[records]


def fill_closes(
    close: Floats, traded: Flags, actions: pd.DataFrame, axes: Axes, fx: ExchangeRates
) -> tuple[Adjustments, list[Problem]]:
    """Fill the gaps in `close` in place, and return the actions' adjustments and any problems with them."""
    actions = actions[(actions["row"] <= axes.next_open) & ~actions["type"].isin(EXITS)]
    terms = _DayTerms(actions, axes, fx)
    row, security, record = terms.row, terms.security, terms.record

    in_gaps = np.flatnonzero(~traded[row, security])
    gap_bounds = row[in_gaps].searchsorted(np.arange(len(close) + 1))
    for day in np.flatnonzero(~traded[1:].all(axis=1)) + 1:
        np.copyto(close[day], close[day - 1], where=~traded[day])
        if len(records := in_gaps[gap_bounds[day] : gap_bounds[day + 1]]):
            close[day, security[records]] = terms.opening(records, close)

    previous, opening = close[row - 1, security], terms.opening(np.arange(len(row)), close)
    problems = problems_in(
        terms.offers[(terms.bought < 0) | np.isnan(close[terms.offers["row"].to_numpy() - 1, terms.bought])],
        "other_id",
        "these rights buy {other_id}, which has no close before {ex_date}. Add its prices, or leave other_id blank if "
        "they buy {security_id} itself",
    )
    impossible = ((opening <= 0) & (previous > 0))[record] & ~actions["type"].isin(
        ["dividend", "split", "stock_dividend"]
    )
    culprits = actions[impossible].assign(previous=previous[record[impossible]], opening=opening[record[impossible]])
    for column, rows in culprits.groupby(np.where(culprits["type"] == "special_dividend", "amount", "price")):
        problems += problems_in(
            rows,
            column,
            "the actions of {ex_date} take {security_id} from a close of {previous:g} to an opening price of "
            "{opening:g}, which must be above 0. Check the figure and its currency",
        )
    return Adjustments(row, security, previous, opening, terms.dividend, terms.special, terms.split), problems
