"""These checks find a security's prices and dividends that should be there and are not."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from indexsmith.audits.checks.days import mostly_missing
from indexsmith.audits.checks.evidence import Evidence, true_runs
from indexsmith.core.arrays import Ints
from indexsmith.core.findings import DAILY_MOVE, Finding, Severity
from indexsmith.core.wording import counted
from indexsmith.market.market import NEVER


def missing_prices(evidence: Evidence) -> Iterator[Finding]:
    """Find the gaps in each security's prices, and the constituents that have no price in the latest close."""
    market, axes, last_trade = evidence.market, evidence.axes, evidence.last_trade
    stale_days, (thin, _, _) = evidence.limits.stale_days, mostly_missing(evidence)
    carried, needed_until = _carried_constituents(evidence), _needed_until(evidence)
    exits = market.exits("")
    left = np.full(len(market.ids), NEVER)
    after_last_trade = exits.row > last_trade[exits.security] - stale_days
    np.minimum.at(left, exits.security[after_last_trade], exits.row[after_last_trade])
    days = np.arange(axes.next_open)[:, None]
    missing = ~market.traded[:-1] & (days > market.first_trade) & (days < np.minimum(left, market.ended))
    for security, start, stop in true_runs(missing):
        length, close = stop - start, market.close[start, security]
        severity: Severity
        if length >= stale_days:
            kind, severity = "stale_price", "info" if start > needed_until[security] else "warning"
            advice = "Add its prices" + (
                ", or a delisting, merger or removal" if stop > axes.last else ", unless halted"
            )
            message = f"its price is stale: none for {length} trading days, so {close:.6g} is carried. {advice}"
        elif not thin[start:stop].all() and not (stop > axes.last and security in carried):
            kind, severity = "missing_price", "warning" if start < last_trade[security] else "info"
            message = f"no price for {counted(length, 'trading day')}, so {close:.6g} is carried. Add it, if it traded"
        else:
            continue
        message = f"after {evidence.price_place(start, security)}, {message}"
        yield _finding_over_days(evidence, kind, message, security, start, stop, severity)

    # One may be halted; several look like a file cut short.
    for security in carried:
        message = (
            f"after {evidence.price_place(axes.last, security)}, this constituent has no price, so "
            f"{market.close[axes.last, security]:.6g} is carried. Add it, if it traded"
        )
        severity = "warning" if len(carried) > 1 else "info"
        yield _finding_over_days(
            evidence, "carried_price", message, security, last_trade[security] + 1, axes.next_open, severity
        )


def _finding_over_days(
    evidence: Evidence, kind: str, message: str, security: int, start: int, stop: int, severity: Severity = "warning"
) -> Finding:
    """Return a finding about a security's prices over a run of days. Its size grows with their number."""
    size = DAILY_MOVE * min(stop - start, 100) ** 0.5
    security_id, first, last = evidence.market.ids[security], evidence.axes.date(start), evidence.axes.date(stop - 1)
    return Finding(kind, message, security_id, first, severity=severity, size=size, until=last)


def _carried_constituents(evidence: Evidence) -> list[int]:
    """Return the constituents that have no price in the latest close, but had one lately."""
    market, last = evidence.market, evidence.axes.last
    held = np.zeros(len(market.ids), bool)
    for history in evidence.histories.values():
        held[history.held_on(last)] = True
    exits = market.exits("")
    held[exits.security[exits.row == last + 1]] = False  # Its action accounts for it.
    lately = evidence.last_trade > max(last - int(evidence.limits.stale_days), -1)
    return np.flatnonzero(held & lately & (evidence.last_trade < last)).tolist()


def _needed_until(evidence: Evidence) -> Ints:
    """Return the last row on which each security's price matters.

    That is `NEVER`, unless it has left its indexes and no review looks at it.
    """
    market = evidence.market
    last_held = np.full(len(market.ids), -1)
    for holding in (each for history in evidence.histories.values() for each in history.holdings):
        last_held[holding.securities] = np.maximum(last_held[holding.securities], holding.stop - 1)
    last_held[market.axes.columns(evidence.tables["funds"]["security_id"].unique())] = -1
    for universe in {*evidence.tables["memberships"]["universe"].unique(), *market.settings.universes}:
        last_held[market.ever_members(universe)] = -1
    return np.where(last_held < 0, NEVER, last_held)


def unchanged_prices(evidence: Evidence) -> Iterator[Finding]:
    """Find securities that close at the very same price for many days in a row."""
    market = evidence.market
    for security, start, stop in true_runs(evidence.unchanged, evidence.limits.unchanged_days):
        message = (
            f"{evidence.price_place(start, security)}: its price looks stale: it closed at "
            f"{market.close[start, security]:.6g} for {stop - start + 1} days in a row. Take out the days with no trade"
        )
        yield _finding_over_days(evidence, "stale_price", message, security, start, stop)


def missing_dividends(evidence: Evidence) -> Iterator[Finding]:
    """Find where a regular payer seems to skip a dividend or two, after three evenly spaced gaps."""
    market, axes, events = evidence.market, evidence.axes, evidence.market.adjustments
    paid = pd.DataFrame({"security": events.security, "row": events.row, "size": events.dividend / events.previous})
    paid = paid[paid["size"] > 0].sort_values(["security", "row"])
    rows = paid.groupby("security")["row"]
    earlier = np.array([rows.shift(n) - rows.shift(n + 1) for n in range(3)]).reshape(3, len(paid))
    usual = np.median(earlier, axis=0)
    regular = (np.abs(earlier - usual) <= 0.25 * usual).all(axis=0) & (usual >= 15)
    still_trading = np.minimum(evidence.last_trade, market.ended)[paid["security"]]
    gap = np.where(rows.shift(-1).isna(), still_trading, rows.shift(-1)) - paid["row"].to_numpy()
    skipped = regular & (gap > 1.7 * usual) & (gap < 3.3 * usual)
    for (security, row, size), spacing in zip(paid[skipped].itertuples(index=False), usual[skipped], strict=True):
        due = axes.date(row + int(spacing))
        message = (
            f"it paid about every {spacing:.0f} trading days up to {axes.date(row)} "
            f"({evidence.action_place(row, security)}), but no dividend is given near {due}. Add it, if one was paid"
        )
        yield Finding("missing_dividend", message, market.ids[security], due, size=size)
