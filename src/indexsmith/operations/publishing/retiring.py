"""`indexsmith retire`: an index is taken out of the warehouse for good."""

from indexsmith.core.errors import IndexsmithError
from indexsmith.operations import ledger
from indexsmith.operations.publishing.index_rows import INDEX_TABLES
from indexsmith.operations.reasons import checked_reason
from indexsmith.operations.record.launching import this_user, utc_now
from indexsmith.operations.record.published_state import UNDEFINED
from indexsmith.operations.shards import by_shard
from indexsmith.warehouse.access import Connection, reading, writing
from indexsmith.warehouse.frames import single_value, transaction
from indexsmith.warehouse.home import Home
from indexsmith.warehouse.published import published_index
from indexsmith.warehouse.store import drop_unused_sheets, rows_of


def retire(home: Home, index_id: str, approve: str | None = None) -> None:
    """Delete an out-of-date index from the warehouse. One that is launched needs an approval.

    The record of what it published stays, as do its files: they say what others were told.
    """
    approve = checked_reason(approve) if approve else None
    with reading(home) as db:  # First, because opening a mistyped home for writing would create it.
        _require_out_of_use(db, index_id)
    [part] = by_shard(home, [index_id])
    with writing(part) as db, transaction(db):
        _require_out_of_use(db, index_id)  # A run may have published while this waited.
        if single_value(db, "UPDATE launches SET stopped = true, held = NULL WHERE index_id = ?", [index_id]):
            if not approve:
                raise IndexsmithError(f'{index_id} is launched. To retire it all the same, add --approve "REASON"')
            db.execute(
                "INSERT INTO approvals VALUES (?, ?, ?, ?, 'It was retired', NULL)",
                [index_id, utc_now(), this_user(), approve],
            )
        # A finding about the input may touch other indexes too.
        db.execute(
            "UPDATE findings SET index_id = NULL, effect = 0 WHERE index_id = ? AND stage = 'inputs'", [index_id]
        )
        tables = [*INDEX_TABLES, "findings"]
        working = (*tables, "files_due", "drafts")
        for table in sorted({*map(rows_of, tables), *(rows_of(each, working=True) for each in working)}):
            db.execute(f"DELETE FROM {table} WHERE index_id = ?", [index_id])
        drop_unused_sheets(db)
        ledger.forget(db, ledger.INDEX_STEPS, [index_id])
        db.execute(
            "UPDATE record.levels SET replaced_in = (SELECT max(number) + 1 FROM runs) "
            "WHERE index_id = ? AND replaced_in IS NULL",
            [index_id],
        )


def _require_out_of_use(db: Connection, index_id: str) -> None:
    """Refuse an index that the last run published, and one that is still defined and only held."""
    to_retire = "it out of the data or settings, run again, and then retire it"
    if not (why := published_index(db, index_id)["out_of_date"]):
        raise IndexsmithError(f"the last run published {index_id}. Take {to_retire}")
    held = single_value(db, "SELECT max(held) FROM launches WHERE index_id = ?", [index_id])
    if held and not why.endswith(UNDEFINED):
        raise IndexsmithError(
            f"{index_id} is still defined, and only held: {held}. Nothing was changed. See to the hold, which "
            f"`indexsmith run --dry-run` shows. To end the index, take {to_retire}"
        )
