"""Tables that are only ever added to. A row has the numbers of the runs that brought it and replaced it.

What a run would change waits in the table's twin in `work`: new rows without a number, and the rows that they replace.
"""

from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.migrations import column_names


def value_columns(name: str) -> list[str]:
    """Return the columns of a table of the record, less the two that number its runs."""
    return [column for column in column_names(f"record.{name}") if column not in ("added_in", "replaced_in")]


def sql_equal(columns: list[str], one: str, other: str) -> str:
    """Return an SQL condition that two tables' rows agree in these columns, with NULL equal to NULL."""
    return " AND ".join(f'{one}."{column}" IS NOT DISTINCT FROM {other}."{column}"' for column in columns)


def as_of_run(name: str, number: int, schema: str = "record") -> str:
    """Return a query for the rows of a table of the record, as the run with this number left them."""
    return (
        f"SELECT * EXCLUDE (added_in, replaced_in) FROM {schema}.{name} "
        f"WHERE added_in <= {number} AND coalesce(replaced_in > {number}, true)"
    )


def stage_changes(db: Connection, name: str, rows: str, within: str = "true") -> None:
    """Write into a table's working twin how the query `rows` differs from its present rows `within` a condition."""
    same = sql_equal(value_columns(name), "old", "new")
    db.execute(f"DELETE FROM work.kept_{name}")
    db.execute(
        f"INSERT INTO work.kept_{name} BY NAME "
        f"WITH old AS NOT MATERIALIZED (FROM record.{name} WHERE replaced_in IS NULL AND ({within})), "
        f"new AS NOT MATERIALIZED (FROM (FROM record.{name} LIMIT 0) UNION ALL BY NAME ({rows})) "
        f"FROM new ANTI JOIN old ON {same} UNION ALL FROM old ANTI JOIN new ON {same}"
    )


def commit_changes(db: Connection, name: str, number: int) -> None:
    """Apply the changes that wait in a table's working twin to the record, as the run with this number."""
    [(added, replaced)] = db.execute(
        f"SELECT count(*) - count(added_in), count(added_in) FROM work.kept_{name}"
    ).fetchall()
    if replaced:
        db.execute(
            f"UPDATE record.{name} old SET replaced_in = ? FROM work.kept_{name} gone WHERE old.replaced_in IS NULL "
            f"AND old.added_in = gone.added_in AND {sql_equal(value_columns(name), 'old', 'gone')}",
            [number],
        )
    if added:
        db.execute(
            f"INSERT INTO record.{name} SELECT * REPLACE (? AS added_in) FROM work.kept_{name} WHERE added_in IS NULL",
            [number],
        )
    if added or replaced:
        db.execute(f"DELETE FROM work.kept_{name}")
