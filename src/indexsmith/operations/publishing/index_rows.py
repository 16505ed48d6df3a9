"""The copying of each index's working rows over its published ones. Only the changed days and years are touched."""

from collections import defaultdict
from collections.abc import Sequence

import pyarrow.compute as pc

from indexsmith.core.stage_names import STAGES
from indexsmith.operations import ledger
from indexsmith.operations.calculating.level_tables import DATED_TABLES, WHOLE_TABLES
from indexsmith.operations.differences import pending_rows, seals_in_force
from indexsmith.operations.plan import Plan
from indexsmith.operations.record.versions import commit_changes, stage_changes
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.batched_writes import in_years, outside_years
from indexsmith.warehouse.frames import registered
from indexsmith.warehouse.store import DRAFTED, drop_unused_sheets, rows_of

_WORKINGS = ("stage_rules", "relative_strength")
INDEX_TABLES = (*DATED_TABLES, *WHOLE_TABLES, *_WORKINGS)
_PENDING = "index_id IN (SELECT index_id FROM pending)"


def replace_rows(db: Connection, plan: Plan, index_ids: list[str], number: int) -> None:
    """Replace these indexes' published rows with their working ones, as the run with this number."""
    pending = pending_rows(db, index_ids)
    # Most share one day, and a plain date lets DuckDB skip all that lies before it.
    for since in sorted(set(pending["since"].to_pylist())):
        with registered(db, pending=pending.filter(pc.field("since") == since)):
            stage_changes(db, "levels", f"FROM work.levels WHERE {_PENDING}", f"date >= '{since}' AND {_PENDING}")
            commit_changes(db, "levels", number)
            for table, (date, _) in DATED_TABLES.items():
                earlier = " AND draft NOT IN (SELECT draft FROM work.drafts)" if table in DRAFTED else ""
                if plan.before.published:
                    db.execute(f"DELETE FROM {rows_of(table)} WHERE {date} >= '{since}' AND {_PENDING}{earlier}")
    with registered(db, pending=pending):
        db.execute(f"UPDATE work.drafts SET published = true WHERE {_PENDING}")
        for table in WHOLE_TABLES:
            db.execute(f"DELETE FROM {table} WHERE {_PENDING}")
        for table in (each for each in (*DATED_TABLES, *WHOLE_TABLES) if each not in DRAFTED):
            db.execute(f"INSERT INTO {table} BY NAME FROM work.{table} WHERE {_PENDING}")
    ledger.mark_published(db, ledger.LEVELS, index_ids)
    _replace_workings(db, plan, index_ids)


def _replace_workings(db: Connection, plan: Plan, index_ids: Sequence[str]) -> None:
    """Publish the stage rows of the changed years, except those of sealed reviews."""
    # An index without reviews of its own has no years, and so loses any that it had before its holdings were supplied.
    hashes = {each: plan.year_hashes.get(each, {}) for each in index_ids}
    entries = {each: ledger.Entry.of_years(hashes[each]) for each in index_ids}
    stage_hashes = {each: entry.hash for each, entry in entries.items()}
    differing = {each for stage in STAGES for each in ledger.stale_subjects(db, stage, stage_hashes, published=True)}
    stale = ledger.stale_years(db, {each: hashes[each] for each in differing}, published=True)
    changed: dict[tuple[tuple[int, ...], tuple[int, ...]], list[str]] = defaultdict(list)
    for each in sorted(differing):
        new = {year for stage in STAGES for year in stale.get((each, stage), ())}
        changed[tuple(year for year in hashes[each] if year not in new), tuple(sorted(new))].append(each)
    if not changed:
        return
    ours = "index_id IN $ids AND (index_id, reference_date) NOT IN (SELECT index_id, reference_date FROM sealed)"
    with registered(db, sealed=seals_in_force(db, plan)):
        for (kept, new_years), ids in changed.items():
            outside_kept, in_new = outside_years("reference_date", kept), in_years("reference_date", new_years)
            for table in _WORKINGS:
                db.execute(f"DELETE FROM {table} WHERE {ours} AND {outside_kept}", {"ids": ids})
                db.execute(f"INSERT INTO {table} BY NAME FROM work.{table} WHERE {ours} AND {in_new}", {"ids": ids})
    drop_unused_sheets(db)
    for stage in STAGES:
        ledger.record(db, stage, {each: entries[each] for each in differing}, published=True)
