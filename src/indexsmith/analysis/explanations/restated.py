"""When a day's levels were restated, from what, and why."""

import datetime as dt

from indexsmith import sql
from indexsmith.analysis.explanations.lookups import Row
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import records


def restatements_of(db: Connection, index_id: str, date: dt.date) -> list[Row]:
    """Return each run that restated an index's levels of a day, oldest first, with what had changed."""
    day = {"index": index_id, "date": date}
    runs = records(db, sql.query("explain/restatements"), day)
    for run in runs:
        from indexsmith.operations.record.causes import Cause  # It brings pandas, which triples the time to explain.

        causes = records(db, sql.query("explain/causes"), day | {"run": run["run_id"]})
        run["causes"] = [each | {"text": str(Cause(**each))} for each in causes]
    return runs
