"""This module places corporate actions on the panels' axes, and finds those that take a security in or out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Flags, Floats, Ints
from indexsmith.core.errors import Problem
from indexsmith.inputs import vocabulary
from indexsmith.inputs.model import Inputs, problems_in
from indexsmith.market.axes import Axes
from indexsmith.market.rates import ExchangeRates

SPLITS = ("split", "stock_dividend")
ENDINGS, EXITS = vocabulary.ENDINGS, vocabulary.EXITS
BANKRUPT_PRICE = 0.00000001


def place_actions(inputs: Inputs, axes: Axes, first_trade: Ints, fx: ExchangeRates) -> pd.DataFrame:
    """Return the actions that count, in date order, with the `row` on which each applies and its security's `column`.

    `own_amount` and `own_price` are in the security's currency, at the previous day's rates.
    """
    table = inputs.tables["corporate_actions"]
    placed = table.assign(
        row=axes.rows_on_or_after(table["ex_date"].to_numpy()), column=axes.columns(table["security_id"])
    )
    # A company with no price yet may be spun off at the next open, and leave the day after.
    coming_exit = (placed["row"] > axes.next_open) & placed["type"].isin(EXITS)
    counts = (placed["column"] >= 0) & ((placed["row"] > first_trade[placed["column"]]) | coming_exit)
    placed = placed[counts].sort_values(["row", "column"], kind="stable", ignore_index=True)
    own = fx.code[placed["column"].to_numpy()]
    given_in = np.where(placed["currency"].isna(), own, fx.currencies.get_indexer(placed["currency"]))
    rate = fx.cross(np.minimum(placed["row"].to_numpy(), axes.next_open) - 1, given_in, own)
    return placed.assign(own_amount=placed["amount"] * rate, own_price=placed["price"] * rate)


def without_rates(actions: pd.DataFrame, axes: Axes) -> list[Problem]:
    """Return a problem for each currency that an action is given in before there is a rate for it."""
    lost = actions[["own_amount", "own_price"]].isna().to_numpy() & actions[["amount", "price"]].notna().to_numpy()
    return problems_in(
        actions[lost.any(axis=1) & (actions["row"] <= axes.next_open)].drop_duplicates("currency"),
        "currency",
        "fx_rates has no {currency} rate before {ex_date}, the first date that needs one. Add the rates",
    )


@dataclass(frozen=True)
class Exits:
    """`Exits` lists the securities that leave an index, in date order. `row` is the first day out."""

    row: Ints
    security: Ints
    price: Floats
    """The price that replaces the previous close; NaN to leave at the last sale."""
    presumed: Flags
    """The price is the nominal one of a bankrupt security that did not trade."""

    def between(self, after: int, up_to: int) -> range:
        """Return the positions of the exits after one row and up to another."""
        return range(*self.row.searchsorted([after, up_to], "right"))


def exits_from(actions: pd.DataFrame, traded: Flags) -> Exits:
    """Return these exit actions as `Exits`, with a nominal price for a bankrupt security that did not trade."""
    row, security = actions["row"].to_numpy(), actions["column"].to_numpy()
    price = actions["own_price"].to_numpy(float)
    halted = ~traded[np.minimum(row, len(traded)) - 1, security]
    presumed = (actions["type"].to_numpy() == "bankruptcy") & np.isnan(price) & halted
    # Later entries win: a stated price over a presumed one, and one stated for this index over both.
    order = np.lexsort((actions["index_id"].notna(), ~np.isnan(price), row))
    return Exits(row[order], security[order], np.where(presumed, BANKRUPT_PRICE, price)[order], presumed[order])


@dataclass(frozen=True)
class SpinOffs:
    """`SpinOffs` lists the spin-offs without a price, in date order."""

    row: Ints
    parent: Ints
    company: Ints
    ratio: Floats


def unpriced_spin_offs(actions: pd.DataFrame, axes: Axes) -> tuple[SpinOffs, list[Problem]]:
    """Return the spin-offs without a price, and a problem for each whose new company is not known."""
    rows = actions[(actions["type"] == "spin_off") & actions["price"].isna()]
    company = axes.columns(rows["other_id"])
    problems = problems_in(
        rows[(company < 0) & (rows["row"] <= axes.last)],
        "other_id",
        "this spin-off has no price, so the index must hold {other_id}, which has no prices. Add them, or give the "
        "when-issued price, or list it in securities if it has yet to trade",
    )
    known = rows[company >= 0]
    spin_offs = SpinOffs(
        known["row"].to_numpy(), known["column"].to_numpy(), company[company >= 0], known["ratio"].to_numpy()
    )
    return spin_offs, problems


def conflicting_exit_prices(exits: pd.DataFrame) -> list[Problem]:
    """Return a problem for each exit whose security leaves at another price too on that day."""
    priced = exits[exits["price"].notna()].fillna({"index_id": ""})
    prices = priced.groupby(["row", "column", "index_id"])["own_price"].transform("nunique")
    return problems_in(priced[prices > 1], "price", "{security_id} leaves at two different prices that day. Keep one")


def folded_into_closes(actions: pd.DataFrame, inputs: Inputs, axes: Axes) -> list[Problem]:
    """Return a problem for each action that adjusted closes already reflect, and that would count twice."""
    series = inputs.tables["price_series"][["security_id", "adjustment", "adjusted_to"]]
    joined = actions.merge(series[series["adjustment"] != "as_traded"], on="security_id")
    reflected = np.where(
        joined["adjustment"] == "fully_adjusted", ~joined["type"].isin(EXITS), joined["type"].isin(SPLITS)
    )
    covered = joined["ex_date"] <= joined["adjusted_to"].fillna(pd.Timestamp(axes.date(axes.last)))
    return problems_in(
        joined[reflected & covered],
        "type",
        "price_series says that the closes of {security_id} are {adjustment}, so this action is already in them. "
        "Remove it, or supply the closes as traded",
    )
