"""How an index's history is calculated from a market.

1. Its decisions are the supplied baskets if there are any, and otherwise its reviews.
2. The engine follows each basket through the corporate actions, and adds up each day's value.
3. The variants are chained from those totals, and scaled to the base date.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from indexsmith.calculation import stages
from indexsmith.calculation.decisions import decisions_of, sealed_decisions
from indexsmith.calculation.pins import pins_of
from indexsmith.core.errors import InputError, MissingInputError
from indexsmith.core.findings import Finding
from indexsmith.core.wording import counted
from indexsmith.engine.findings import history_findings, holds_fully_adjusted
from indexsmith.engine.history import Basis, Decision, History, ProForma, supplied_basis
from indexsmith.engine.levels import divisors
from indexsmith.engine.valuation import total_flows
from indexsmith.market.market import Market
from indexsmith.methodologies.base import Methodology
from indexsmith.methodologies.catalogue import BUILT_IN, find_index, indexes_of, parents_first, parents_of
from indexsmith.methodologies.child import ChildIndex
from indexsmith.methodologies.index import Index


@dataclass(frozen=True)
class Calculation:
    """One index calculated on one market: its history, and the sheets of its reviews."""

    market: Market
    index: Index
    history: History
    sheets: Mapping[str, stages.Sheets]
    """By stage. Empty for an index that holds no reviews of its own."""

    @property
    def headline_variant(self) -> str | None:
        """Return the variant to show first: the first calculated one, preferring those with a published symbol."""
        published, calculated = [variant for variant, _ in self.index.symbol_suffixes], self.history.variants
        return next((each for each in (*published, *calculated) if each in calculated), None)

    def pro_formas(self, after: int) -> list[ProForma]:
        """Return the pro forma holdings of the reviews that take effect after a row."""
        return self.index.waiting(self.market, self.history.decisions, after) if self.index.holds_securities else []

    @property
    def basis(self) -> Basis:
        """Return the basis of the headline variant at the last close."""
        return self.index.variant_basis(self.headline_variant or "", self.history.basis_on(self.market.axes.last))


def calculation_of(market: Market, index: Index) -> Calculation:
    """Calculate an index in memory. Its parents are worked out as needed, once for each market."""
    known = indexes_of(market) | {index.index_id: index}
    parents_first([index.index_id], known, market.supplied_ids)
    if any(index.index_id in other.parent_ids() for other in known.values()):
        return market.cached(("calculation", index), lambda: _calculate(market, index, known))
    return _calculate(market, index, known)


def require_inputs(market: Market, index: Index, known: Mapping[str, Index]) -> None:
    """Raise `MissingInputError` if the market lacks a table that an index or any of its parents needs."""
    if index.index_id in market.supplied_ids:
        return
    family = [known[each] for each in parents_first([index.index_id], known, market.supplied_ids)]
    in_use = (
        rules for each in family if each.index_id not in market.supplied_ids for rules in _versions_in_use(market, each)
    )
    lacks = {table: None for rules in in_use for table in rules.lacks(market)}
    if lacks:
        tables = f"the table{'s' if len(lacks) > 1 else ''} {', '.join(lacks)}"
        raise MissingInputError(f"{index.index_id} needs {tables}")


def has_own_reviews(market: Market, index: Index) -> bool:
    """Return whether an index's baskets come from its own reviews, and not from `holdings` or a parent's levels."""
    return isinstance(index, Methodology) and index.index_id not in market.supplied_ids


def with_parents(market: Market, index: Index, history: Callable[[str], History]) -> Index:
    """Return the index with its parents' histories attached, if it has any. `history` gives one by its index's id."""
    if not parents_of(index, market.supplied_ids):
        return index
    try:
        return index.given({parent: history(parent) for parent in index.parent_ids()})
    except MissingInputError as error:
        raise MissingInputError(f"{index.index_id} needs its parent, but {error}") from None


def history_of(market: Market, index: Index, reviewed: Sequence[Decision]) -> History:
    """Return an index's history: its holdings, levels and findings.

    `index` has been given its parents. `reviewed` is what its reviews decided, if it has any.
    """
    if index.index_id in market.supplied_ids:
        decisions = _supplied_decisions(market, index)
        history = History(decisions, Index.holdings(index, market, decisions))
    elif isinstance(index, ChildIndex):
        history = index.history(market, reviewed)
    else:
        history = History(reviewed, index.holdings(market, reviewed), index.followed(market, reviewed))
    if not index.holds_securities:
        return history
    _require_a_basket(market, index, history.decisions)
    if history.holdings:
        history = _with_levels(market, index, history)
    of_decisions = (finding for each in history.decisions for finding in each.findings)
    return replace(
        history, findings=(*history.findings, *of_decisions, *history_findings(market, index.index_id, history))
    )


def _supplied_decisions(market: Market, index: Index) -> list[Decision]:
    """Return a decision for each basket that `holdings` supplies for an index.

    Reviews that were sealed before holdings were supplied are kept, and the holdings take over after them.
    """
    decisions, baskets = [], market.supplied.get(index.index_id, [])
    if index.parent_ids() and pins_of(market, index.index_id):
        raise MissingInputError(
            f"{index.index_id} has sealed choices of parent. Supply its parents' holdings, not its own"
        )
    if sealed := sealed_decisions(index, market, {}):
        decisions, last = list(sealed.values()), max(sealed)
        if unused := sum(each.effective <= market.axes.row(last) for each in baskets):
            message = (
                f"its reviews up to {last} are sealed, and stand in place of {counted(unused, 'supplied basket')}. "
                "It holds no further reviews while holdings has baskets for it"
            )
            note = Finding("review_would_differ", message, date=last, index_id=index.index_id, severity="info")
            decisions[-1] = replace(decisions[-1], findings=(*decisions[-1].findings, note))
        baskets = baskets[unused:]
    for basket in baskets:
        maintenance = replace(index.on(market.axes.date(basket.effective)).maintenance(), universe=None)
        decisions.append(Decision(None, supplied_basis(basket), basket, maintenance))
    return decisions


def _versions_in_use(market: Market, index: Index) -> list[Index]:
    """Return the versions of an index that are or were in force. A change that no review has reached is left out."""
    reviews = Methodology.reviews(index, market) if index.changes and isinstance(index, Methodology) else []
    return index.rules_by(max([market.last_date, *(each.effective_date for each in reviews)])).versions()


def _calculate(market: Market, index: Index, known: Mapping[str, Index]) -> Calculation:
    """Calculate an index's parents, then its reviews, and then its history."""
    require_inputs(market, index, known)
    index = with_parents(market, index, lambda parent: calculation_of(market, find_index(parent, known)).history)
    if not (isinstance(index, Methodology) and has_own_reviews(market, index)):
        return Calculation(market, index, history_of(market, index, ()), {})
    sheets = stages.review_sheets(index, market, stages.reviews_so_far(index, market))
    decisions = decisions_of(index, market, sheets["weights"], sheets["index_shares"])
    return Calculation(market, index, history_of(market, index, decisions), sheets)


def _require_a_basket(market: Market, index: Index, decisions: Sequence[Decision]) -> None:
    """Raise `MissingInputError`, saying why, if none of these decisions gives the index a basket to start with."""
    if any(decision.basket for decision in decisions):
        return
    if not (isinstance(index, Methodology) and has_own_reviews(market, index)):
        why = f"its first basket in holdings takes effect after the last date in prices, {market.last_date}"
    elif decisions and (last := decisions[-1]).review:
        why = f"none of its reviews is feasible (on {last.review.reference_date}: {last.infeasible})"
    elif index.parent_ids():
        why = "it needs prices that give all its parents a level at two year-ends in a row"
    else:
        why = (
            f"its first selection comes after a warm-up of {index.warm_up_months} months, and prices only runs from "
            f"{market.first_date} to {market.last_date}"
        )
    raise MissingInputError(f"{index.index_id} cannot start: {why}")


def _with_levels(market: Market, index: Index, history: History) -> History:
    """Return the history with its daily totals, its divisors and its variants' levels, scaled to the base date."""
    flows, given_divisor = total_flows(market, history.holdings), history.baskets[0].divisor
    if not (np.isfinite(flows.start).all() and np.isfinite(flows.end).all()):
        day = market.axes.date(flows.first + int(np.isfinite(flows.start + flows.end).argmin()))
        raise InputError(
            f"{index.index_id} cannot be valued on {day}: check that day's prices, shares and exchange rates"
        )
    variants, findings = index.variants(
        market, flows, flows.start[0] / given_divisor if given_divisor else index.base_value
    )

    base_row = market.axes.row(index.base_date) if index.base_date else -1
    if not given_divisor and index.base_date and flows.first - 1 <= base_row and index.base_date <= market.last_date:
        at_base = base_row - flows.first + 1
        variants = {
            name: each.scaled(index.base_value / (each.levels[at_base] or index.base_value))
            for name, each in variants.items()
        }
    elif index.base_date and index.index_id not in BUILT_IN:
        why = (
            "holdings gives a divisor"
            if given_divisor
            else f"there is no level on {index.base_date} to set to {index.base_value:g}"
        )
        findings.append(Finding("unused_base_date", f"base_date is not used, because {why}", index_id=index.index_id))
    if holds_fully_adjusted(market, history):
        variants = {name: each for name, each in variants.items() if name.endswith("gross")}
    divisor = divisors(flows, variants["price"]) if "price" in variants else None
    return replace(
        history, flows=flows, variants=variants, divisors=divisor, backtest_until=base_row, findings=tuple(findings)
    )
