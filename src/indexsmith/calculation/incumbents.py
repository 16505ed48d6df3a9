"""What one review hands on to the next: the incumbents, and what a review that only reweights starts from."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from indexsmith.calculation.pins import Seal, pin_of
from indexsmith.core.arrays import Flags, Ints
from indexsmith.market.market import Market
from indexsmith.methodologies.base import Methodology
from indexsmith.methodologies.rule_based import RuleBased
from indexsmith.rules.review_calendar import Review
from indexsmith.rules.sheet import Candidates, Screen, Sheet


@dataclass(frozen=True)
class LastApplied:
    """The last review that was applied, and the last that chose the securities. They differ after a reweighting."""

    review: Review
    weighted: Candidates
    """Those that it gave a weight, after any overrides or seal."""
    chosen_by: Review
    chosen: Candidates
    """Those that were selected, with their scores, even if they then got no weight."""


def after_review(
    last: LastApplied | None,
    index: Methodology,
    market: Market,
    review: Review,
    selected: Sheet,
    weighted: Sheet,
    shares: Sheet,
) -> LastApplied | None:
    """Return what a review hands on to the next, given its last three sheets. An infeasible one changes nothing."""
    pin = pin_of(market, index.index_id, review)
    if (pin.seal or shares).infeasible:
        return last
    final = _sealed_candidates(index, market, pin.seal) if pin.seal else weighted.survivors()
    if pin.seal or pin.overrides:
        return LastApplied(review, final, review, _with_scores(final, selected.survivors()))
    if review.selects or last is None:
        return LastApplied(review, final, review, selected.survivors())
    return replace(last, review=review, weighted=final)


def incumbents_of(last: LastApplied | None, index: Methodology, market: Market, day: dt.date) -> Ints:
    """Return the securities that the last applied review gave a weight, and that have not left the index by a day."""
    if last is None:
        return np.empty(0, np.intp)
    return last.weighted.securities[_is_incumbent(last, index, market, day)]


def still_held(last: LastApplied, index: Methodology, market: Market, review: Review) -> Sheet:
    """Return the selection of a review that only reweights: the securities chosen earlier that have not left."""
    if isinstance(index, RuleBased) and index.reweights_incumbents:
        since, held, stays = last.review, last.weighted, _is_incumbent(last, index, market, review.reference_date)
    else:
        since, held = last.chosen_by, last.chosen
        stays = _has_no_exit(index, market, held.securities, since.reference_date, review.reference_date)
    rule = f"chosen on {since.reference_date} and not dropped since"
    return held.as_sheet().adding(Screen("still_held", rule, stays, stays))


def _is_incumbent(last: LastApplied, index: Methodology, market: Market, day: dt.date) -> Flags:
    """Return whether each security that the last applied review gave a weight is still in the index on a day."""
    securities, review = last.weighted.securities, last.review
    stays = _has_no_exit(index, market, securities, review.reference_date, day)
    if universe := index.on(review.effective_date).maintenance().universe:
        days = slice(market.axes.row(review.effective_date), market.axes.row(day) + 1)
        stays &= market.membership(universe)[days].take(securities, axis=1).all(axis=0)
    return stays


def _has_no_exit(index: Methodology, market: Market, securities: Ints, after: dt.date, up_to: dt.date) -> Flags:
    """Return whether each security came through a span of days without an action that takes it out."""
    exits, row = market.exits(index.index_id), market.axes.row(up_to)
    span = exits.between(market.axes.row(after), row)
    has_left = np.zeros(len(market.ids), bool)
    has_left[exits.security[span.start : span.stop]] = True
    # A sealed review may have kept one whose end was reported late.
    return ~has_left[securities] & (market.ended[securities] > row)


def _sealed_candidates(index: Methodology, market: Market, seal: Seal) -> Candidates:
    """Return the securities and weights of a sealed review."""
    securities = pd.Index(index.subjects(market)).get_indexer(seal.security_ids)
    known = securities >= 0
    return Candidates(securities[known], seal.weights[known], seal.categories[known])


def _with_scores(weighted: Candidates, scored: Candidates) -> Candidates:
    """Return the weighted securities with their scores. One that was not selected gets the score its weight implies."""
    _, ours, theirs = np.intersect1d(weighted.securities, scored.securities, return_indices=True)
    values = weighted.values * (scored.values[theirs].sum() / weighted.values[ours].sum() if len(ours) else 1)
    values[ours] = scored.values[theirs]
    return replace(weighted, values=values)
