"""Opening prices: the previous close, adjusted for the day's corporate actions.

1. Sum each security's actions of one day into one record.
2. Walk the days. A security without a price closes at its opening price, which the next day starts from.
3. Every record then knows its previous close and its opening price.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from indexsmith.arrays import Flags, Floats, Ints
from indexsmith.errors import Problem
from indexsmith.inputs.model import problems_in
from indexsmith.market.actions import EXITS
from indexsmith.market.axes import Axes
from indexsmith.market.rates import ExchangeRates


@dataclass(frozen=True)
class Adjustments:
    """One record for each day and security with an action, in that order. Amounts are per share before the split."""

    row: Ints
    security: Ints
    previous: Floats
    opening: Floats
    dividend: Floats
    special: Floats
    split: Floats

    def between(self, after: int, up_to: int) -> slice:
        return slice(*self.row.searchsorted([after, up_to], "right"))


class _DayTerms:
    """The actions of each record, summed by what they do to the price."""

    def __init__(self, actions: pd.DataFrame, amount: Floats, record: Ints, count: int) -> None:
        kind = pd.Categorical(actions["type"])
        ratio, price = actions["ratio"].to_numpy(float), actions["price"].to_numpy(float)

        def total(chosen: Flags, values: Floats) -> Floats:
            return np.bincount(record[chosen], values[chosen], count).astype(float)

        self.dividend = total(kind == "dividend", amount)
        self.special = total(kind == "special_dividend", amount)
        self.distributed = total(((kind == "spin_off") | (kind == "distribution")) & ~np.isnan(price), ratio * price)
        self.split = np.ones(count)
        np.multiply.at(self.split, record[kind == "split"], ratio[kind == "split"])
        np.multiply.at(self.split, record[kind == "stock_dividend"], 1 + ratio[kind == "stock_dividend"])
        offered = np.flatnonzero((kind == "rights") & actions["transferable"].to_numpy(bool))
        self._rights = record[offered], price[offered], ratio[offered]

    def opening(self, records: Ints, previous: Floats) -> Floats:
        """`records` is in rising order."""
        price = previous - self.special[records] - self.distributed[records]
        offered_in, subscription, needed = self._rights
        for offer in np.flatnonzero(np.isin(offered_in, records)):
            at = records.searchsorted(offered_in[offer])
            discount = price[at] - subscription[offer] - self.dividend[offered_in[offer]]
            price[at] -= max(0.0, discount / (needed[offer] + 1))
        return price / self.split[records]


def fill_closes(
    close: Floats, traded: Flags, actions: pd.DataFrame, axes: Axes, fx: ExchangeRates
) -> tuple[Adjustments, list[Problem]]:
    """Fill the gaps in `close` in place, and return what the actions did."""
    actions = actions[(actions["row"] <= axes.next_open) & ~actions["type"].isin(EXITS)]
    amount, problems = _in_own_currency(actions, fx)
    cells, record = np.unique(
        actions["row"].to_numpy() * len(axes.ids) + actions["column"].to_numpy(), return_inverse=True
    )
    row, security = np.divmod(cells, len(axes.ids))
    terms = _DayTerms(actions, amount, record, len(cells))

    in_gaps = np.flatnonzero(~traded[row, security])
    gap_bounds = row[in_gaps].searchsorted(np.arange(len(close) + 1))
    for day in np.flatnonzero(~traded[1:].all(axis=1)) + 1:
        np.copyto(close[day], close[day - 1], where=~traded[day])
        if len(records := in_gaps[gap_bounds[day] : gap_bounds[day + 1]]):
            close[day, security[records]] = terms.opening(records, close[day - 1, security[records]])

    previous = close[row - 1, security]
    opening = terms.opening(np.arange(len(cells)), previous)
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


def _in_own_currency(actions: pd.DataFrame, fx: ExchangeRates) -> tuple[Floats, list[Problem]]:
    """Amounts in each security's own currency, at the previous day's rates."""
    own = fx.code[actions["column"].to_numpy()]
    paid_in = np.where(actions["currency"].isna(), own, fx.currencies.get_indexer(actions["currency"]))
    day_before = actions["row"].to_numpy() - 1
    rate = np.where(paid_in == own, 1.0, fx.panel[day_before, paid_in] / fx.panel[day_before, own])
    no_rate = np.isnan(fx.panel[day_before, paid_in]) & (paid_in != own) & actions["amount"].notna()
    problems = problems_in(
        actions[no_rate].drop_duplicates("currency"),
        "currency",
        "fx_rates has no {currency} rate before {ex_date}, the first date that needs one. Add the rates",
    )
    return actions["amount"].to_numpy(float) * rate, problems
