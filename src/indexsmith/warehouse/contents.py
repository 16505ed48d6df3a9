"""What record a warehouse or a snapshot holds, whichever release wrote it, so that two can be compared."""

import datetime as dt
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from indexsmith.warehouse.connecting import connect
from indexsmith.warehouse.waiting import HeldError


@dataclass(frozen=True)
class Contents:
    runs: Mapping[str, dt.datetime] = field(default_factory=dict)
    """When each run published, by its id."""
    data_to: Mapping[str, dt.date] = field(default_factory=dict)
    """The last close of each index."""
    launched: frozenset[str] = frozenset()

    @staticmethod
    def of(db: duckdb.DuckDBPyConnection) -> "Contents":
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
    """Returns None if the file is missing, damaged or no warehouse. It never waits for a notebook."""
    try:
        with connect(path, read_only=True) as db:
            return Contents.of(db)
    except duckdb.Error:
        return None
    except HeldError:
        with TemporaryDirectory() as folder:
            return contents_of(Path(shutil.copy(path, folder)))
