"""The migrations that bring a warehouse to this release's schema, and the tables that they make."""

from dataclasses import dataclass
from functools import cache

import duckdb

from indexsmith import sql
from indexsmith.core.errors import IndexsmithError
from indexsmith.core.version import __version__


def pending_migrations(db: duckdb.DuckDBPyConnection, name: str) -> dict[int, str]:
    """Return the scripts that a warehouse still needs, by number. Refuse one that is foreign or from a newer release.

    It only reads, so that a warehouse which is refused stays untouched.
    """
    tables = {table for (table,) in db.execute("SELECT table_name FROM duckdb_tables()").fetchall()}
    if tables and "schema_version" not in tables:
        raise IndexsmithError(f"{name} is not an indexsmith warehouse. Move it away, or choose another --home")
    [(version,)] = db.execute("SELECT coalesce(max(version), 0) FROM schema_version").fetchall() if tables else [(0,)]
    known = sql.migrations()
    if version > max(known):
        raise IndexsmithError(
            f"{name} has schema version {version}, from a newer release; indexsmith {__version__} knows up to "
            f"{max(known)}. Nothing was changed. Upgrade indexsmith, or choose another --home"
        )
    return {number: script for number, script in known.items() if number > version}


def migrate(db: duckdb.DuckDBPyConnection, name: str) -> None:
    """Apply each migration that a warehouse still needs, in a transaction of its own."""
    for number, script in pending_migrations(db, name).items():
        db.begin()
        db.execute(script)
        db.execute("INSERT INTO schema_version VALUES (?, ?, make_timestamp(epoch_us(now())))", [number, __version__])
        db.commit()


@dataclass(frozen=True)
class TableDescription:
    """A table's comment and columns, as the migrations define them."""

    comment: str | None
    columns: list[tuple[str, str, str | None]]
    """The name, type and comment of each."""


@cache
def described_tables() -> dict[str, TableDescription]:
    """Return each table and view that the migrations make, by its name, with its schema unless that is `main`."""
    with duckdb.connect() as db:
        migrate(db, "an empty warehouse")
        rows = db.execute(
            "SELECT if(schema_name = 'main', '', schema_name || '.') || table_name, t.comment, "
            " list((column_name, data_type, c.comment) ORDER BY column_index) "
            "FROM (SELECT schema_name, table_name, comment FROM duckdb_tables() "
            " UNION ALL SELECT schema_name, view_name, comment FROM duckdb_views() WHERE NOT internal) t "
            "JOIN duckdb_columns() c USING (schema_name, table_name) "
            "GROUP BY schema_name, table_name, t.comment"
        ).fetchall()
    return {name: TableDescription(comment, columns) for name, comment, columns in rows}


def column_names(table: str) -> list[str]:
    """Return the names of a warehouse table's columns, in order."""
    return [name for name, _, _ in described_tables()[table].columns]
