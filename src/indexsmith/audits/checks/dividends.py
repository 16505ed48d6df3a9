"""These checks judge each ordinary dividend against its payer's other dividends, and against the close."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from indexsmith.audits.checks.evidence import Evidence, records
from indexsmith.core.arrays import Floats
from indexsmith.core.findings import DAILY_MOVE, Finding
from indexsmith.files.rows import value_text

_YEAR = 280
"""In trading days, with some weeks to spare."""
_MOST_IN_A_YEAR = 13
_NEAR = 1.4
"""Dividends within this factor of each other follow one pattern."""
_OUT_OF_PATTERN = 3
_LEAST_DOUBT, _BEYOND_ANY_PATTERN = 0.005, 0.04
"""Of the close."""
_LEAST_SPLIT, _BEYOND_A_RAISE = 1.45, 2.5
"""A company may keep its dividend through a smaller split than the second, as a way to raise it."""


def unusual_dividends(evidence: Evidence) -> Iterator[Finding]:
    """Find a dividend that is several times its payer's others. A raise that lasts is not one.

    Unless the payer is steady, the excess must be a large part of the close.
    """
    paid = evidence.dividends
    amount, earlier, later = paid["comparable"].to_numpy(), _neighbours(paid, _MOST_IN_A_YEAR), _neighbours(paid, -4)
    # Early in a history, the dividends that follow have to show the pattern.
    pattern = np.where(np.isnan(earlier[2]), np.vstack([earlier[:1], later[:3]]), earlier[:4])
    largest = np.fmax(np.fmax.reduce(earlier, axis=0), later[0])
    suspect = np.flatnonzero((amount > 2 * largest) & ~np.isnan(earlier[0]) & (paid["row"] <= evidence.axes.last))
    usual = np.nanmedian(pattern[:, suspect], axis=0)
    steady = (np.abs(np.log(pattern[:, suspect] / usual)) < math.log(_NEAR)).sum(axis=0) >= 3
    rows = paid.iloc[suspect].assign(times=amount[suspect] / usual, steady=steady)
    for row in records(rows[rows["times"] >= _OUT_OF_PATTERN]):
        share = row["own_amount"] / row["previous"]
        excess, fall = share * (1 - 1 / row["times"]), evidence.fall(row["row"], row["column"])
        fell = fall > share / 2
        # A small one that the close bears out may be a raise, or a fund's payment at the year's end.
        is_fund = evidence.market.securities.type[row["column"]] == "etf"
        if row["steady"]:
            least = DAILY_MOVE if fell or is_fund else _LEAST_DOUBT
        else:
            least = 2 * _BEYOND_ANY_PATTERN if fell else _BEYOND_ANY_PATTERN
        if excess < least or (fell and is_fund):
            continue
        what_is_wrong = (
            f"{evidence.place(row)}: the dividend of {value_text(row['amount'])} is {row['times']:.3g} times the usual "
            f"{row['amount'] / row['times']:.4g}, and {share:.1%} of the close, which moved {-fall:+.1%}"
        )
        remedy = (
            "If it is a special dividend, or includes one, give that part the type special_dividend"
            if fell
            else "Check the amount, its unit and its ex_date. If it is a special dividend, correct the type"
        )
        yield evidence.about_action("unusual_dividend", f"{what_is_wrong}. {remedy}", row, excess)


def totals_beside_specials(evidence: Evidence) -> Iterator[Finding]:
    """Find a dividend that is the day's total, so that the special dividend beside it counts twice."""
    paid, actions = evidence.dividends, evidence.actions
    specials = actions[(actions["type"] == "special_dividend") & (actions["own_amount"] > 0)]
    usual = _neighbours(paid, 1)[0] * paid["own_amount"] / paid["comparable"]
    pairs = paid.assign(usual=usual).merge(specials, on=["row", "column"], suffixes=("", " special"))
    for row in records(pairs[pairs["own_amount"] > pairs["own_amount special"]]):
        total, special = row["own_amount"], row["own_amount special"]
        if total < _NEAR * row["usual"]:
            continue
        rest_is_usual = abs(math.log((total - special) / row["usual"])) < math.log(1.15)
        doubt, fall = special / row["previous"], evidence.fall(row["row"], row["column"])
        shows_once = abs(fall - total / row["previous"]) < doubt / 3
        if rest_is_usual or (shows_once and evidence.stands_out(doubt, row["row"], row["column"])):
            why = "the rest is its usual dividend" if rest_is_usual else "the close fell by about that much alone"
            message = (
                f"{evidence.place(row)} and {evidence.place(row, ' special')}: the dividend of "
                f"{value_text(row['amount'])} seems to include the special dividend of "
                f"{value_text(row['amount special'])}, as {why}. Both count. If it is the total, make the dividend "
                f"{row['amount'] * (1 - special / total):.6g}"
            )
            yield evidence.about_action("dividend_includes_special", message, row, doubt)


def adjusted_for_splits(evidence: Evidence) -> Iterator[Finding]:
    """Find a split that divides the close and leaves the dividend as it was, as it does in an adjusted history."""
    paid = evidence.dividends
    as_traded = paid["comparable"] / paid["own_amount"]
    by_security = paid.assign(as_traded=as_traded).groupby("column")
    factor = as_traded / by_security["as_traded"].shift()
    change = np.log(paid["amount"] / by_security["amount"].shift())
    is_split = np.abs(np.log(factor)) > math.log(_LEAST_SPLIT)
    unmoved = np.abs(change) < np.minimum(np.abs(np.log(factor)) / 4, math.log(_NEAR))
    is_split &= by_security["row"].diff() <= _YEAR
    # A source adjusts all its dividends or none. Where most follow their splits, the others are likely raises.
    are_as_paid = (is_split & ~unmoved).sum() > (is_split & unmoved).sum()
    if are_as_paid:
        is_split &= ~factor.between(1, _BEYOND_A_RAISE)
    for at in np.flatnonzero(is_split & unmoved):
        before, after, times = paid.iloc[at - 1], paid.iloc[at], factor.iloc[at]
        splits = evidence.splits
        splits = splits[(splits["column"] == after["column"]) & (splits["row"] >= before["row"])]
        if not (split := splits.iloc[0])["changes_share_count"]:
            continue
        message = (
            f"{evidence.place(before)}: the dividend is {value_text(before['amount'])} before the split of "
            f"{split['ex_date'].date()} ({evidence.place(split)}) and {value_text(after['amount'])} after it, so the "
            f"earlier dividends look split-adjusted. If so, give them as they were paid: {times:.6g} times as much"
        )
        yield Finding(
            "split_adjusted_dividends",
            message,
            before["security_id"],
            split["ex_date"].date(),
            size=abs(times - 1) * before["own_amount"] / before["previous"],
            level_date=evidence.day(before["row"]),
        )


def _neighbours(paid: pd.DataFrame, count: int) -> Floats:
    """Return the payer's dividends in the year before each, nearest first. A negative count looks ahead."""
    security, row, amount = (paid[name].to_numpy() for name in ("column", "row", "comparable"))
    at = np.arange(len(paid)) - np.sign(count) * np.arange(1, abs(count) + 1)[:, None]
    inside = (at >= 0) & (at < len(paid))
    at = np.where(inside, at, 0)
    return np.where(inside & (security[at] == security) & (np.abs(row[at] - row) <= _YEAR), amount[at], np.nan)
