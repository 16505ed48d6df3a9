"""What has changed since an earlier run: input rows with their old and new values, settings, and the release."""

import datetime as dt
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from indexsmith.core.version import __version__
from indexsmith.files.rows import value_text
from indexsmith.inputs.schema import TABLES
from indexsmith.operations.hashes import library_hash
from indexsmith.operations.record.versions import sql_equal, value_columns
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import records

MOST_ROWS = 10_000
"""Of one table, latest first. Beyond that a whole history was replaced, and `export --inputs` gives both."""
_CHANGED_ROWS = """
WITH old AS (
    FROM record.{name} WHERE added_in <= $run AND replaced_in > $run
    UNION ALL FROM work.kept_{name} WHERE added_in <= $run
),
new AS (
    (FROM record.{name} WHERE added_in > $run AND replaced_in IS NULL EXCEPT FROM work.kept_{name})
    UNION ALL FROM work.kept_{name} WHERE added_in IS NULL
)
SELECT old, new, {date} AS day FROM old FULL JOIN new ON {same_key}
WHERE NOT (old.added_in IS NOT NULL AND new.{first_key} IS NOT NULL AND {same_values}) AND coalesce(day <= $until, true)
ORDER BY day DESC, new, old LIMIT {most}
"""


@dataclass(frozen=True)
class Cause:
    """One change that may explain a restatement: of an input row, a setting, or the release."""

    input_table: str
    row_key: str | None
    old_value: str | None
    new_value: str | None
    security_id: str | None = None
    date: dt.date | None = None
    note: str | None = None
    of_index: str | None = None

    def __str__(self) -> str:
        """Return the change in words."""
        if self.input_table == "release":
            return f"indexsmith was upgraded from {self.old_value} to {self.new_value}"
        if self.input_table == "reopened":
            return f"the review effective {self.date} was reopened"
        if self.input_table == "files_ahead":
            return (
                f"the warehouse was older than the published files, which have closes up to {self.date}; "
                "the input behind those closes is not kept"
            )
        change = (
            f"from {self.old_value} to {self.new_value}"
            if self.old_value is not None and self.new_value is not None
            else f"taken out; it was {self.old_value}"
            if self.new_value is None
            else f"added: {self.new_value}"
        )
        return f"{self.input_table} ({self.row_key}): {change}" + (f". Note: {self.note}" if self.note else "")


def causes_since(db: Connection, run: int, last_day: dt.date, next_open: dt.date) -> list[Cause]:
    """Return what has changed between a run's input and the staged input, bar the rows of days after `last_day`."""
    [before] = records(db, "SELECT product_version, code, kept_input FROM runs WHERE number = ?", [run])
    causes = []
    if before["code"] != library_hash():
        same_number = " (other code)" if before["product_version"] == __version__ else ""
        causes.append(Cause("release", None, before["product_version"], __version__ + same_number))
    if not before["kept_input"]:
        return causes
    for old, new, _ in _changed_rows(db, "settings", ("toml",), run, dt.date.max, paired_on="true"):
        earlier, later = (dict(_flattened(tomllib.loads(each["toml"]))) for each in (old, new))
        changed = [key for key in earlier | later if earlier.get(key) != later.get(key)]
        causes += [
            Cause(
                "settings",
                ".".join(key),
                earlier.get(key),
                later.get(key),
                of_index=key[1] if key[0] == "indexes" else None,
            )
            for key in changed
        ]
    latest_that_matters = {"its day": last_day, "the day before": next_open, "any day": dt.date.max}
    for name, table in TABLES.items():
        if table.affects_results:
            until = latest_that_matters[table.matters_from]
            causes += [_cause(name, *row) for row in _changed_rows(db, name, table.keys, run, until)]
    return causes


def _changed_rows(
    db: Connection, name: str, keys: tuple[str, ...], run: int, until: dt.date, paired_on: str | None = None
) -> list[tuple[Any, ...]]:
    """Return the old row, the new row and the date of each change to a kept table since a run, latest first."""
    columns = value_columns(name)
    date = TABLES[name].dated_by if name in TABLES else None
    query = _CHANGED_ROWS.format(
        name=name,
        date=f"coalesce(new.{date}, old.{date})" if date else "NULL::DATE",
        same_key=paired_on or sql_equal(list(keys), "old", "new"),
        same_values=sql_equal([column for column in columns if column != "note"], "old", "new"),
        first_key=keys[0],
        most=MOST_ROWS,
    )
    return db.execute(query, {"run": run, "until": until}).fetchall()


def _cause(name: str, old: Mapping[str, Any], new: Mapping[str, Any], day: dt.date | None) -> Cause:
    """Return the cause that one changed input row is, with the values that differ."""
    keys = TABLES[name].keys
    row = new if new[keys[0]] is not None else old
    changed = [each for each in value_columns(name) if each not in (*keys, "note") and old[each] != new[each]]

    def values(side: Mapping[str, Any]) -> str | None:
        """Return the changed values of the old or the new row in words, or None if there is no such row."""
        if side[keys[0]] is None:
            return None
        return ", ".join(f"{each} {value_text(side[each]) or 'blank'}" for each in changed) or "the row"

    key = ", ".join(value_text(row[each]) for each in keys if row[each] is not None)
    return Cause(name, key, values(old), values(new), row.get("security_id"), day, new["note"], row.get("index_id"))


def _flattened(section: Mapping[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], str]]:
    """Yield each setting in a section, however deep, as its path and its value in text."""
    for key, value in section.items():
        yield from _flattened(value, (*path, key)) if isinstance(value, dict) else [((*path, key), str(value))]
