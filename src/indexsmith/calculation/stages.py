"""The stages of a review, run over many reviews. The library and the Dagster assets both call these.

eligibility → scores → selection → weights → index shares. Each takes the sheets of the stage before. A review that
proves infeasible passes its cause down the line, and one that only reweights has nothing to do until selection.
Each review is worked out with the parameters in force on its effective date.
"""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from indexsmith.calculation.overrides import overridden
from indexsmith.calculation.pins import pin_of, pins_of, with_sealed_dates
from indexsmith.calculation.seals import standing
from indexsmith.calculation.sheet_checks import check_weights, checked
from indexsmith.core.errors import InputError
from indexsmith.core.findings import Finding
from indexsmith.core.stage_names import STAGES
from indexsmith.engine.history import Decision
from indexsmith.market.market import Market
from indexsmith.market.supplied import NOTIONAL, Basket
from indexsmith.methodologies.base import Index, Methodology
from indexsmith.rules.review_calendar import Review
from indexsmith.rules.sheet import Candidates, Screen, Sheet, SheetError, empty_sheet

Sheets = Mapping[Review, Sheet]


def all_stages(index: Methodology, market: Market) -> dict[str, Sheets]:
    eligible = eligibility(index, market, reviews(index, market))
    scored = scores(index, market, eligible)
    selected = selection(index, market, scored)
    weighted = weights(index, market, selected)
    return dict(zip(STAGES, (eligible, scored, selected, weighted, index_shares(index, market, weighted)), strict=True))


def reviews(index: Methodology, market: Market) -> list[Review]:
    """Those whose reference date has prices."""
    return [each for each in with_sealed_dates(market, index) if each.reference_date <= market.last_date]


def eligibility(index: Methodology, market: Market, reviews: Iterable[Review]) -> Sheets:
    def sheet(review: Review) -> Sheet:
        if review.as_selected().reference_date < market.first_date:
            return empty_sheet("prices do not reach back to it")
        if not review.selects:
            return empty_sheet()
        rules = index.on(review.effective_date)
        return _or_infeasible(_run_stage(rules, "eligibility", market, review), "no security is eligible")

    return {review: sheet(review) for review in reviews}


def scores(index: Methodology, market: Market, eligible: Sheets) -> Sheets:
    return {
        review: _next(index, "scores", market, review, sheet, "no eligible security has a score")
        if review.selects
        else sheet
        for review, sheet in eligible.items()
    }


def selection(index: Methodology, market: Market, scored: Sheets, earlier: Sheets | None = None) -> Sheets:
    """`earlier` holds the selections before the first of these reviews. One that reweights before any is left out."""
    kept = next(filter(None, (_kept(index, market, *each) for each in reversed(list((earlier or {}).items())))), None)
    selected = {}
    for review, sheet in scored.items():
        if review.selects:
            selected[review] = _next(index, "selection", market, review, sheet, "nothing is selected")
        elif kept:
            selected[review] = _or_infeasible(_still_held(index, market, review, *kept), "nothing is still held")
        else:
            continue
        kept = _kept(index, market, review, selected[review]) or kept
    return selected


def weights(index: Methodology, market: Market, selected: Sheets) -> Sheets:
    index.before_weights(market, [sheet.survivors() for sheet in selected.values() if not sheet.infeasible])
    return {review: _weighted(index, market, review, sheet) for review, sheet in selected.items()}


def index_shares(index: Methodology, market: Market, weighted: Sheets) -> Sheets:
    def at_reference_close(review: Review, held: Candidates) -> Sheet:
        if index.parent_ids():
            return Sheet(held.securities, held.values)  # One unit of the parent's own shares.
        row = market.axes.row(review.reference_date)
        close, rate = market.close[row, held.securities], market.fx.of(row, held.securities)
        shares = held.values * NOTIONAL / (close * rate)
        unusable = market.ids[held.securities[~(np.isfinite(shares) & (shares > 0))]]
        cause = f"no close, or no weight above 0, for {', '.join(unusable[:5])}" if len(unusable) else None
        return Sheet(
            held.securities, shares, figures={"weight": held.values, "close": close, "fx_rate": rate}, infeasible=cause
        )

    return {
        review: empty_sheet(sheet.infeasible) if sheet.infeasible else at_reference_close(review, sheet.survivors())
        for review, sheet in weighted.items()
    }


def decisions(index: Methodology, market: Market, weighted: Sheets, shares: Sheets) -> list[Decision]:
    made = {
        review.effective_date: _decision(index, market, review, weighted[review], sheet)
        for review, sheet in shares.items()
    }
    made |= sealed_decisions(index, market, made)
    return [made[date] for date in sorted(made)]


def sealed_decisions(index: Index, market: Market, fresh: Mapping[dt.date, Decision]) -> dict[dt.date, Decision]:
    """By effective date, as `fresh` is."""
    return {
        date: standing(index, market, pin, fresh.get(date))
        for date, pin in sorted(pins_of(market, index.index_id).items())
        if pin.seal and pin.review and pin.review.reference_date <= market.last_date
    }


def findings_of(index_id: str, sheets: Sheets) -> list[Finding]:
    """Dated on the reference date of the review that raised them."""
    return [
        replace(finding, index_id=index_id, date=review.reference_date)
        for review, sheet in sheets.items()
        for finding in sheet.findings
    ]


def _next(index: Methodology, stage: str, market: Market, review: Review, before: Sheet, if_empty: str) -> Sheet:
    if before.infeasible:
        return empty_sheet(before.infeasible)
    rules = index.on(review.effective_date)
    return _or_infeasible(_run_stage(rules, stage, market, review, before.survivors()), if_empty)


def _run_stage(rules: Methodology, stage: str, market: Market, review: Review, *given: Candidates) -> Sheet:
    """Call one of a methodology's stages, and check what it returns."""
    try:
        dates = review if stage == "weights" else review.as_selected()
        sheet = checked(getattr(rules, stage)(market, dates, *given), rules.subjects(market))
        if stage == "weights":
            check_weights(sheet, rules.subjects(market))
    except SheetError as error:
        raise InputError(
            f"{rules.index_id} ({type(rules).__name__}), stage {stage}, review of {review.reference_date} (effective "
            f"{review.effective_date}): {error}"
        ) from None
    return sheet


def _or_infeasible(sheet: Sheet, if_empty: str) -> Sheet:
    return sheet if sheet.infeasible or sheet.passed.any() else replace(sheet, infeasible=if_empty)


def _weighted(index: Methodology, market: Market, review: Review, selected: Sheet) -> Sheet:
    rules, overrides = index.on(review.effective_date), pin_of(market, index.index_id, review).overrides
    sheet = _next(index, "weights", market, review, selected, "nothing has a weight")
    return overridden(rules, market, review, sheet, overrides) if overrides else sheet


def _decision(index: Methodology, market: Market, review: Review, weighted: Sheet, shares: Sheet) -> Decision:
    rules = index.on(review.effective_date)
    basis, maintenance = (
        rules.basis(market, review).but(rules.departures() + rules.caveats(market, review)),
        rules.maintenance(),
    )
    if shares.infeasible:
        return Decision(review, basis, None, maintenance, infeasible=shares.infeasible)
    held, axes = shares.survivors(), market.axes
    basket = Basket(axes.row(review.effective_date), held.securities, held.values, axes.row(review.reference_date))
    if index.parent_ids():
        return Decision(review, basis, basket, maintenance, follows=index.subjects(market)[held.securities[0]])
    final, overrides = weighted.survivors(), pin_of(market, index.index_id, review).overrides
    return Decision(review, basis, basket, maintenance, final.values, categories=final.groups, overrides=overrides)


def _kept(index: Methodology, market: Market, review: Review, choice: Sheet) -> tuple[Review, Candidates] | None:
    """What later reweightings start from. None if this review leaves that as it was."""
    if not index.calendar.selecting_months:
        return None
    pin = pin_of(market, index.index_id, review)
    if seal := pin.seal:
        securities = pd.Index(index.subjects(market)).get_indexer(seal.security_ids)
        known = securities >= 0
        final = Sheet(securities[known], seal.weights[known], groups=seal.categories[known], infeasible=seal.infeasible)
    elif pin.overrides:
        final = _weighted(index, market, review, choice)
    else:
        # A selection that is too small for the caps is never applied.
        is_capped = index.on(review.effective_date).caps != Methodology.caps
        if not review.selects or (_weighted(index, market, review, choice) if is_capped else choice).infeasible:
            return None
        return review, choice.survivors()
    return None if final.infeasible else (review, _with_scores(final.survivors(), choice.survivors()))


def _with_scores(weighted: Candidates, scored: Candidates) -> Candidates:
    """One that was not selected gets the score that its weight implies."""
    _, ours, theirs = np.intersect1d(weighted.securities, scored.securities, return_indices=True)
    values = weighted.values * (scored.values[theirs].sum() / weighted.values[ours].sum() if len(ours) else 1)
    values[ours] = scored.values[theirs]
    return replace(weighted, values=values)


def _still_held(index: Methodology, market: Market, review: Review, chosen_at: Review, held: Candidates) -> Sheet:
    exits = market.exits(index.index_id)
    since = exits.between(market.axes.row(chosen_at.reference_date), row := market.axes.row(review.reference_date))
    # A sealed review may have kept one whose end was reported late.
    stays = ~np.isin(held.securities, exits.security[since.start : since.stop]) & (market.ended[held.securities] > row)
    rule = f"chosen on {chosen_at.reference_date} and not dropped since"
    return Sheet(held.securities, held.values, (Screen("still_held", rule, stays, stays),), groups=held.groups)
