"""These checks find actions that have no effect, because their security has left the index by then."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from indexsmith.audits.checks.evidence import Evidence, records
from indexsmith.core.findings import DAILY_MOVE, Finding, Severity
from indexsmith.market.actions import ENDINGS, EXITS, SPLITS


def actions_after_exit(evidence: Evidence) -> Iterator[Finding]:
    """Find each action on or after its security's exit, and give the exit price that would include it."""
    pairs = _exits_and_later_rows(evidence)
    for _, group in pairs.groupby(["column", "row exit", "index_id exit"], dropna=False):
        rows = records(group)
        leaves_at = _exit_price(evidence, rows[0])
        yield from _later_exits(evidence, [row for row in rows if row["type"] in EXITS], leaves_at)
        yield from _lost_entitlements(evidence, [row for row in rows if row["type"] not in EXITS], leaves_at)


def _exits_and_later_rows(evidence: Evidence) -> pd.DataFrame:
    """Return each exit paired with its security's actions of that day and after. The exit's columns end in ` exit`."""
    exits, actions = evidence.exits, evidence.actions
    # A security that trades on after a removal goes on having actions, which other indexes may need.
    is_final = exits["type"].isin(ENDINGS) | (exits["row"] >= evidence.last_trade[exits["column"]])
    exits = exits.assign(final=is_final & exits["index_id"].isna()).sort_values(["row", "price"], kind="stable")
    first_final = exits[exits["final"]].drop_duplicates("column")
    still_there = exits["row"] < exits["column"].map(first_final.set_index("column")["row"]).fillna(math.inf)
    exits = pd.concat([first_final, exits[still_there & exits["price"].notna()]])
    since = np.full(len(evidence.market.ids), np.inf)
    np.minimum.at(since, exits["column"].to_numpy(), exits["row"].to_numpy())
    pairs = actions[actions["row"] >= since[actions["column"]]].merge(exits, on="column", suffixes=("", " exit"))
    days, is_exit = pairs["row"] - pairs["row exit"], pairs["type"].isin(EXITS)
    # `outside_life` and `trades_after_exit` have the others that come much later.
    is_near = days <= evidence.limits.stale_days
    never_traded_again = pairs["row exit"] >= evidence.last_trade[pairs["column"]]
    later = pairs["final"] & (days > 0) & (is_near | (is_exit & never_traded_again))
    return pairs[later | ((days == 0) & ~is_exit)]


def _exit_price(evidence: Evidence, pair: Any) -> float:
    """Return what the security leaves at, in its own currency."""
    if not math.isnan(pair["own_price exit"]):
        return pair["own_price exit"]
    day_before = pair["row exit"] - 1
    halted = day_before <= evidence.axes.last and not evidence.market.traded[day_before, pair["column"]]
    return 0.0 if halted and pair["type exit"] == "bankruptcy" else pair["previous exit"]


def _later_exits(evidence: Evidence, pairs: list[Any], leaves_at: float) -> Iterator[Finding]:
    """Yield a warning for each later exit whose price differs from the one that the security leaves at."""
    for pair in pairs:
        price = 0.0 if pair["type"] == "bankruptcy" and math.isnan(pair["price"]) else pair["own_price"]
        # A bankruptcy without a price only says that it is worthless if nothing else gives it a price.
        if math.isnan(price) or (math.isnan(pair["price"]) and not math.isnan(pair["price exit"])):
            continue
        if (doubt := abs(price - leaves_at) / pair["previous exit"]) > 1e-6:
            remedy = f"To leave at this row's price, give that exit the price {_price_text(evidence, pair, price)}"
            yield _finding(evidence, pair, leaves_at, remedy, doubt)


def _lost_entitlements(evidence: Evidence, pairs: list[Any], leaves_at: float) -> Iterator[Finding]:
    """Yield a finding for each dividend or other entitlement that falls after an exit.

    An exit price replaces the close of the day before, so it must include all that holders get from then on.
    """
    pairs = [pair for pair in pairs if evidence.paid_per_share(pair) != 0]
    if not pairs:
        return
    close, is_priced = pairs[0]["previous exit"], not math.isnan(pairs[0]["price exit"])
    including = leaves_at * math.prod(pair["factor"] for pair in pairs)
    including += sum(evidence.paid_per_share(pair) for pair in pairs if pair["type"] not in SPLITS)
    severity: Severity = "warning"
    if not is_priced and leaves_at == close:
        # Whoever paid the last close was still entitled, so adding to it would count the entitlement twice.
        remedy = (
            "That is its last close, which includes this already. Take this row out; or give that exit the price "
            f"that holders get in all, which at that close is {_price_text(evidence, pairs[0], close)}"
        )
        doubt = 0.0
    elif math.isnan(including):
        remedy, doubt = "Add its value per share to that exit's price, and take this row out", DAILY_MOVE
    elif is_priced and abs(leaves_at - close) < abs(including - leaves_at) / 2:
        remedy, doubt, severity = "That is near the last close, so it seems to include this already", 0.0, "info"
    else:
        remedy = (
            f"If holders get this as well, give that exit the price {_price_text(evidence, pairs[0], including)}. "
            "Either way, take this row out"
        )
        doubt = abs(including - leaves_at) / close
    for pair in pairs:
        yield _finding(evidence, pair, leaves_at, remedy, doubt, severity)


def _price_text(evidence: Evidence, pair: Any, price: float) -> str:
    """Return a price as text, naming the security's currency if the exit's row has another."""
    currency = evidence.market.securities.currency[pair["column"]]
    return f"{price:.6g}" if pair["currency exit"] in (None, currency) else f"{price:.6g} {currency}"


def _finding(
    evidence: Evidence, pair: Any, leaves_at: float, remedy: str, doubt: float, severity: Severity = "warning"
) -> Finding:
    """Return the finding that one action has no effect because of an exit."""
    message = (
        f"{evidence.place(pair)}: this {pair['type']} has no effect, because the security leaves at "
        f"{_price_text(evidence, pair, leaves_at)} by the {pair['type exit']} of {pair['ex_date exit'].date()} "
        f"({evidence.place(pair, ' exit')}). {remedy}"
    )
    return Finding(
        "action_after_exit",
        message,
        pair["security_id"],
        pair["ex_date"].date(),
        pair["index_id exit"],
        severity,
        size=doubt,
        level_date=evidence.day(pair["row exit"] - 1),
    )
