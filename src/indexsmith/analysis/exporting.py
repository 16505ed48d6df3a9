"""The published tables, or one day's files, written where the user asks."""

import datetime as dt
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from indexsmith.core.errors import IndexsmithError, suggestion
from indexsmith.files.writing import write_table
from indexsmith.operations.publishing.day_folders import write_days
from indexsmith.operations.record.past_runs import levels_after
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import arrow_table
from indexsmith.warehouse.published import published_ids

EXPORTED = {
    "levels": "index_id, variant, date",
    "divisors": "index_id, date",
    "review_weights": "index_id, reference_date, security_id",
    "constituents": "index_id, date, security_id",
    "restatements": "restated_at, index_id, variant, date",
    "indexes": "index_id",
    "review_log": "index_id, effective_date",
    "findings": "rank, index_id, date, kind",
}
"""The tables that are written unless others are named, and the order of their rows."""
_ORDER = EXPORTED | {"runs": "published_at"}
_NEEDS_TEXT_IN_A_CELL = re.compile(r"TIME|.*\[\]|(STRUCT|MAP).*").fullmatch
_COLUMNS = """
    SELECT table_name, map_from_entries(list((column_name, data_type) ORDER BY column_index))
    FROM duckdb_columns()
    WHERE database_name = current_database() AND schema_name = 'main' AND NOT internal GROUP BY ALL ORDER BY ALL"""


def export_tables(
    db: Connection, out: Path, extension: str, index_ids: Sequence[str], tables: Sequence[str]
) -> list[Path]:
    """Write a file for each of these published tables, or for the usual ones, and return the paths.

    Every table says whether it is synthetic. Rows that belong to no index are kept, whichever are asked for.
    """
    columns, chosen, written = dict(db.execute(_COLUMNS).fetchall()), published_ids(db, index_ids), []
    for name in tables:
        if name not in columns:
            raise IndexsmithError(f"there is no table {name!r} to export. {suggestion(name, columns)}")
    for name in dict.fromkeys(tables or EXPORTED):
        source = "" if "source" in columns[name] else ", (SELECT max(source) FROM indexes) AS source"
        whose = "index_id" if "index_id" in columns[name] else "NULL"
        cells = ", ".join(
            f'"{column}"::VARCHAR AS "{column}"'
            if extension != "parquet" and _NEEDS_TEXT_IN_A_CELL(kind)
            else f'"{column}"'
            for column, kind in columns[name].items()
        )
        query = f"SELECT {cells}{source} FROM {name} WHERE coalesce(list_contains(?, {whose}), true)"
        rows = arrow_table(db, f"{query} ORDER BY {_ORDER.get(name, 'ALL')}", [chosen])
        written += write_table(rows, out / f"{name}.{extension}")
    return written


def export_day(db: Connection, out: Path, extension: str, index_ids: Sequence[str], date: dt.date) -> list[Path]:
    """Write these indexes' published files of one day, and return the paths. Refuse a day that has none."""
    chosen = published_ids(db, index_ids)
    if written := write_days(db, [(index_id, date) for index_id in chosen], out, extension):
        return written
    span = "SELECT min(date), max(date) FROM levels WHERE list_contains(?, index_id)"
    [(first, last)] = db.execute(span, [chosen]).fetchall()
    raise IndexsmithError(f"nothing is published for {date}. Choose a trading day from {first} to {last}")


def export_run(db: Connection, out: Path, extension: str, index_ids: Sequence[str], run: dict[str, Any]) -> list[Path]:
    """Write the levels as a past run left them, even those of an index since retired, and return the paths."""
    known = [each for (each,) in db.execute(f"SELECT DISTINCT index_id FROM ({levels_after(run)})").fetchall()]
    for index_id in index_ids:
        if index_id not in known:
            raise IndexsmithError(f"{index_id!r} had no level after run {run['run_id']}. {suggestion(index_id, known)}")
    query = f"FROM ({levels_after(run)}) WHERE list_contains(?, index_id) ORDER BY {EXPORTED['levels']}"
    return write_table(arrow_table(db, query, [list(index_ids or known)]), out / f"levels.{extension}")
