"""What each of an index's reviews decided, read from its last sheets. A seal outranks the sheets."""

import datetime as dt
from collections.abc import Mapping

from indexsmith.calculation.pins import pin_of, pins_of
from indexsmith.calculation.seals import sealed_decision
from indexsmith.calculation.stages import Sheets
from indexsmith.engine.history import Decision
from indexsmith.market.market import Market
from indexsmith.market.supplied import Basket
from indexsmith.methodologies.base import Methodology
from indexsmith.methodologies.index import Index
from indexsmith.rules.review_calendar import Review
from indexsmith.rules.sheet import Sheet


def decisions_of(index: Methodology, market: Market, weighted: Sheets, shares: Sheets) -> list[Decision]:
    """Return the decision of each review, in order of effective date."""
    made = {
        review.effective_date: _decision(index, market, review, weighted[review], sheet)
        for review, sheet in shares.items()
    }
    made |= sealed_decisions(index, market, made)
    return [made[date] for date in sorted(made)]


def sealed_decisions(index: Index, market: Market, fresh: Mapping[dt.date, Decision]) -> dict[dt.date, Decision]:
    """Return the decisions of the sealed reviews, by effective date. `fresh` has what would be decided now."""
    return {
        date: sealed_decision(index, market, pin, fresh.get(date))
        for date, pin in sorted(pins_of(market, index.index_id).items())
        if pin.seal and pin.review and pin.review.reference_date <= market.last_date
    }


def _decision(index: Methodology, market: Market, review: Review, weighted: Sheet, shares: Sheet) -> Decision:
    """Return what one review decided, with its basis."""
    in_force = index.on(review.effective_date)
    basis = in_force.basis(market, review).with_caveats(in_force.departures() + in_force.caveats(market, review))
    maintenance = in_force.maintenance()
    if shares.infeasible:
        return Decision(review, basis, None, maintenance, infeasible=shares.infeasible)
    held, axes = shares.survivors(), market.axes
    basket = Basket(axes.row(review.effective_date), held.securities, held.values, axes.row(review.reference_date))
    if index.parent_ids():
        return Decision(review, basis, basket, maintenance, follows=index.subjects(market)[held.securities[0]])
    final, overrides = weighted.survivors(), pin_of(market, index.index_id, review).overrides
    return Decision(review, basis, basket, maintenance, final.values, categories=final.groups, overrides=overrides)
