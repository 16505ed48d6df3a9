"""How a home is given the number of shards that its settings ask for.

1. Take the lock of each warehouse that it has, and finish any files that a killed run still owes.
2. In a hidden folder, copy each warehouse into one or more new ones. Each gets all the runs and kept input, and the
   rows of its own indexes.
3. Rename that folder. This is the one step that changes the home, so a crash leaves the old shards or the new.
4. Remove the old snapshots and Data Docs, which would go on being read. The user deletes the old warehouses.
"""

import shutil
from collections.abc import Collection, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from indexsmith.core.errors import SETTINGS_FILE, IndexsmithError
from indexsmith.core.wording import counted
from indexsmith.inputs.settings import Settings
from indexsmith.methodologies.catalogue import defined_indexes
from indexsmith.operations.publishing.day_folders import write_files_due
from indexsmith.operations.record.published_state import PublishedState
from indexsmith.operations.shards import Parents, assign_shards, named_parents, read_layout, write_layout
from indexsmith.warehouse.access import Connection, attach, writing
from indexsmith.warehouse.home import Home
from indexsmith.warehouse.published import published_parents
from indexsmith.warehouse.shard_views import INDEX_RECORDS
from indexsmith.warehouse.snapshot import folder_for_log
from indexsmith.warehouse.store import drop_unused_sheets

_TABLES = """
SELECT schema_name, table_name, bool_or(column_name = 'index_id')
FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_oid, database_oid)
WHERE database_name = current_database() GROUP BY ALL
"""


def split_home(home: Home, settings: Settings) -> list[Path]:
    """Split a home into as many shards as its settings ask for. Return the used warehouses that this replaced."""
    parts, replaced = home.shards_or_self, []
    if settings.shards == len(parts) == 1:
        return []
    refuse_fewer_shards(parts, settings)
    if settings.shards > len(parts):
        replaced = _split(home, parts, settings)
    for former in (home, *(each for count in range(2, settings.shards) for each in home.split_in(count))):
        former.snapshot.unlink(missing_ok=True)
        shutil.rmtree(former.data_docs, ignore_errors=True)
    with suppress(FileNotFoundError):
        home.warehouse.replace(_superseded_warehouse(home))
    if parts == [home] and not replaced:
        _superseded_warehouse(home).unlink()
    return replaced


def refuse_fewer_shards(parts: list[Home], settings: Settings) -> None:
    """Refuse settings that ask for fewer shards than the home has, since shards cannot be merged."""
    if settings.shards < len(parts):
        raise IndexsmithError(
            f"this home has {counted(len(parts), 'shard')}, and the settings ask for {settings.shards}. Shards cannot "
            f"be merged, because each has kept its own runs and input. Nothing was changed. Put shards = {len(parts)} "
            f"under [cluster] in the {SETTINGS_FILE} of a --data folder, or give another --home"
        )


def _superseded_warehouse(part: Home) -> Path:
    """Return where the warehouse of a home or shard is left once it has been split."""
    return part.warehouse if part.shard else part.path / "before-shards.duckdb"


def _split(home: Home, parts: list[Home], settings: Settings) -> list[Path]:
    """Copy a home's warehouses into new shards, and switch to those. Return the old ones that had any run."""
    count, defined = settings.shards, named_parents(defined_indexes(settings))
    draft, replaced = home.path / ".splitting", []
    with ExitStack() as locks:
        sources = [locks.enter_context(writing(part)) for part in parts]
        if not settings.synthetic and any(PublishedState.of(db).source == "synthetic" for db in sources):
            raise IndexsmithError("this home holds synthetic results. Give another --home for shards of real data")
        shutil.rmtree(draft, ignore_errors=True)
        locks.callback(shutil.rmtree, draft, ignore_errors=True)
        layout = read_layout(parts[0].layout) if parts[0].shard else {}
        places: dict[str, int] = {}
        for number, (part, db) in enumerate(zip(parts, sources, strict=True), 1):
            write_files_due(db, part)
            owned = _owned_tables(db)
            stored = " UNION ".join(f"SELECT DISTINCT {whose} FROM {table}" for table, whose in owned.items() if whose)
            ours = {each for (each,) in db.execute(stored).fetchall() if each}
            ours |= {each for each, shard in layout.items() if shard == number} if part.shard else defined.keys()
            new_shards = range(number, count + 1, len(parts))
            theirs = assign_shards({}, _all_parents(db, ours, defined), new_shards)
            for new_shard in new_shards:
                _copy_to_shard(
                    db, owned, [each for each in ours if theirs[each] == new_shard], Home(draft / str(new_shard))
                )
                with suppress(FileNotFoundError):
                    shutil.copy(part.last_run, draft / str(new_shard))
            places |= {each: shard for each, shard in theirs.items() if part.shard is None or each in ours}
            if db.execute("FROM runs LIMIT 1").fetchall():
                replaced.append(_superseded_warehouse(part))
        write_layout(Home(draft / "1").layout, places)
        draft.rename(home.split_in(count)[0].path.parent)
    return replaced


def _owned_tables(db: Connection) -> dict[str, str | None]:
    """Return every table, with an SQL expression for the index that a row belongs to.

    A row whose expression is NULL, or whose table has none, is needed by all shards.
    """
    owned: dict[str, str | None] = {}
    for schema, table, names_one in db.execute(_TABLES).fetchall():
        is_input = table not in INDEX_RECORDS if schema == "record" else table.startswith("kept_")
        owned[f"{schema}.{table}"] = "index_id" if names_one and not is_input else None
    return owned | {
        "main.findings": "if(stage = 'inputs', NULL, index_id)",
        "work.ledger": "if(step = 'input', NULL, subject)",
    }


def _all_parents(db: Connection, ours: Collection[str], defined: Parents) -> Parents:
    """Return each index's parents, both as the settings define them and as they were published.

    A launched index that has left the settings may be put back.
    """
    published = published_parents(db)
    return {each: {*defined.get(each, ()), *published.get(each, ())} for each in {*ours, *published}}


def _copy_to_shard(db: Connection, owned: Mapping[str, str | None], index_ids: list[str], target: Home) -> None:
    """Create a shard's warehouse, with the rows of these indexes and those that all shards need."""
    with writing(target) as new:
        new.execute("DELETE FROM schema_version")
    with folder_for_log(target):
        attach(db, target.warehouse, "new_shard")
        for table, whose in owned.items():
            ours = f"coalesce(list_contains(?::VARCHAR[], {whose or 'NULL::VARCHAR'}), true)"
            db.execute(f"INSERT INTO new_shard.{table} BY NAME FROM {table} WHERE {ours}", [index_ids])
        db.execute("CHECKPOINT new_shard; DETACH new_shard")
    with writing(target) as new:
        drop_unused_sheets(new)
