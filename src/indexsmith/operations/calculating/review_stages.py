"""The years of reviews in the working tables, and how they are brought up to date."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from indexsmith.calculation import stages
from indexsmith.calculation.incumbents import LastApplied, after_review
from indexsmith.core.errors import MissingInputError
from indexsmith.core.stage_names import STAGES
from indexsmith.methodologies.base import Methodology
from indexsmith.operations import ledger
from indexsmith.operations.calculating.stage_tables import read_sheets, write_sheets
from indexsmith.operations.calculating.stored_histories import StaleError, StoredHistories
from indexsmith.operations.ledger import Entry, StaleYears
from indexsmith.operations.plan import Plan
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.batched_writes import batched_writes

_INDEXES_AT_ONCE = 50
_HANDED_ON = STAGES[2:]
"""The stages from which a review's incumbents are told."""


def calculate_reviews(db: Connection, plan: Plan, histories: StoredHistories, due: StaleYears) -> None:
    """Work out these years of each index, and write the stages that are due. Parents go before their children."""
    concerned = {index_id for index_id, _ in due}
    index_ids = [each for each in plan.needed if each in concerned]
    children = [each for each in index_ids if plan.known[each].parent_ids()]
    others = [each for each in index_ids if each not in children]
    batches = [others[start : start + _INDEXES_AT_ONCE] for start in range(0, len(others), _INDEXES_AT_ONCE)]
    written: dict[str, set[int]] = {stage: set() for stage in STAGES}
    for batch in (*batches, *([child] for child in children)):
        _calculate_batch(db, plan, _able_to_start(histories, batch), due, written)


def recalculate_stage(
    db: Connection, plan: Plan, histories: StoredHistories, index_ids: Sequence[str], stage: str, years: Collection[int]
) -> None:
    """Work out one stage again for some years. It raises `StaleError` if the stage before is stale in any of them."""
    stale, due = ledger.stale_years(db, plan.year_hashes), [year for year in plan.years if year in years]
    for before in STAGES[: STAGES.index(stage)][-1:]:
        if any(set(due) & set(stale.get((each, before), ())) for each in _able_to_start(histories, index_ids)):
            raise StaleError(stale)
    calculate_reviews(db, plan, histories, {(each, stage): due for each in index_ids if due})


def _able_to_start(histories: StoredHistories, index_ids: Sequence[str]) -> dict[str, Methodology]:
    """Return these indexes, each given its parents. One whose parent cannot start is left out; its levels say why."""
    indexes = {}
    for index_id in index_ids:
        with suppress(MissingInputError):
            index = histories.given_parents(index_id)
            assert isinstance(index, Methodology)
            indexes[index_id] = index
    return indexes


def _calculate_batch(
    db: Connection, plan: Plan, indexes: Mapping[str, Methodology], due: StaleYears, written: dict[str, set[int]]
) -> None:
    """Work out the reviews of some indexes, and write them in one transaction. `written` has the sheets so far."""
    market = plan.market
    stale = ledger.stale_years(db, {each: plan.year_hashes[each] for each in indexes})
    years = {each: _years_to_work_out(index, due, stale) for each, index in indexes.items()}
    last_applied = _last_applied(db, plan, indexes, {each: min(years[each]) for each in indexes})
    new_entries: dict[str, dict[str, Entry]] = {stage: {} for stage in STAGES}
    with batched_writes(db) as changes:
        for index_id, index in indexes.items():
            reviews = [r for r in stages.reviews_so_far(index, market) if r.reference_date.year in years[index_id]]
            for stage, sheets in stages.review_sheets(index, market, reviews, last_applied.get(index_id)).items():
                if not (wanted := due.get((index_id, stage))):
                    continue
                sheets = {review: sheet for review, sheet in sheets.items() if review.reference_date.year in wanted}
                kept = [year for year in plan.years if year not in wanted]
                write_sheets(changes, index_id, stage, index.subjects(market), sheets, kept, written[stage])
                still_stale = set(stale.get((index_id, stage), ())) - set(wanted)
                fresh = {year: each for year, each in plan.year_hashes[index_id].items() if year not in still_stale}
                new_entries[stage][index_id] = Entry.of_years(fresh)
        changes.flush()
        for stage, entries in new_entries.items():
            ledger.record(db, stage, entries)


def _years_to_work_out(index: Methodology, due: StaleYears, stale: StaleYears) -> set[int]:
    """Return the years of an index's reviews to calculate. If they depend on earlier ones, none stale is skipped."""
    years = {year for stage in STAGES for year in due.get((index.index_id, stage), ())}
    if not stages.depends_on_earlier_reviews(index):
        return years
    unusable = [year for stage in _HANDED_ON for year in stale.get((index.index_id, stage), ())]
    return set(range(min(*years, *unusable, max(years)), max(years) + 1))


def _last_applied(
    db: Connection, plan: Plan, indexes: Mapping[str, Methodology], first_years: Mapping[str, int]
) -> dict[str, LastApplied | None]:
    """Return what each index's stored reviews had left it holding, before the first year that is worked out."""
    chained = {each: index for each, index in indexes.items() if stages.depends_on_earlier_reviews(index)}
    subjects = {each: index.subjects(plan.market) for each, index in chained.items()}
    earlier = [year for year in plan.years if any(year < first_years[each] for each in chained)]
    selected, weighted, shares = (read_sheets(db, stage, subjects, earlier) for stage in _HANDED_ON)
    found: dict[str, LastApplied | None] = {}
    for each, index in chained.items():
        last = None
        for review in (review for review in shares[each] if review.reference_date.year < first_years[each]):
            sheets = selected[each][review], weighted[each][review], shares[each][review]
            last = after_review(last, index, plan.market, review, *sheets)
        found[each] = last
    return found
