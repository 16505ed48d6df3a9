"""Helpers that put frames into DuckDB and get rows out."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import duckdb

from indexsmith.warehouse.access import Connection


@contextmanager
def transaction(db: Connection) -> Iterator[None]:
    """Run the block in a transaction, which is rolled back if anything is raised."""
    db.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):  # A failed write has already ended the transaction.
            db.rollback()
        raise
    db.commit()


@contextmanager
def registered(db: Connection, **frames: Any) -> Iterator[None]:
    """Let the queries in the block name these pandas frames or Arrow tables."""
    for name, frame in frames.items():
        db.register(name, as_arrow(frame))
    yield
    for name in frames:
        db.unregister(name)


def as_arrow(frame: Any) -> Any:
    """Return a frame as an Arrow table. NaN becomes NULL, and a column with no values is text."""
    import pyarrow as pa

    if isinstance(frame, pa.Table | pa.RecordBatchReader):
        return frame
    columns = {name: pa.array(column, from_pandas=True) for name, column in frame.items()}
    for name, cells in columns.items():
        if pa.types.is_null(cells.type.value_type if pa.types.is_dictionary(cells.type) else cells.type):
            columns[name] = pa.nulls(len(cells), pa.string())
    return pa.table(columns)


def append(db: Connection, table: str, frame: Any) -> int:
    """Insert a frame's rows into a table, matching columns by name. Return how many there were."""
    if len(frame):
        with registered(db, new_rows=frame):
            db.execute(f"INSERT INTO {table} BY NAME FROM new_rows")
    return len(frame)


def arrow_table(db: Connection, query: str, parameters: Sequence[Any] | Mapping[str, Any] = ()) -> Any:
    """Return a query's result as an Arrow table."""
    return db.sql(query, params=parameters).to_arrow_table()


def records(db: Connection, query: str, parameters: Sequence[Any] | Mapping[str, Any] = ()) -> list[dict[str, Any]]:
    """Return a query's rows, each as a dict by column name."""
    rows = db.execute(query, parameters).fetchall()
    names = [column[0] for column in db.description]
    return [dict(zip(names, row, strict=True)) for row in rows]


def single_value(db: Connection, query: str, parameters: Sequence[Any] | Mapping[str, Any] = ()) -> Any:
    """Return the first value of a query's first row, or None if it has no rows."""
    rows = db.execute(query, parameters).fetchall()
    return rows[0][0] if rows else None
