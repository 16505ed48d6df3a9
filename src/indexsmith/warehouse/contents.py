"""What record a warehouse or a snapshot holds, whichever release wrote it, so that two can be compared."""

import datetime as dt
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from indexsmith.warehouse.connecting import connect
from indexsmith.warehouse.lock_waiting import WarehouseLockedError


@dataclass(frozen=True)
class Contents:
    """The runs, indexes and launches that a warehouse has on record."""

    runs: Mapping[str, dt.datetime] = field(default_factory=dict)
    """When each run published, by its id."""
    data_to: Mapping[str, dt.date] = field(default_factory=dict)
    """The last close of each index."""
    launched: frozenset[str] = frozenset()
    """The ids of the launched indexes."""

    @staticmethod
    def of(db: duckdb.DuckDBPyConnection) -> "Contents":
        """Return the contents of an open warehouse, of any release's schema."""
        tables = {name for (name,) in db.execute("SELECT table_name FROM duckdb_tables()").fetchall()}
        if not tables:
            return Contents()
        launches = db.execute("SELECT index_id FROM launches").fetchall() if "launches" in tables else []
        return Contents(
            dict(db.execute("SELECT run_id, published_at FROM runs").fetchall()),
            dict(db.execute("SELECT index_id, data_to FROM indexes").fetchall()),
            frozenset(index_id for (index_id,) in launches),
        )


def contents_of(path: Path) -> Contents | None:
    """Return the contents of a warehouse file, or None if it is missing, damaged or no warehouse. It never waits."""
    try:
        with connect(path, read_only=True) as db:
            return Contents.of(db)
    except duckdb.Error:
        return None
    except WarehouseLockedError:
        with TemporaryDirectory() as folder:
            return contents_of(Path(shutil.copy(path, folder)))
