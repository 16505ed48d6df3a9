"""The decision of a sealed review, and how it differs from what would be decided now."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from indexsmith.calculation.pins import Pin, Seal
from indexsmith.core.errors import MissingInputError
from indexsmith.core.findings import Finding
from indexsmith.engine.history import Decision
from indexsmith.market.market import Market
from indexsmith.market.supplied import Basket
from indexsmith.methodologies.base import Methodology
from indexsmith.methodologies.index import Index
from indexsmith.rules.review_calendar import Review

WEIGHT_TOLERANCE = 0.0001
_MOST_NAMED = 10


def sealed_decision(index: Index, market: Market, pin: Pin, fresh: Decision | None) -> Decision:
    """Return the decision that a seal records, with findings on how it differs from the `fresh` one."""
    review, seal = pin.review, pin.seal
    assert review and seal
    findings = tuple(
        replace(each, index_id=index.index_id, date=review.reference_date)
        for each in _findings(market, f"{index.index_id}:{review.effective_date}", pin, fresh)
    )
    maintenance = index.on(review.effective_date).maintenance()
    decision = Decision(
        review, seal.basis, None, maintenance, infeasible=seal.infeasible, sealed=True, findings=findings
    )
    if seal.infeasible:
        return decision
    basket = _basket(index, market, review, seal)
    if index.parent_ids():
        return replace(decision, basket=basket, follows=seal.security_ids[0])
    return replace(decision, basket=basket, weights=seal.weights, categories=seal.categories, overrides=seal.overrides)


def _basket(index: Index, market: Market, review: Review, seal: Seal) -> Basket:
    """Return a sealed review's basket, or raise `MissingInputError` if today's input can no longer value it."""
    sealed = f"{index.index_id} has a sealed review, effective {review.effective_date},"
    effective = int(market.axes.rows_on_or_after(np.array([review.effective_date], "datetime64[D]"))[0])
    reference = market.axes.row(review.reference_date)
    if isinstance(index, Methodology) and index.parent_ids():
        subjects = pd.Index(index.subjects(market)).get_indexer(seal.security_ids)
        if len(subjects) != 1 or subjects[0] < 0 or reference < 0:
            raise MissingInputError(
                f"{sealed} that follows {_listed(seal.security_ids)}. Give back its settings and prices"
            )
        return Basket(effective, subjects, np.ones(1), reference)
    securities = market.axes.columns(seal.security_ids)
    if (lost := (securities < 0) | (market.first_trade[securities] > reference)).any():
        raise MissingInputError(
            f"{sealed} that holds {_listed(seal.security_ids[lost])}, for which prices has no close by "
            f"{review.reference_date}. Give the prices back, or reopen the review"
        )
    if not (len(securities) and (seal.weights > 0).all() and (seal.shares > 0).all()):
        raise MissingInputError(
            f"{sealed} whose rows in sealed_reviews lack a weight or index_shares. Export them again"
        )
    return Basket(effective, securities, seal.shares, reference)


def _findings(market: Market, name: str, pin: Pin, fresh: Decision | None) -> Iterator[Finding]:
    """Yield a warning for overrides that came after the seal, and a note if the review would now come out otherwise."""
    assert pin.review and pin.seal
    sealed = dict(zip(pin.seal.security_ids, pin.seal.weights, strict=True))
    is_sealed = f"the review effective {pin.review.effective_date} is sealed"
    way_out = f"`indexsmith run --reopen {name} --approve REASON`"
    if late := [
        each.security_id for each in pin.overrides if abs(sealed.get(each.security_id, 0) - each.weight) > 2e-9
    ]:
        message = (
            f"{is_sealed}, so its review_overrides for {_listed(late)} are not applied. Take them out, or apply them "
            f"with {way_out}"
        )
        yield Finding("override_after_seal", message)
    if fresh and (how := _difference(market, pin.seal, sealed, fresh)):
        yield Finding("review_would_differ", f"{is_sealed} and stands. Worked out now, it would {how}", severity="info")


def _difference(market: Market, seal: Seal, sealed: Mapping[str, float], fresh: Decision) -> str | None:
    """Return in words how a review worked out now differs from its seal, or None if it does not."""
    if fresh.basket is None:
        return None if seal.infeasible else f"be infeasible: {fresh.infeasible}"
    if seal.infeasible:
        return "be feasible"
    if fresh.weights is None:
        return None if fresh.follows in sealed else f"follow {fresh.follows} in place of {_listed(sealed)}"
    now = dict(zip(market.ids[fresh.basket.securities], fresh.weights, strict=True))
    changes = [
        f"{verb} {_listed(sorted(ids))}"
        for verb, ids in (("also hold", now.keys() - sealed.keys()), ("not hold", sealed.keys() - now.keys()))
        if ids
    ]
    gaps = {each: abs(now[each] - sealed[each]) for each in sealed if each in now}
    if moved := sorted((each for each in gaps if gaps[each] > WEIGHT_TOLERANCE + 1e-12), key=gaps.__getitem__):
        others = f", and {len(moved) - 1} more by over {WEIGHT_TOLERANCE:.2%}" if len(moved) > 1 else ""
        changes.append(f"move the weight of {moved[-1]} from {sealed[moved[-1]]:.4%} to {now[moved[-1]]:.4%}{others}")
    return "; ".join(changes) or None


def _listed(ids: Collection[str]) -> str:
    """Return the first ten ids as text, with a count of any more."""
    more = f" and {len(ids) - _MOST_NAMED:,} more" if len(ids) > _MOST_NAMED else ""
    return ", ".join(list(ids)[:_MOST_NAMED]) + more
