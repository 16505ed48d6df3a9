"""The last step, which only writes: the one transaction in which readers' tables change, and then the files.

1. Log the levels that change, with the causes, and replace each index's rows with the working ones.
2. Keep the input, seal what is announced, and record the run, its approval and the files that are now due. Commit.
3. Write those files. If that is cut short, the next run finishes it.
"""

import datetime as dt
import json
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from indexsmith import sql
from indexsmith.audits.input_audits import EDITION
from indexsmith.audits.output_audits import TOLERANCE
from indexsmith.calculation.tables.reference import MARKET_TABLES
from indexsmith.core.version import __version__
from indexsmith.core.wording import counted, path_text
from indexsmith.methodologies.parameters import parameters_of
from indexsmith.operations import ledger
from indexsmith.operations.calculating.kept_input import KEPT_TABLES
from indexsmith.operations.deciding import Ruling
from indexsmith.operations.differences import compared_levels
from indexsmith.operations.hashes import library_hash
from indexsmith.operations.plan import Plan
from indexsmith.operations.publishing.day_folders import write_files_due
from indexsmith.operations.publishing.index_rows import INDEX_TABLES, replace_rows
from indexsmith.operations.record.launching import this_user, utc_now
from indexsmith.operations.record.published_state import UNDEFINED
from indexsmith.operations.record.seals import seal_announced, unseal
from indexsmith.operations.record.versions import commit_changes
from indexsmith.operations.request import LastRun
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import append, registered, single_value, transaction
from indexsmith.warehouse.home import Home
from indexsmith.warehouse.migrations import column_names
from indexsmith.warehouse.shard_views import DESCRIPTIONS
from indexsmith.warehouse.store import DRAFTED, UNPUBLISHED, rows_of

_LOGS = ("findings", "restatements", "restatement_causes", "out_of_time_corrections", "runs", "run_inputs")
_AMONG = "list_contains(?::VARCHAR[], index_id)"


@dataclass(frozen=True)
class Publication:
    """What a run published: which indexes, and how many corrections and files."""

    index_ids: list[str]
    restated_levels: int
    out_of_time_days: int
    files_written: int


def publish(
    db: Connection,
    home: Home,
    run_id: str,
    plan: Plan,
    skipped: Mapping[str, str],
    findings: pd.DataFrame,
    ruling: Ruling,
) -> Publication:
    """Publish what a ruling allows, in one transaction, and then write the files. Return what was done."""
    if ahead := list(plan.files_ahead.last_days):  # A later run has written these, and may have corrected them.
        db.execute("DELETE FROM work.files_due WHERE index_id IN ?", [ahead])
    files = write_files_due(db, home)  # What a killed run still owes, from the tables as it left them.
    with transaction(db):
        if ruling.publish or not ruling.held:
            _write_publication(db, run_id, plan, findings, ruling)
        _mark_out_of_date(db, plan, skipped, ruling)
    files += write_files_due(db, home)
    LastRun(plan.request, plan.files_hash, plan.market.first_date.year, plan.market.last_date.year).save(home)
    restated, too_late = (
        single_value(db, f"SELECT count(*) FROM {table} WHERE run_id = ?", [run_id])
        for table in ("restatements", "out_of_time_corrections")
    )
    return Publication(list(ruling.publish), restated, too_late, files)


def _write_publication(db: Connection, run_id: str, plan: Plan, findings: pd.DataFrame, ruling: Ruling) -> None:
    """Make all of a publication's changes to the tables, inside the caller's transaction."""
    if plan.clears_home:
        _clear_synthetic_results(db)
    index_ids, number, moment = list(ruling.publish), plan.before.last_run + 1, utc_now()
    _log_corrections(db, run_id, moment, plan, ruling)
    replace_rows(db, plan, index_ids, number)
    _keep_closes_withdrawn_from_files(db, plan, index_ids, number)
    _replace_market_rows(db, plan, findings, ruling)
    _record_run(db, run_id, number, moment, plan, ruling)
    for name in KEPT_TABLES:
        commit_changes(db, name, number)
    ledger.mark_published(db, ledger.INPUT, ["prices"])
    unseal(db, plan.reopened, number)
    seal_announced(db, [each for each in index_ids if each in plan.before.launched], number)
    _list_files_due(db, run_id, plan, ruling)


def _clear_synthetic_results(db: Connection) -> None:
    """Delete all that a home has published and kept, and note that its files are to be deleted too."""
    kept = (f"record.{name}" for name in (*KEPT_TABLES, "levels"))
    for table in (*INDEX_TABLES, *MARKET_TABLES, *_LOGS, *kept, "work.files_due"):
        where = f" WHERE draft NOT IN {UNPUBLISHED}" if table in DRAFTED else ""
        db.execute(f"DELETE FROM {rows_of(table)}{where}")
    db.execute("DELETE FROM work.ledger WHERE published")
    db.execute("INSERT INTO work.files_due (kind) VALUES ('clear')")


def _log_corrections(db: Connection, run_id: str, moment: dt.datetime, plan: Plan, ruling: Ruling) -> None:
    """Log each level that this run restates, each that is too old to correct, and the causes."""
    of_this_run = {"now": moment, "run_id": run_id}
    if restated := [index_id for index_id, each in ruling.publish.items() if each.restated]:
        with compared_levels(db, plan, restated):
            db.execute(sql.query("publish/restatements"), of_this_run | {"tolerance": TOLERANCE})
    ours = [list(ruling.publish)]
    db.execute(
        f"INSERT INTO out_of_time_corrections SELECT *, ?, ?, ? FROM work.out_of_time_corrections WHERE {_AMONG}",
        [moment, run_id, plan.market.source, *ours],
    )
    db.execute(f"DELETE FROM work.out_of_time_corrections WHERE {_AMONG}", ours)
    causes = [{"index_id": name, **vars(cause)} for name, each in ruling.publish.items() for cause in each.causes]
    if causes:
        append(db, "restatement_causes", pd.DataFrame(causes).drop(columns="of_index").assign(run_id=run_id))


def _keep_closes_withdrawn_from_files(db: Connection, plan: Plan, index_ids: list[str], number: int) -> None:
    """Record the withdrawn closes that only the published files had, so that the notice can list them."""
    if len(ahead := plan.files_ahead.closes_of(index_ids)):
        with registered(db, ahead=ahead):
            db.execute(sql.query("publish/withdrawn_from_files"), {"number": number})


def _replace_market_rows(db: Connection, plan: Plan, findings: pd.DataFrame, ruling: Ruling) -> None:
    """Replace the published findings, and the tables that describe the market."""
    db.execute(f"DELETE FROM findings WHERE stage = 'inputs' OR {_AMONG}", [list(ruling.publish)])
    db.execute("UPDATE findings SET rank = NULL")
    ours = (findings["stage"] == "inputs") | ~findings["index_id"].isin(list(ruling.held))
    append(db, "findings", findings[ours][column_names("findings")])
    for table, make in MARKET_TABLES.items():
        with registered(db, described=make(plan.market)):
            # An index that this run leaves out may hold a security that the input no longer has.
            kept = " WHERE security_id IN (SELECT security_id FROM described)" if table in DESCRIPTIONS else ""
            db.execute(f"DELETE FROM {table}{kept}")
            db.execute(f"INSERT INTO {table} BY NAME FROM described")


def _record_run(db: Connection, run_id: str, number: int, moment: dt.datetime, plan: Plan, ruling: Ruling) -> None:
    """Add the run to the history, with its input files and its approvals."""
    request, index_ids = plan.request, list(ruling.publish)
    run = {
        "run_id": run_id,
        "published_at": moment,
        "product_version": __version__,
        "source": plan.market.source,
        "data_to": plan.market.last_date,
        "request": path_text(json.dumps(request.as_json(), ensure_ascii=False)),
        "parameters": json.dumps({each: parameters_of(plan.known[each]) for each in index_ids}, default=str),
        "number": number,
        "index_ids": index_ids,
        "changes": _changes_in_words(db, plan, ruling),
        "approved_by": this_user() if request.approve else None,
        "reason": request.approve,
        "kept_input": True,
        "code": library_hash(),
        "audit_edition": EDITION,
    }
    db.execute(f"INSERT INTO runs ({', '.join(run)}) VALUES ({', '.join(f'${name}' for name in run)})", run)
    hashes = {path_text(file): sha256 for file, sha256 in plan.file_hashes.items()}
    append(db, "run_inputs", pd.DataFrame({"run_id": run_id, "file": hashes.keys(), "sha256": hashes.values()}))
    db.execute(f"UPDATE indexes SET run_id = ?, out_of_date = NULL WHERE {_AMONG}", [run_id, index_ids])
    approved = [(each, ". ".join(hold.reasons)) for each, hold in ruling.approved.items()]
    approved += [(each, f"The review effective {day} was reopened") for each, day in plan.reopened]
    for index_id, cause in approved:
        approval = [index_id, moment, run["approved_by"], request.approve, cause, run_id]
        db.execute("INSERT INTO approvals VALUES (?, ?, ?, ?, ?, ?)", approval)


def _changes_in_words(db: Connection, plan: Plan, ruling: Ruling) -> str:
    """Return one line on what a run changed, for `indexsmith history`."""
    differences = ruling.publish.values()

    def indexes(ids: list[str]) -> str:
        """Return a few index ids as a list, or many as a count."""
        return ", ".join(ids) if len(ids) < 4 else f"{len(ids):,} indexes"

    def days(of: str, what: str) -> list[str]:
        """Return a phrase on how many days were added, restated or withdrawn, or nothing if none was."""
        concerned = [each for each in differences if getattr(each, of)]
        count = len({day for each in concerned for day in getattr(each, of)})
        if not count:
            return []
        return [f"{counted(count, 'day')} {what} in {indexes([each.index_id for each in concerned])}"]

    counts = " UNION ALL ".join(f"SELECT added_in FROM work.kept_{name}" for name in KEPT_TABLES)
    [(added, replaced)] = db.execute(f"SELECT count(*) - count(added_in), count(added_in) FROM ({counts})").fetchall()
    first = [each for each in ruling.publish if each not in plan.before.published]
    phrases = [f"first publication of {indexes(first)}"] if first else []
    phrases += days("new_days", "added") + days("restated", "restated") + days("lost_days", "withdrawn")
    phrases += [f"{index_id}:{day} reopened" for index_id, day in plan.reopened]
    if ruling.held:
        phrases.append(f"{indexes(list(ruling.held))} held")
    if added or replaced:
        phrases.append(f"{counted(added, 'input row')} new, {replaced:,} replaced")
    return "; ".join(phrases) or "nothing"


def _list_files_due(db: Connection, run_id: str, plan: Plan, ruling: Ruling) -> None:
    """Note in `work.files_due` which daily files and notices this run must write.

    A first run writes only its last day. The last is always due, because tomorrow's actions may have changed.
    """
    query = f"SELECT index_id, max(date) FROM levels WHERE date >= ? AND {_AMONG} GROUP BY ALL"
    due = [("day", *row) for row in db.execute(query, [plan.market.last_date, list(ruling.publish)]).fetchall()]
    for index_id, each in ruling.publish.items():
        last = plan.before.published.get(index_id)
        due += [("day", index_id, day) for day in each.new_days if last and last.last_day and day > last.last_day]
        due += [("withdrawn", index_id, day) for day in each.lost_days]
    due += [("revision", *review) for review in plan.reopened]
    append(db, "work.files_due", pd.DataFrame(due, columns=["kind", "index_id", "date"]).assign(run_id=run_id))
    db.execute(
        "INSERT INTO work.files_due SELECT DISTINCT 'correction', index_id, NULL::DATE, run_id "
        "FROM (FROM restatements UNION ALL BY NAME FROM out_of_time_corrections) WHERE run_id = ?",
        [run_id],
    )


def _mark_out_of_date(db: Connection, plan: Plan, skipped: Mapping[str, str], ruling: Ruling) -> None:
    """Note which launched indexes are held, and why each index that this run did not publish is out of date."""
    db.execute(f"UPDATE launches SET held = NULL, stopped = false WHERE {_AMONG}", [list(ruling.publish)])
    stopped = [each for each in ruling.approved if each not in ruling.publish]
    db.execute(f"UPDATE launches SET held = NULL, stopped = true WHERE {_AMONG}", [stopped])
    for index_id, hold in ruling.held.items():
        db.execute("UPDATE launches SET held = ? WHERE index_id = ?", [". ".join(hold.reasons), index_id])
    held = dict(db.execute("SELECT index_id, held FROM launches WHERE held IS NOT NULL").fetchall())
    reasons = [
        (each, f"it is held. {held[each]}" if each in held else skipped.get(each) or _why_left_out(each, plan))
        for each in plan.before.published
        if each not in ruling.publish
    ]
    if reasons:
        with registered(db, reasons=pd.DataFrame(reasons, columns=["index_id", "why"])):
            db.execute("UPDATE indexes SET out_of_date = why FROM reasons WHERE reasons.index_id = indexes.index_id")


def _why_left_out(index_id: str, plan: Plan) -> str:
    """Return why a run did not calculate an index that was published before."""
    return "left out by --index" if index_id in plan.known else UNDEFINED
