"""The tables that are published for one index on one day."""

import datetime as dt
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith import sql
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import arrow_table

DAY_FILES = (
    *("levels", "end_of_day_weights", "start_of_day_weights"),
    *("pro_forma_weights", "review_announcement", "corporate_actions"),
)


def day_tables(
    db: Connection, days: Sequence[tuple[str, dt.date]], names: Sequence[str] = DAY_FILES, same_day_open: bool = False
) -> Iterator[tuple[str, pa.Table, dict[tuple[dt.date, str], int]]]:
    """Yield each kind of daily file: its name, its rows for these indexes and days, and how many each file has.

    Start-of-day weights are for the next open, or with `same_day_open`, for the day's own.
    """
    due = {"indexes": [index_id for index_id, _ in days], "dates": [date for _, date in days]}
    db.execute(sql.query("files/due"), due | {"days_to_open": 0 if same_day_open else 1})
    for name in names:
        table = arrow_table(db, sql.query(f"files/{name}"))
        if len(table):
            yield name, table.drop_columns("day"), _rows_per_file(table)


def _rows_per_file(table: pa.Table) -> dict[tuple[dt.date, str], int]:
    """Return how many rows each day and index has, in a table that is sorted by them."""
    keys = table["day"], table["index_id"]
    is_new = pc.or_(*(pc.not_equal(each[1:], each[:-1]) for each in keys))
    starts = np.append(0, np.flatnonzero(is_new.to_numpy()) + 1)
    firsts = zip(*(each.take(starts).to_pylist() for each in keys), strict=True)
    return dict(zip(firsts, np.diff(starts, append=len(table)).tolist(), strict=True))
