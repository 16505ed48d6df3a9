"""Lookups that both kinds of explanation make."""

import datetime as dt
import json
from typing import Any

from indexsmith import sql
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import records

Row = dict[str, Any]


def review_in_force(db: Connection, index_id: str, date: dt.date, only: str = "status != 'infeasible'") -> Row | None:
    """Return the review log's row for the review that is in force on a day, or the first if none is yet.

    Only the rows that meet the SQL condition `only` are considered.
    """
    query = (
        f"FROM review_log WHERE index_id = $index AND {only} "
        "ORDER BY if(effective_date <= $date, effective_date, NULL) DESC NULLS LAST, effective_date LIMIT 1"
    )
    return next(iter(records(db, query, {"index": index_id, "date": date})), None)


def actions_between(
    db: Connection, index_id: str, after: dt.date, up_to: dt.date, security_id: str | None = None
) -> list[Row]:
    """Return an index's corporate actions after one day and up to another, or only those of one security."""
    return records(
        db,
        "SELECT * EXCLUDE (index_id) FROM index_actions WHERE index_id = $index AND date > $after AND date <= $up_to "
        "AND coalesce(security_id = $security, true) ORDER BY date, security_id, type",
        {"index": index_id, "after": after, "up_to": up_to, "security": security_id},
    )


def actions_applied_on(db: Connection, index_id: str, date: dt.date) -> list[Row]:
    """Return the corporate actions that acted on an index on a day."""
    return [each for each in actions_between(db, index_id, date - dt.timedelta(days=1), date) if each["applied"]]


def choice_of_parent(db: Connection, index_id: str, date: dt.date) -> Row | None:
    """Return the parent that an index follows on a day, with the returns behind that choice, or None."""
    if not (review := review_in_force(db, index_id, date, "follows IS NOT NULL AND kind = 'selection'")):
        return None
    scores = "SELECT security_id, details FROM scores WHERE index_id = ? AND reference_date = ? ORDER BY value"
    rows = db.execute(scores, [index_id, review["reference_date"]]).fetchall()
    returns = [{"index_id": parent, **json.loads(details)} for parent, details in rows]
    return {name: review[name] for name in ("follows", "reference_date", "effective_date")} | {"returns": returns}


def overrides_of(db: Connection, review: Row) -> list[Row]:
    """Return the overrides of a review. For one that an index of indexes follows, they are the parent's."""
    return records(
        db, sql.query("explain/overrides"), [review["follows"] or review["index_id"], review["effective_date"]]
    )


def symbols_on(db: Connection, date: dt.date) -> dict[str, str]:
    """Return the security id that each ticker means on a day. Any other word stands for itself, as in the input."""
    in_force = "SELECT symbol, security_id FROM symbols WHERE ($1 BETWEEN start_date AND end_date) IS NOT FALSE"
    return dict(db.execute(in_force, [date]).fetchall())


def known_names(db: Connection) -> list[str]:
    """Return every security id, and every ticker of any day."""
    names = "SELECT security_id FROM securities UNION SELECT symbol FROM symbols ORDER BY 1"
    return [each for (each,) in db.execute(names).fetchall()]


def launch_of(db: Connection, index_id: str) -> Row | None:
    """Return when and by whom an index was launched, and any hold on it, or None if it is not launched."""
    return next(iter(records(db, "SELECT * EXCLUDE (index_id) FROM launches WHERE index_id = ?", [index_id])), None)


def seals_of(db: Connection, index_id: str) -> dict[dt.date, Row]:
    """Return the sealed reviews of an index, and of any parent that it follows, by effective date."""
    return {each.pop("effective_date"): each for each in records(db, sql.query("explain/seals"), [index_id])}
