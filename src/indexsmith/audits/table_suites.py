"""This module holds the input tables' own columns to the audits' thresholds, as suites for the Data Docs.

A check allows for more than an expectation can, such as a halt or an acknowledgement. So a row that fails here warns
only while a warning of its kind is open, and is otherwise only noted.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from indexsmith.audits.auditor import Expectation, Suite
from indexsmith.audits.checks.currencies import PER_DOLLAR
from indexsmith.audits.checks.ranges import UNLIKELY_ABOVE
from indexsmith.audits.thresholds import Thresholds
from indexsmith.inputs.schema import TABLES
from indexsmith.market.actions import EXITS
from indexsmith.market.market import Market

_Rule = tuple[tuple[str, ...], str, str, dict[str, Any]]
"""The kinds of finding that it goes with, its description, its type and its arguments."""


def table_suites(market: Market, open_kinds: Collection[str]) -> Iterator[Suite]:
    """Yield a suite for each input table that has rows to test. `open_kinds` are the kinds with open warnings."""
    for name, description, rows, keys, rules in _tables(market, Thresholds.of(market.settings)):
        expectations = [
            Expectation(
                f"{name}.{number}", said, kind, arguments, "warning" if set(kinds) & set(open_kinds) else "info"
            )
            for number, (kinds, said, kind, arguments) in enumerate(rules)
        ]
        if len(rows):
            yield Suite(name, description, rows, keys, expectations)


def _tables(market: Market, limits: Thresholds) -> Iterator[tuple[str, str, pd.DataFrame, Sequence[str], list[_Rule]]]:
    """Yield the name, description, rows, keys and rules of each table's suite."""
    tables, last = market.inputs.tables, market.axes.last
    due = market.traded[max(last - int(limits.stale_days), 0) : last + 1].any(axis=0) & (market.ended > last)
    latest = {
        "security_id": market.ids,
        "date": market.last_date,
        "close": np.where(market.traded[last], market.close[last], np.nan),
        "opening_price": market.opening_prices(last) if last else np.nan,
    }
    gaps = ("carried_price", "blank_close", "thin_day", "missing_day", "close_set_aside")
    has_close = gaps, "Each has a close.", "expect_column_values_to_not_be_null", {"column": "close"}
    moves = _near(("big_move", "unit_error", "action_without_move"), "close", "opening_price", limits)
    about = "The latest close of each security that traded lately."
    yield "prices", about, pd.DataFrame(latest)[due], ["security_id", "date"], [has_close, moves]

    exits = market.actions[market.actions["type"].isin(EXITS) & (market.actions["own_price"] > 0)]
    last_close = market.close[np.minimum(exits["row"] - 1, last), exits["column"].to_numpy()]
    keys = ["security_id", "ex_date", "type"]
    rows = exits[keys].assign(exit_price=exits["own_price"], last_close=last_close)
    about = "The exits that have a price, in their security's currency."
    yield "corporate_actions", about, rows, keys, [_near(("unlikely_price",), "exit_price", "last_close", limits)]

    keys, rates = ["date", "currency"], tables["fx_rates"]
    rates = rates[
        rates["currency"].isin(PER_DOLLAR.keys() & set(tables["securities"]["currency"].replace("GBp", "GBP")))
    ]
    bounds = np.array([PER_DOLLAR[each] for each in rates["currency"]]).reshape(-1, 2)
    rows = rates[[*keys, "rate"]].assign(lowest=1 / bounds[:, 1], highest=1 / bounds[:, 0])
    ordered = "expect_column_pair_values_a_to_be_greater_than_b"
    kinds = ("unlikely_rate", "unit_error")
    yield "fx_rates", "The rates of the currencies that securities are quoted in.", rows, keys, [
        (kinds, "No rate is implausibly low.", ordered, {"column_A": "rate", "column_B": "lowest"}),
        (kinds, "No rate is implausibly high.", ordered, {"column_A": "highest", "column_B": "rate"}),
    ]  # fmt: skip

    for name, column, most in UNLIKELY_ABOVE:
        arguments = {"column": column, "max_value": most}
        rule = ("out_of_range",), f"{column} is at most {most:g}.", "expect_column_values_to_be_between", arguments
        keys = list(TABLES[name].keys)
        yield name, f"A row: {TABLES[name].description.lower()}.", tables[name][[*keys, column]], keys, [rule]


def _near(kinds: tuple[str, ...], column: str, other: str, limits: Thresholds) -> _Rule:
    """Return the rule that one column is less than a big move away from another."""
    arguments = {"tolerance": limits.big_move, "ignore_row_if": "either_value_is_missing"}
    description = f"{column} is within {limits.big_move:.0%} of {other}."
    return (
        kinds,
        description,
        "expect_column_pair_values_to_be_close",
        {"column_A": column, "column_B": other, **arguments},
    )
