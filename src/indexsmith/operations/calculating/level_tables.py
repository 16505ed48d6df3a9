"""The levels and holdings of sibling indexes. Each history is worked out whole, and written from where it changed."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from pandas.util import hash_array

from indexsmith.audits.effects import findings_frame
from indexsmith.calculation.histories import Calculation
from indexsmith.calculation.tables import daily, decisions, description, index_actions, positions
from indexsmith.core.arrays import Columns
from indexsmith.core.errors import MissingInputError
from indexsmith.engine.history import History
from indexsmith.operations import ledger
from indexsmith.operations.calculating.correction_limit import keep_old_points
from indexsmith.operations.calculating.stored_histories import StaleError, StoredHistories
from indexsmith.operations.hashes import IndexHashes, Timeline, hash_of
from indexsmith.operations.ledger import Entry
from indexsmith.operations.plan import Plan
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.batched_writes import BatchedWrites, batched_writes
from indexsmith.warehouse.store import DRAFTED, new_drafts, rows_of

DATED_TABLES: dict[str, tuple[str, Callable[[Calculation, int], Columns]]] = {
    "levels": ("date", daily.levels),
    "divisors": ("date", daily.divisors),
    "level_moves": ("date", daily.level_moves),
    "constituents": ("date", positions.constituents),
    "pro_forma": ("date", positions.pro_forma),
    "review_weights": ("effective_date", decisions.review_weights),
}
"""The column that dates each, and what makes its rows from a given day on."""
WHOLE_TABLES = {
    "opening_levels": daily.opening_levels,
    "next_open": positions.next_open,
    "review_log": decisions.review_log,
    "index_actions": index_actions.index_actions,
    "indexes": description.description,
    "index_parents": description.parents,
}
_INDEXES_AT_ONCE = 250


@dataclass(frozen=True)
class Results:
    """What the working tables hold of the indexes that are to be published."""

    histories: Mapping[str, History]
    skipped: Mapping[str, str]
    """The wanted indexes that cannot be calculated, and why."""


def calculate_levels(db: Connection, plan: Plan, histories: StoredHistories, index_ids: Sequence[str]) -> None:
    """Write the working rows of these indexes, from the last day up to which the published ones are unchanged."""
    for start in range(0, len(index_ids), _INDEXES_AT_ONCE):
        _calculate_batch(db, plan, histories, index_ids[start : start + _INDEXES_AT_ONCE])


def results_of(db: Connection, plan: Plan, histories: StoredHistories) -> Results:
    """Return what the working tables hold of the wanted indexes, or raise `StaleError` if anything is stale."""
    if stale := ledger.stale_subjects(db, ledger.LEVELS, plan.level_hashes):
        raise StaleError(ledger.stale_years(db, plan.year_hashes), stale)
    skipped = skipped_among(db, plan, plan.wanted)
    for index_id in skipped.keys() & {*plan.request.indexes, *dict(plan.reopened)}:
        raise MissingInputError(skipped[index_id])
    histories.prepare(made := [each for each in plan.wanted if each not in skipped])
    return Results({each: histories[each] for each in made}, skipped)


def skipped_among(db: Connection, plan: Plan, index_ids: Sequence[str]) -> dict[str, str]:
    """Return why each of these indexes cannot be calculated, if it cannot. Their levels must be up to date."""
    entries = ledger.entries(db, ledger.LEVELS, index_ids)
    reasons = {each: plan.lacking.get(each) or entries[each].skipped for each in index_ids}
    return {each: reason for each, reason in reasons.items() if reason}


def _calculate_batch(db: Connection, plan: Plan, histories: StoredHistories, index_ids: Sequence[str]) -> None:
    """Write the working rows of some indexes, in one transaction."""
    market, new = plan.market, {}
    published = ledger.entries(db, ledger.LEVELS, index_ids, published=True)
    histories.prepare(index_ids)
    with batched_writes(db) as changes:
        drafts = new_drafts(db, index_ids)
        for index_id in index_ids:
            for name in sorted({*DATED_TABLES, *WHOLE_TABLES, "out_of_time_corrections"} - {*DRAFTED}):
                changes.delete(f"work.{name}", index_id)
            changes.delete("work.findings", index_id, "stage = 'levels'")
        for index_id in index_ids:
            try:
                calculation = histories.calculation(index_id)
            except MissingInputError as error:
                new[index_id] = Entry(plan.level_hashes[index_id], skipped=str(error))
                continue
            hash_on = _hash_on(plan.index_hashes[index_id], calculation)
            # Where old levels are final, each new one depends on them, so the index is written whole.
            is_kept = index_id in published and index_id not in plan.correctable_from
            since = published[index_id].unchanged_to(market, hash_on) if is_kept else None
            _write_rows(changes, calculation, market.axes.row(since) if since else 0, drafts[index_id])
            new[index_id] = Entry(plan.level_hashes[index_id], ledger.checkpoints(market, hash_on), since)
        changes.flush()
        for index_id in (each for each in index_ids if each in plan.correctable_from):
            keep_old_points(db, index_id, plan.correctable_from[index_id])
        ledger.record(db, ledger.LEVELS, new)


def _write_rows(changes: BatchedWrites, calculation: Calculation, from_row: int, draft: int) -> None:
    """Add one index's rows to the working tables."""
    for name, (_, make) in DATED_TABLES.items():
        rows = make(calculation, from_row)
        if name in DRAFTED:
            rows["draft"] = np.full(len(rows["index_id"]), draft, np.int32)
        changes.add(rows_of(name, working=True), rows)
    for name, make_whole in WHOLE_TABLES.items():
        changes.add(f"work.{name}", make_whole(calculation))
    if calculation.history.findings:
        changes.add("work.findings", findings_frame(calculation.history.findings, "levels"))


def _hash_on(inputs: IndexHashes, calculation: Calculation) -> Callable[[dt.date], str]:
    """Return a function that gives the hash of an index's rows up to a day.

    It covers the results too, since a later day can change them: reaching the base date rescales all before it.
    """
    days, history = calculation.market.axes.days, calculation.history
    levels = Timeline(
        *((days[-len(each.levels) :], hash_array(each.levels.view(np.uint64))) for each in history.variants.values())
    )
    bases = [
        (each.basket.reference or each.basket.effective, each.basis.kind) for each in history.decisions if each.basket
    ]

    def hash_on(day: dt.date) -> str:
        """Return the hash of the index's input and results up to a day."""
        row = calculation.market.axes.row(day)
        known = [each for each in bases if each[0] <= row] or bases[:1]
        return hash_of(
            inputs.of_day(day), levels.by(day), known, min(history.backtest_until, row + 1), *history.variants
        )

    return hash_on
