"""These checks find rows that do not fit a security's life: it is listed, it trades, and it is gone."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from indexsmith.audits.checks.days import mostly_missing
from indexsmith.audits.checks.evidence import Evidence, records
from indexsmith.core.findings import DAILY_MOVE, Finding, Severity
from indexsmith.inputs.schema import TABLES
from indexsmith.market.actions import ENDINGS, EXITS
from indexsmith.market.market import NEVER

_LIKE_CLOSE = math.log(1.1)
_WHEN_ISSUED_DAYS = 30


def _endings(evidence: Evidence) -> pd.DataFrame:
    """Return each security's first delisting, merger or bankruptcy, indexed by its column."""
    endings = evidence.exits[evidence.exits["type"].isin(ENDINGS)]
    return endings.drop_duplicates("column").set_index("column", drop=False)


def trades_after_exit(evidence: Evidence) -> Iterator[Finding]:
    """Find securities that have prices after their delisting, merger or bankruptcy.

    A merger counts from the vote, so a few more days of trading are only noted.
    """
    market, endings = evidence.market, _endings(evidence)
    for row in records(endings[evidence.last_trade[endings["column"]] > endings["row"]]):
        security, ended = row["column"], row["row"]
        trades = ended + 1 + np.flatnonzero(market.traded[ended + 1 :, security])
        unbroken = market.traded[ended - 1 : trades[-1], security].all()
        runs_on = row["type"] != "delisting" and unbroken and len(trades) < evidence.limits.stale_days
        severity: Severity = "info" if runs_on else "warning"
        message = (
            f"{evidence.place(row)}: after this {row['type']} it can never be selected again, but it has prices up to "
            f"{evidence.day(trades[-1])} ({evidence.price_place(trades[0], security)}). If it is the same security, "
            "make the action a removal; if it is another, give it a new id"
        )
        yield Finding("trades_after_exit", message, row["security_id"], evidence.day(trades[0]), severity=severity)


def rows_outside_life(evidence: Evidence) -> Iterator[Finding]:
    """Find actions and memberships dated after a security's end, and prices long before its listing."""
    market, axes, endings = evidence.market, evidence.axes, _endings(evidence)
    gone = np.where(evidence.last_trade > market.ended, NEVER, market.ended)
    if len(endings):
        for table in ("corporate_actions", "memberships"):
            rows, date = evidence.tables[table], TABLES[table].dated_by
            rows = rows[rows["security_id"].isin(endings["security_id"])]
            rows = rows[~rows["type"].isin(EXITS)] if "type" in rows else rows
            days_after = axes.rows_on_or_after(rows[date].to_numpy()) - gone[axes.columns(rows["security_id"])]
            for row in records(rows[days_after > evidence.limits.stale_days].drop_duplicates("security_id")):
                ending = endings.loc[axes.columns([row["security_id"]])[0]]
                message = (
                    f"{evidence.place(row)} is dated after the {ending['type']} of {ending['ex_date'].date()} "
                    f"({evidence.place(ending)}), so it does nothing. Correct its date or its id"
                )
                yield Finding("outside_life", message, row["security_id"], row[date].date())

    listed = evidence.tables["securities"].dropna(subset="listed_on").drop_duplicates("security_id")
    columns = axes.columns(listed["security_id"])
    early = axes.rows_on_or_after(listed["listed_on"].to_numpy()) - market.first_trade[columns] > _WHEN_ISSUED_DAYS
    for row in records(listed.assign(column=columns)[early & (columns >= 0)]):
        first = market.first_trade[row["column"]]
        message = (
            f"{evidence.place(row)} lists it on {row['listed_on'].date()}, but it has prices from {axes.date(first)} "
            f"({evidence.price_place(first, row['column'])}). Correct the date, or if those are another company's, "
            "say so in symbols"
        )
        yield Finding("outside_life", message, row["security_id"], row["listed_on"].date())


def halted_before_bankruptcy(evidence: Evidence) -> Iterator[Finding]:
    """Find a bankruptcy whose last close is only a repeat, with no volume.

    A vendor that repeats the last close hides the halt, and the index then leaves at that close.
    """
    market, exits = evidence.market, evidence.exits
    if market.volume is None:
        return
    priced = exits[exits["price"].notna() & exits["index_id"].isna()]
    due = exits[(exits["type"] == "bankruptcy") & (exits["row"] <= evidence.axes.next_open)]
    for row in records(due):
        day_before, security = row["row"] - 1, row["column"]
        idle = (
            not market.volume[day_before, security]
            and market.has_volume(day_before)
            and evidence.unchanged[day_before, security]
        )
        if idle and not ((priced["row"] == row["row"]) & (priced["column"] == security)).any():
            message = (
                f"{evidence.price_place(day_before, security)} repeats {row['previous']:.6g} with no volume, so the "
                f"bankruptcy in {evidence.place(row)} leaves at that price. If it was halted, take out the prices of "
                "the days with no trade, or give the action a price"
            )
            place = row["security_id"], row["ex_date"].date()
            yield Finding("halted_price", message, *place, size=1.0, level_date=evidence.day(day_before))


def changes_of_ticker(evidence: Evidence) -> Iterator[Finding]:
    """Find where one security's prices stop and another's start, at a like close and with no action."""
    market, axes, last_trade = evidence.market, evidence.axes, evidence.last_trade
    stops = (last_trade >= 0) & (market.ended > last_trade + evidence.limits.stale_days)
    starts = (market.first_trade > 0) & (market.first_trade != NEVER)
    spun_off = axes.columns(evidence.actions["other_id"][evidence.actions["type"] == "spin_off"].dropna())
    starts[spun_off[spun_off >= 0]] = False
    thin, _, _ = mostly_missing(evidence)
    for row in np.unique(market.first_trade[starts]).tolist():
        new = np.flatnonzero(starts & (market.first_trade == row))
        old = np.flatnonzero(stops & (market.first_trade < row) & (last_trade >= row - 1) & (last_trade <= row))
        if not len(old) or thin[row]:
            continue
        apart = np.abs(np.log(market.close[row, new] / market.close[row, old, None]))
        # On a day that both have a price, it must be the same one.
        apart[(last_trade[old, None] == row) & ((apart > 0) | (last_trade[new] == row))] = np.inf
        for at, best in enumerate(apart.argmin(axis=1)):
            if apart[at, best] < _LIKE_CLOSE and apart[:, best].argmin() == at:
                was, now, date = market.ids[old[at]], market.ids[new[best]], axes.date(row)
                message = (
                    f"its prices stop at {market.close[row, old[at]]:.6g} ({evidence.price_place(row, old[at])}) and "
                    f"those of {now} start at {market.close[row, new[best]]:.6g} "
                    f"({evidence.price_place(row, new[best])}): a likely change of ticker. If so, add this row to "
                    f"symbols.csv (symbol,start_date,end_date,security_id): {now},{date},,{was}"
                )
                yield Finding("ticker_change", message, was, date, size=DAILY_MOVE, until=market.last_date)
