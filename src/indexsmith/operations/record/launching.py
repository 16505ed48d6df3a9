"""`indexsmith launch`: what an index has published becomes a record."""

import datetime as dt
import getpass
from collections.abc import Sequence

import pandas as pd

from indexsmith.core.arrays import Flags
from indexsmith.core.errors import IndexsmithError
from indexsmith.inputs.merging import has_key
from indexsmith.operations.record.published_state import UNDEFINED
from indexsmith.operations.record.seals import seal_announced
from indexsmith.operations.shards import by_shard
from indexsmith.warehouse.access import Connection, reading, writing
from indexsmith.warehouse.frames import single_value, transaction
from indexsmith.warehouse.home import Home
from indexsmith.warehouse.published import published_ids, published_parents

_SAME_FINDING = ["kind", "security_id", "date", "message"]


def utc_now() -> dt.datetime:
    """Return the present time in UTC, without a time zone, as the warehouse keeps times."""
    return dt.datetime.now(dt.UTC).replace(tzinfo=None)


def this_user() -> str:
    """Return the name of the user that this process runs as, or "unknown"."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return "unknown"


def launch(home: Home, index_ids: Sequence[str] = ()) -> dict[str, int]:
    """Launch these indexes and their parents, or all. Return each newly launched, with its number of sealed reviews."""
    with reading(home) as db:  # First, because opening a mistyped home for writing would create it.
        chosen = _with_parents(db, index_ids)
    return {each: count for part, ours in by_shard(home, chosen).items() for each, count in _launch(part, ours).items()}


def _launch(home: Home, index_ids: Sequence[str]) -> dict[str, int]:
    """Launch these indexes in one warehouse: accept its warnings, and seal their announced reviews."""
    with writing(home) as db, transaction(db):
        launched = {each for (each,) in db.execute("SELECT index_id FROM launches").fetchall()}
        if not (new := [each for each in _with_parents(db, index_ids) if each not in launched]):
            return {}
        db.execute(
            "INSERT INTO launches SELECT index_id, ?, ?, data_to, NULL, false FROM indexes WHERE index_id IN ?",
            [moment := utc_now(), this_user(), new],
        )
        db.execute(
            "INSERT INTO record.launch_findings SELECT DISTINCT ?, kind, security_id, date, message FROM findings "
            "WHERE severity = 'warning'",
            [moment],
        )
        if not launched:
            db.execute("UPDATE findings SET acknowledged = true WHERE severity = 'warning'")
        seal_announced(db, new, single_value(db, "SELECT max(number) FROM runs"))
        sealed = dict(db.execute("SELECT index_id, count(*) FROM sealed_reviews GROUP BY ALL").fetchall())
        return {each: sealed.get(each, 0) for each in new}


def accepted_at_launch(db: Connection, warnings: pd.DataFrame, index_ids: Sequence[str]) -> dict[str, Flags]:
    """Return, for each of these launched indexes, whether each warning was already there when it was launched."""
    if not index_ids:
        return {}

    def identities(findings: pd.DataFrame) -> pd.DataFrame:
        """Return the columns by which two findings are taken to be the same."""
        # A message may quote a row number or a count that moves. It only tells apart those that name nothing else.
        is_vague = findings["security_id"].isna() & findings["date"].isna()
        named = findings[_SAME_FINDING].astype({"security_id": object, "date": "datetime64[ns]"})
        return named.assign(message=findings["message"].where(is_vague, "").astype(object))

    accepted: dict[str, Flags] = {}
    query = "SELECT launched_at, list(index_id) FROM launches WHERE index_id IN ? GROUP BY ALL"
    for launched_at, together in db.execute(query, [list(index_ids)]).fetchall():
        then = db.execute("FROM record.launch_findings WHERE launched_at = ?", [launched_at]).df()
        accepted |= dict.fromkeys(together, has_key(identities(warnings), identities(then), _SAME_FINDING))
    return accepted


def _with_parents(db: Connection, index_ids: Sequence[str]) -> list[str]:
    """Return these indexes and all that they are worked out from. By default, that is all that are still defined."""
    out_of_date = dict(db.execute("SELECT index_id, coalesce(out_of_date, '') FROM indexes").fetchall())
    chosen = [each for each in published_ids(db, index_ids) if index_ids or not out_of_date[each].endswith(UNDEFINED)]
    parents = published_parents(db)
    for index_id in chosen:
        for each in parents.get(index_id, ()):
            if each not in out_of_date:
                raise IndexsmithError(
                    f"{index_id} is launched with its parents, and {each} is not published in this home. Run it first"
                )
            if each not in chosen:
                chosen.append(each)
    return chosen
