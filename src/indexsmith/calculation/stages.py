"""How an index's reviews are worked out. The library and every run call this.

1. Each review goes through the stages in turn: eligibility → scores → selection → weights → index shares.
2. It uses the parameters that are in force on its effective date, and each sheet is checked as it leaves its stage.
3. One that proves infeasible passes its cause down the stages. One that only reweights has no work until selection.
4. What it leaves the index holding is handed to the next review, as the incumbents.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from indexsmith.calculation.incumbents import LastApplied, after_review, incumbents_of, still_held
from indexsmith.calculation.overrides import apply_overrides
from indexsmith.calculation.pins import pin_of, with_sealed_dates
from indexsmith.calculation.sheet_checks import check_weights, checked_sheet
from indexsmith.core.errors import InputError
from indexsmith.core.findings import Finding
from indexsmith.core.stage_names import STAGES
from indexsmith.market.market import Market
from indexsmith.market.supplied import NOTIONAL
from indexsmith.methodologies.base import Methodology
from indexsmith.methodologies.rule_based import RuleBased
from indexsmith.rules.review_calendar import Review
from indexsmith.rules.sheet import Sheet, SheetError, empty_sheet

Sheets = Mapping[Review, Sheet]
"""One stage of each of an index's reviews."""

_IF_NOBODY_PASSES = {
    "eligibility": "no security is eligible",
    "scores": "no eligible security has a score",
    "selection": "nothing is selected",
    "weights": "nothing has a weight",
}


def reviews_so_far(index: Methodology, market: Market) -> list[Review]:
    """Return the reviews whose reference date has prices, each on its sealed dates if it has any."""
    return [each for each in with_sealed_dates(market, index) if each.reference_date <= market.last_date]


def needs_incumbents(index: Methodology) -> bool:
    """Return whether any of an index's rules, now or after a change, treats the incumbents differently."""
    return any(isinstance(each, RuleBased) and each.needs_incumbents for each in index.versions())


def depends_on_earlier_reviews(index: Methodology) -> bool:
    """Return whether a review cannot be worked out without those before it."""
    return bool(index.calendar.selecting_months) or needs_incumbents(index)


def review_sheets(
    index: Methodology, market: Market, reviews: Sequence[Review], last: LastApplied | None = None
) -> dict[str, dict[Review, Sheet]]:
    """Return the sheets of these reviews, by stage. `last` is what the reviews before the first of them left."""
    sheets: dict[str, dict[Review, Sheet]] = {stage: {} for stage in STAGES}
    # Selections that need no incumbents are made first, so that the weighting can prepare for them all at once.
    selecting = [] if needs_incumbents(index) else [review for review in reviews if review.selects]
    made_ahead = {review: _select(index, market, review, None) for review in selecting}
    index.before_weights(market, [made[-1].survivors() for made in made_ahead.values() if not made[-1].infeasible])
    is_chained = depends_on_earlier_reviews(index)
    for review in reviews:
        made = made_ahead.get(review) or _select(index, market, review, last)
        if review.selects or last:
            selected = made[-1]
            if review not in made_ahead and not selected.infeasible:
                index.before_weights(market, [selected.survivors()])
            weighted = _weigh(index, market, review, selected, last)
            shares = _index_shares(index, market, review, weighted)
            made += [weighted, shares]
            last = after_review(last, index, market, review, selected, weighted, shares) if is_chained else None
        for stage, sheet in zip(STAGES, made, strict=False):
            sheets[stage][review] = sheet
    return sheets


def findings_of(index_id: str, sheets: Sheets) -> list[Finding]:
    """Return the sheets' findings, each dated on the reference date of its review."""
    return [
        replace(finding, index_id=index_id, date=review.reference_date)
        for review, sheet in sheets.items()
        for finding in sheet.findings
    ]


def _select(index: Methodology, market: Market, review: Review, last: LastApplied | None) -> list[Sheet]:
    """Return a review's sheets of eligibility, scores and selection. It has no selection if it reweights nothing."""
    is_too_early = review.as_selected().reference_date < market.first_date
    start = empty_sheet("prices do not reach back to it" if is_too_early else None)
    if not review.selects:
        if last is None:
            return [start, start]
        return [start, start, _or_infeasible(still_held(last, index, market, review), "nothing is still held")]
    eligible = _run_stage(index, "eligibility", market, review, start, last)
    scored = _run_stage(index, "scores", market, review, eligible, last)
    return [eligible, scored, _run_stage(index, "selection", market, review, scored, last)]


def _weigh(index: Methodology, market: Market, review: Review, selected: Sheet, last: LastApplied | None) -> Sheet:
    """Return a review's weights, after any overrides."""
    sheet = _run_stage(index, "weights", market, review, selected, last)
    overrides = pin_of(market, index.index_id, review).overrides
    return apply_overrides(index.on(review.effective_date), market, review, sheet, overrides) if overrides else sheet


def _index_shares(index: Methodology, market: Market, review: Review, weighted: Sheet) -> Sheet:
    """Return the index shares that give these weights at the reference close."""
    if weighted.infeasible:
        return empty_sheet(weighted.infeasible)
    held = weighted.survivors()
    if index.parent_ids():
        return Sheet(held.securities, held.values)  # One unit of the parent's own shares.
    row = market.axes.row(review.reference_date)
    close, rate = market.close[row, held.securities], market.fx.of(row, held.securities)
    shares = held.values * NOTIONAL / (close * rate)
    unusable = market.ids[held.securities[~(np.isfinite(shares) & (shares > 0))]]
    cause = f"no close, or no weight above 0, for {', '.join(unusable[:5])}" if len(unusable) else None
    figures = {"weight": held.values, "close": close, "fx_rate": rate}
    return Sheet(held.securities, shares, figures=figures, infeasible=cause)


def _run_stage(
    index: Methodology, stage: str, market: Market, review: Review, before: Sheet, last: LastApplied | None
) -> Sheet:
    """Call one of a methodology's stages with those that came through the stage before, and check what it returns."""
    if before.infeasible:
        return empty_sheet(before.infeasible)
    in_force = index.on(review.effective_date)
    dates = review if stage == "weights" else review.as_selected()
    given = [] if stage == "eligibility" else [before.survivors()]
    options = {}
    if isinstance(in_force, RuleBased) and in_force.needs_incumbents:
        options["incumbents"] = incumbents_of(last, index, market, dates.reference_date)
    try:
        sheet = checked_sheet(getattr(in_force, stage)(market, dates, *given, **options), in_force.subjects(market))
        if stage == "weights":
            check_weights(sheet, in_force.subjects(market))
    except SheetError as error:
        raise InputError(
            f"{index.index_id} ({type(index).__name__}), stage {stage}, review of {review.reference_date} (effective "
            f"{review.effective_date}): {error}"
        ) from None
    return _or_infeasible(sheet, _IF_NOBODY_PASSES[stage])


def _or_infeasible(sheet: Sheet, cause: str) -> Sheet:
    """Return the sheet, marked as infeasible if nobody passes."""
    return sheet if sheet.infeasible or sheet.passed.any() else replace(sheet, infeasible=cause)
