"""These checks look at the terms of corporate actions: odd prices, unused cells, and one event given twice."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from indexsmith.audits.checks.evidence import Evidence, records
from indexsmith.core.arrays import Floats
from indexsmith.core.findings import DAILY_MOVE, Finding
from indexsmith.files.rows import LISTED, value_text
from indexsmith.market.actions import EXITS, SPLITS

_CASH = ("dividend", "special_dividend")
_IN_KIND = ("spin_off", "distribution")
_USED_BY = {
    "amount": _CASH,
    "ratio": (*SPLITS, *_IN_KIND, "rights"),
    "price": (*_IN_KIND, "rights", *EXITS),
    "other_id": (*_IN_KIND, "rights"),
    "currency": (*_CASH, *_IN_KIND, "rights", *EXITS),
    "transferable": ("rights",),
}
_NOMINAL = 0.0001
"""A price up to this says that the security is worthless."""
_OTHER_UNIT = 20
_SAME_EVENT_DAYS, _PAID_WITHIN = 3, 14
_PAID_BEFORE_EX_DATE = 0.25


def unlikely_prices(evidence: Evidence) -> Iterator[Finding]:
    """Find a price in an action that is far from the close of the security that it is a price of."""
    market, axes = evidence.market, evidence.axes
    for row in records(evidence.actions[evidence.actions["own_price"].notna()]):
        kind, own = row["type"], row["column"]
        is_own = kind in EXITS or (kind == "rights" and not row["other_id"])
        priced = own if is_own else int(axes.columns([row["other_id"]])[0])
        # A new company's first close comes on the ex-date, or soon after.
        day = max(min(row["row"] - 1, axes.last), market.first_trade[priced])
        if priced < 0 or day > min(row["row"] + _SAME_EVENT_DAYS, axes.last):
            continue
        close = market.close[day, priced] * market.fx.cross(day, market.fx.code[priced], market.fx.code[own])
        factor, big = row["own_price"] / close, 1 + evidence.limits.big_move
        if kind == "rights" or row["row"] > axes.next_open or not market.traded[day, priced]:
            big = max(big, _OTHER_UNIT if factor < 1 else 5)  # A discount, or a close that is days away.
        written_off = kind == "bankruptcy" or (kind in ("delisting", "removal") and row["price"] <= _NOMINAL)
        if not (factor > big or (factor < 1 / big and not written_off)):
            continue
        in_cents = factor > 0 and abs(abs(math.log10(factor)) - 2) < 0.25
        message = (
            f"{evidence.place(row)}: the price {value_text(row['price'])} of this {kind} is {factor:.3g} times the "
            f"close of {market.ids[priced]} on {axes.date(day)}, {market.close[day, priced]:.6g}. "
        )
        if in_cents:
            message += "This is a likely unit error, such as cents for dollars: correct it"
        else:
            message += "Check the figure, its unit and its currency"
        per_share = 1 if kind in EXITS else 1 / (row["ratio"] + 1) if kind == "rights" else row["ratio"]
        doubt = min(abs(row["own_price"] - close), close if kind == "rights" else math.inf)
        yield evidence.about_action("unlikely_price", message, row, per_share * doubt / row["previous"])


def unlikely_dividends(evidence: Evidence) -> Iterator[Finding]:
    """Find a dividend that is many times its neighbours, and that the close does not fall by.

    A larger one is a `unit_error`.
    """
    paid = evidence.actions[(evidence.actions["type"] == "dividend") & (evidence.actions["amount"] > 0)]
    share = paid["own_amount"] / paid["previous"]
    by_security = share.groupby(paid["column"])
    usual = np.fmax(by_security.shift(1), by_security.shift(-1))
    odd = (share > 2 * _OTHER_UNIT * usual) & share.between(DAILY_MOVE, 0.25) & (paid["row"] <= evidence.axes.last)
    for row in records(paid.assign(share=share, times=share / usual)[odd]):
        fall = _fall_on_two_days(evidence, row["row"], row["row"], row["column"])
        without_move = row["share"] > 0.08 and abs(fall) < row["share"] / 4  # `action_without_move` has those.
        if fall < row["share"] / 2 and not without_move:
            message = (
                f"{evidence.place(row)}: the dividend of {value_text(row['amount'])} is {row['times']:.0f} times its "
                "usual one, and the close did not fall by it. This is a likely unit error, such as cents: correct it"
            )
            yield evidence.about_action("unlikely_price", message, row, row["share"])


def unused_cells(evidence: Evidence) -> Iterator[Finding]:
    """Find cells that an action's type does not use.

    Exports fill a column for every row, so a cell that says nothing, such as a ratio of 1, passes.
    """
    actions = evidence.actions
    quoted_in = evidence.market.securities.currency[actions["column"].to_numpy()]
    filled = {
        "amount": actions["amount"] > 0,
        "ratio": (actions["ratio"] > 0) & (actions["ratio"] != 1),
        "price": actions["price"] > 0,
        "other_id": actions["other_id"].notna() & (actions["other_id"] != actions["security_id"]),
        "currency": actions["currency"].notna() & (actions["currency"] != quoted_in),
        "transferable": ~actions["transferable"],
    }
    unused: dict[int, list[str]] = {}
    for column, kinds in _USED_BY.items():
        rows = actions[filled[column]]
        for kind, group in rows[~rows["type"].isin(kinds)].groupby("type"):
            if len(group) > LISTED and kind not in EXITS:
                message = (
                    f"{evidence.place(group.iloc[0])} and {len(group) - 1:,} more: a {kind} does not use {column}, so "
                    "it is ignored. Leave it blank, or correct the type"
                )
                yield Finding("unused_cell", message, date=group["ex_date"].iloc[0].date())
                continue
            for position in group.index:
                unused.setdefault(position, []).append(column)
    for row, columns in zip(records(actions.loc[list(unused)]), unused.values(), strict=True):
        cells = " or ".join(f"{column} ({value_text(row[column])})" for column in columns)
        advice, size = "Leave it blank, or give it a row of the type that uses it", 0.0
        if row["type"] in EXITS and pd.isna(row["price"]):
            advice = "It leaves at its last close. To leave at the deal's value, give that as price"
            size = max(abs(row["own_amount"] / row["previous"] - 1), DAILY_MOVE) if "amount" in columns else DAILY_MOVE
        elif row["type"] not in EXITS and {"amount", "ratio", "price"} & set(columns):
            size = row["own_amount"] / row["previous"] if "amount" in columns else DAILY_MOVE
        message = f"{evidence.place(row)}: a {row['type']} does not use {cells}. {advice}"
        yield evidence.about_action("unused_cell", message, row, size)


def doubled_actions(evidence: Evidence) -> Iterator[Finding]:
    """Find two actions on like terms, on one day or a few days apart, unless the closes show both."""
    actions = evidence.actions
    kind, ratio = pd.Categorical(actions["type"]), actions["ratio"].to_numpy()
    families = [kind.isin(_CASH), kind.isin(SPLITS), kind.isin(_IN_KIND), kind == "rights"]
    family = np.select(families, range(len(families)), -1)
    figure = np.where(families[0], actions["amount"], ratio + (kind == "stock_dividend"))
    security, day = actions["column"].to_numpy(), actions["row"].to_numpy()
    order = np.lexsort((day, figure.round(6), family, security))
    order = order[(family[order] >= 0) & (figure[order] > 0) & ~(families[1] & (figure == 1))[order]]
    first, second = order[:-1], order[1:]
    alike = (security[first] == security[second]) & (family[first] == family[second])
    alike &= np.abs(figure[first] - figure[second]) < 1e-6
    window = np.where(families[0][first], _dividend_windows(evidence)[security[first]], _SAME_EVENT_DAYS)
    alike &= day[second] - day[first] <= window
    for one, other in zip(records(actions.iloc[first[alike]]), records(actions.iloc[second[alike]]), strict=True):
        if one["type"] not in _CASH and (
            one["other_id"] != other["other_id"] or abs(one["price"] - other["price"]) > 0
        ):
            continue
        share = _share_paid(evidence, one)
        fall = (
            _fall_on_two_days(evidence, one["row"], other["row"], one["column"])
            if other["row"] <= evidence.axes.last
            else 0
        )
        both = 2 * share if one["type"] in _CASH else 1 - (1 - share) ** 2
        if abs(share) > DAILY_MOVE / 2 and abs(fall - both) < abs(both - share) / 3:
            continue
        message = (
            f"{evidence.place(one)} and {evidence.place(other)}: the {one['type']} of {one['ex_date'].date()} and the "
            f"{other['type']} of {other['ex_date'].date()} have like terms, and both count. If they are one event, "
            "take a row out"
        )
        days: dict[str, Any] = {"level_date": evidence.day(one["row"]), "until": evidence.day(other["row"])}
        yield Finding("doubled_action", message, one["security_id"], other["ex_date"].date(), size=abs(share), **days)


def revised_dividends(evidence: Evidence) -> Iterator[Finding]:
    """Find a dividend that is followed within days by a like amount, unless the closes show both."""
    for paid in (evidence.dividends, evidence.payments("special_dividend")):
        yield from _revisions(evidence, paid)


def _revisions(evidence: Evidence, paid: pd.DataFrame) -> Iterator[Finding]:
    """Find the dividends of one type that are followed within days by a slightly different amount."""
    by_security = paid.groupby("column")
    change = np.abs(np.log(paid["comparable"] / by_security["comparable"].shift()))
    days_apart = by_security["row"].diff()
    soon = days_apart <= _dividend_windows(evidence)[paid["column"]]
    # A week or two apart, a second amount that is not very close is mostly an extra dividend.
    alike = change < np.log(np.where(days_apart <= _SAME_EVENT_DAYS, 1.5, 1.1))
    differs = by_security["amount"].diff().abs() >= 1e-6  # `doubled_actions` has the equal ones.
    second = np.flatnonzero(soon & differs & alike)
    for one, other in zip(records(paid.iloc[second - 1]), records(paid.iloc[second]), strict=True):
        shares = [_share_paid(evidence, each) for each in (one, other)]
        fall = sum(evidence.fall(day, one["column"]) for day in {one["row"], other["row"]})
        if min(shares) > DAILY_MOVE / 2 and abs(fall - sum(shares)) < min(shares) / 3:
            continue
        message = (
            f"{evidence.place(one)} and {evidence.place(other)}: the {one['type']} of {value_text(one['amount'])} on "
            f"{one['ex_date'].date()} and that of {value_text(other['amount'])} on {other['ex_date'].date()} both "
            "count. If one is a revision of the other, take the wrong row out"
        )
        finding = evidence.about_action("doubled_action", message, other, max(shares))
        days: dict[str, Any] = {"level_date": evidence.day(one["row"]), "until": evidence.day(other["row"])}
        yield replace(finding, check="revised_dividend", **days)


def late_ex_dates(evidence: Evidence) -> Iterator[Finding]:
    """Find an ex-date after the record and pay dates. Only a split or a payment of a quarter or more has one."""
    actions = evidence.actions
    late = actions[actions["ex_date"] > np.fmax(actions["record_date"], actions["pay_date"])]
    for row in records(late[~late["type"].isin(("split", *EXITS))]):
        share = row["ratio"] if row["type"] == "stock_dividend" else evidence.paid_per_share(row) / row["previous"]
        if not share < _PAID_BEFORE_EX_DATE:
            continue
        given = {name: row[name].date() for name in ("record_date", "pay_date") if pd.notna(row[name])}
        message = (
            f"{evidence.place(row)}: the ex_date {row['ex_date'].date()} is after "
            f"{' and '.join(f'the {name} {date}' for name, date in given.items())}. The dates may be in the wrong "
            "columns: give as ex_date the first day on which it traded without the entitlement"
        )
        finding = evidence.about_action("late_ex_date", message, row, share)
        yield replace(finding, level_date=min(given.values()), until=finding.level_date)


def _dividend_windows(evidence: Evidence) -> Floats:
    """Return, by security, how many trading days apart two dividends may be one.

    A dividend may also be given again on the day it is paid. But some funds pay every day.
    """

    def find() -> Floats:
        paid = evidence.actions[evidence.actions["type"].isin(_CASH)]
        days = paid.groupby("column")["row"]
        # Not the median, which is a day if every dividend is given twice.
        spacing = days.diff().groupby(paid["column"]).quantile(0.75)[days.size() > 4]
        windows = np.full(len(evidence.market.ids), float(_SAME_EVENT_DAYS))
        windows[spacing.index] = np.minimum(spacing / 3, _PAID_WITHIN)
        return windows

    return evidence.market.cached("dividend_windows", find)


def _share_paid(evidence: Evidence, action: Any) -> float:
    """Return by how much of the close the action should lower it."""
    paid = evidence.paid_per_share(action)
    return DAILY_MOVE if math.isnan(paid) else paid / action["previous"]


def _fall_on_two_days(evidence: Evidence, first: int, last: int, security: int) -> float:
    """Return the share by which a security's close fell on two days together, leaving out those between."""
    close = evidence.market.close[:, security]
    return 1 - math.prod(close[day] / close[day - 1] for day in {first, last})
