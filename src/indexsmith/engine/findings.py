"""What a user should know about an index's history, although it could be calculated."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from indexsmith.core.arrays import Ints
from indexsmith.core.findings import Finding, Severity
from indexsmith.core.trading_days import TRADING_DAYS_A_YEAR
from indexsmith.engine.history import History
from indexsmith.engine.holdings import adjustments_of
from indexsmith.market.market import NEVER, Market
from indexsmith.market.securities import DEFAULT_WITHHOLDING


def history_findings(market: Market, index_id: str, history: History) -> list[Finding]:
    """Return the warnings and notes about an index's calculated history."""
    checks = (_infeasible_reviews, _assumed_withholding, _adjusted_closes, _no_dividends, _worthless_holdings)
    found = [finding for check in checks for finding in check(market, history)]
    return [replace(finding, index_id=index_id) for finding in (*found, *_unused_divisors(market, index_id, history))]


def holds_fully_adjusted(market: Market, history: History) -> bool:
    """Return whether the index ever held a security whose closes have dividends folded in."""
    return bool(
        market.securities.fully_adjusted.any() and market.securities.fully_adjusted[_ever_held(market, history)].any()
    )


def _ever_held(market: Market, history: History) -> Ints:
    """Return the securities that are in any of the index's holdings."""
    held = np.zeros(len(market.ids), bool)
    for holding in history.holdings:
        held[holding.securities] = True
    return np.flatnonzero(held)


def _infeasible_reviews(market: Market, history: History) -> Iterator[Finding]:
    """Yield a finding for each review that could not be applied."""
    has_started = False
    for decision in history.decisions:
        has_started |= decision.basket is not None
        if decision.infeasible and decision.review:
            message = f"the review due on {decision.review.effective_date} was not applied: {decision.infeasible}"
            severity: Severity = "warning" if has_started else "info"  # Before the start, nothing is held in its place.
            yield Finding("infeasible_review", message, date=decision.review.reference_date, severity=severity)


def _assumed_withholding(market: Market, history: History) -> Iterator[Finding]:
    """Yield a warning for each country whose dividends the index received with no withholding rate given."""
    events, rates = market.adjustments, market.inputs.tables["withholding_rates"]
    untaxed = np.flatnonzero(((events.dividend > 0) | (events.special > 0)) & np.isnan(market.withholding))
    if not len(untaxed):
        return
    held = [adjustments_of(market, each.securities, each.start - 1, each.stop - 1)[0] for each in history.holdings]
    untaxed = np.intersect1d(untaxed, np.concatenate([np.empty(0, int), *held]))
    countries = market.facts.at("country", events.security[untaxed], market.axes.days[events.row[untaxed]])
    for country in sorted(set(countries)):
        starts = rates["valid_from"][rates["country"] == country]
        lacks = f"no rate for {country}" + (f" before {starts.min().date()}" if len(starts) else "")
        message = f"withholding_rates has {lacks}, so the net variant assumes {DEFAULT_WITHHOLDING:.0%}"
        yield Finding("assumed_withholding", message)


def _adjusted_closes(market: Market, history: History) -> Iterator[Finding]:
    """Yield a warning if the index held fully adjusted closes, which allow only the gross variant."""
    if holds_fully_adjusted(market, history):
        held = _ever_held(market, history)
        names = market.ids[held[market.securities.fully_adjusted[held]]]
        message = (
            f"dividends are folded into the closes of {', '.join(names[:5])}{' and others' if len(names) > 5 else ''}, "
            "so only the gross variant is given. A price or net return needs closes as traded"
        )
        yield Finding("fully_adjusted_closes", message)


def _no_dividends(market: Market, history: History) -> Iterator[Finding]:
    """Yield a note if the index has over a year of history and the input has no regular dividend."""
    over_a_year = history.flows is not None and len(history.flows.start) > TRADING_DAYS_A_YEAR
    if over_a_year and not market.adjustments.dividend.any() and not holds_fully_adjusted(market, history):
        message = "corporate_actions has no regular dividends, so the gross and net variants include none"
        yield Finding("no_dividends", message, severity="info")


def _worthless_holdings(market: Market, history: History) -> Iterator[Finding]:
    """Yield a warning for each spin-off that never traded, and one if the index ever held nothing of value."""
    axes = market.axes
    for holding in history.holdings:
        if holding.spun_off_by is not None and holding.first_valued == NEVER and holding.start <= axes.last:
            message = (
                f"spun off by {market.ids[holding.spun_off_by]} and held at a value of zero, because it has not traded"
            )
            yield Finding("untraded_spin_off", message, market.ids[holding.securities[0]], axes.date(holding.start))
    if history.flows is not None and len(empty := np.flatnonzero(history.flows.start[:-1] == 0)):
        message = f"the index holds nothing of value and its level stands still, on {len(empty)} of its days"
        yield Finding("empty_index", message, date=axes.date(history.flows.first + int(empty[0])))


def _unused_divisors(market: Market, index_id: str, history: History) -> Iterator[Finding]:
    """Yield a warning if `holdings` gives a divisor other than that of the first basket."""
    if index_id not in market.supplied_ids or not (baskets := history.baskets):
        return
    table = market.tables["holdings"]
    given = table[table["divisor"].notna()]
    if len(unused := given[(given["index_id"] == index_id) & (given["divisor"] != baskets[0].divisor)]):
        message = "holdings gives a divisor that is not used. Only that of the first basket to take effect is"
        yield Finding("unused_divisor", message, date=unused["effective_date"].iloc[0].date())
