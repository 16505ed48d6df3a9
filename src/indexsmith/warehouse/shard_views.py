"""Views that show the warehouses of a home's shards as one.

A table with an `index_id` is the shards' rows together. One without describes the market, of which each shard has a
copy, and the latest is shown. Each shard numbers its own runs, so they are numbered again, in order of time.
"""

import duckdb

from indexsmith import sql

DESCRIPTIONS = ("securities", "security_history")
"""These keep a security that the input no longer has, for any index that held it."""
INDEX_RECORDS = ("levels", "seals")
"""The tables of the schema `record` whose rows belong to an index. The others hold the input."""
_TABLES = """
SELECT table_name, bool_or(column_name = 'index_id') FROM duckdb_columns()
WHERE database_name = 'shard_1' AND schema_name = 'main' AND NOT internal GROUP BY ALL
"""


def join_shards(db: duckdb.DuckDBPyConnection, count: int) -> None:
    """Create views that show the shards' tables as one warehouse. The shards are attached as `shard_1` and so on."""

    def together(table: str, shard: str = ", {} AS shard") -> str:
        """Return SQL for a table's rows in all shards, by default with each one's shard number."""
        parts = (f"SELECT *{shard.format(number)} FROM shard_{number}.{table}" for number in range(1, count + 1))
        return f"({' UNION ALL '.join(parts)})"

    db.execute("CREATE SCHEMA record")
    db.execute(f"CREATE TABLE record.numbers AS {sql.query('shards/numbers').format(runs=together('runs'))}")
    latest = "SELECT shard FROM record.numbers ORDER BY number DESC, shard LIMIT 1"
    [(newest,)] = db.execute(latest).fetchall() or [(1,)]
    views = {
        name: f"FROM {together(name, '')}" if of_an_index else f"FROM shard_{newest}.{name}"
        for name, of_an_index in db.execute(_TABLES).fetchall()
    }
    views["run_inputs"] = f"SELECT DISTINCT * FROM {together('run_inputs', '')}"
    views |= {name: sql.query(f"shards/{name}").format(rows=together(name)) for name in ("runs", "findings")}
    views |= {name: sql.query("shards/descriptions").format(rows=together(name)) for name in DESCRIPTIONS}
    for name in (f"record.{each}" for each in INDEX_RECORDS):
        views[name] = sql.query("shards/versions").format(rows=together(name))
    for name, query in views.items():
        db.execute(f"CREATE VIEW {name} AS {query}")
