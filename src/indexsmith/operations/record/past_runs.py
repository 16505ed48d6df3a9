"""What an earlier run published, and what it was given."""

import json
from pathlib import Path
from typing import Any

from indexsmith.core.errors import SETTINGS_FILE, IndexsmithError, InputError, Problem
from indexsmith.files.writing import write_table
from indexsmith.inputs.folders import input_files
from indexsmith.inputs.schema import TABLES
from indexsmith.operations.record.versions import as_of_run
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import arrow_table, records, single_value

HISTORY = """
SELECT run_id, date_trunc('second', published_at) AS published_at, data_to,
       coalesce(changes, 'no kept input: an earlier release published it') AS what_changed, approved_by, reason,
       kept_input, product_version, source
FROM runs ORDER BY number
"""


def find_run(db: Connection, run_id: str) -> dict[str, Any]:
    """Return the row of the run with this id, or whose id starts with it. Refuse if there is not exactly one."""
    found = records(db, "FROM runs WHERE starts_with(run_id, ?)", [run_id.strip().lower()])
    if len(found) != 1:
        what = "several runs start with" if found else "no run of this home is"
        raise IndexsmithError(f"{what} {run_id!r}. `indexsmith history` lists them")
    return found[0]


def levels_after(run: dict[str, Any]) -> str:
    """Return a query for the `levels` table as a run left it."""
    return as_of_run("levels", run["number"])


def export_inputs(db: Connection, run: dict[str, Any], out: Path, extension: str) -> list[Path]:
    """Write a past run's input as a data folder that gives the same levels in an empty home. Return the paths."""
    if not run["kept_input"]:
        raise IndexsmithError(f"run {run['run_id']} has no kept input: an earlier release published it")
    if out.is_dir() and (taken := input_files([out])):
        raise InputError(
            Problem(f"already has {taken[0].name}, which would be read with it: give a new folder", str(out))
        )
    # Each shard keeps the input of its own runs.
    kept = (run["number_in_shard"], f"shard_{run['shard']}.record") if "shard" in run else (run["number"], "record")
    queries = {name: as_of_run(name, *kept) for name in TABLES}
    queries["sealed_reviews"] = (
        f"WITH seals AS ({as_of_run('seals', run['number'])}) FROM seals UNION ALL "
        f"FROM ({queries['sealed_reviews']}) ANTI JOIN seals USING (index_id, effective_date)"
    )
    written = []
    for name, query in queries.items():
        if len(rows := arrow_table(db, f"FROM ({query}) ORDER BY {', '.join(TABLES[name].keys)}")):
            unused = [each.name for each in TABLES[name].columns if each.optional] + ["note"]
            unused = [each for each in dict.fromkeys(unused) if rows[each].null_count == len(rows)]
            written += write_table(rows.drop_columns(unused), out / f"{name}.{extension}")
    (settings := out / SETTINGS_FILE).write_text(single_value(db, as_of_run("settings", *kept)), encoding="utf-8")
    return [*written, settings]


def options_to_repeat(db: Connection, run: dict[str, Any]) -> list[str]:
    """Return the options with which a new home publishes what a past run did, given its exported input."""
    request = json.loads(run["request"])
    # A launched index is published with its parents, and in a new home nothing is launched.
    index_ids = (run["index_ids"] or request["indexes"]) if request["indexes"] else []
    options = [word for each in index_ids for word in ("--index", each)]
    # A run keeps a holiday's level that an earlier one published, though it is given no --as-of.
    query = f"SELECT max(date) FROM ({levels_after(run)}) WHERE date > ? AND list_contains(?::VARCHAR[], index_id)"
    if as_of := request["as_of"] or single_value(db, query, [run["data_to"], run["index_ids"]]):
        options += ["--as-of", str(as_of)]
    return options
