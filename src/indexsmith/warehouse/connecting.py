"""The connection to one DuckDB file, and the difference between a fault of the file and a fault of a query."""

from pathlib import Path
from typing import Any

import duckdb

from indexsmith.core.wording import path_text
from indexsmith.warehouse.lock_waiting import WarehouseLockedError

_OFFLINE = {"autoinstall_known_extensions": False}
_STORAGE_ERRORS = (
    *(duckdb.IOException, duckdb.FatalException, duckdb.TransactionException, duckdb.SerializationException),
    duckdb.InternalException,
)


def connect(path: Path, read_only: bool, **config: Any) -> duckdb.DuckDBPyConnection:
    """Return a connection to a DuckDB file, or raise `WarehouseLockedError` if someone else has it."""
    try:
        db = duckdb.connect(path_text(path), read_only=read_only, config=_OFFLINE | config)
    except duckdb.ConnectionException:
        raise WarehouseLockedError("another connection in this same process") from None
    except duckdb.IOException as error:
        # Whole words, because a damaged file's message speaks of a "block".
        if " lock " not in (text := str(error)) and "already open" not in text:
            raise
        holder = text.partition("is held in ")[2].partition(". ")[0] or text
        raise WarehouseLockedError(
            f"{holder}. A notebook can query {path.with_name('snapshot.duckdb')} instead"
        ) from None
    db.execute("SET enable_progress_bar = false")
    return db


def is_storage_error(error: duckdb.Error) -> bool:
    """Return whether the file or the disk is at fault. A damaged block raises the bare base class."""
    return type(error) is duckdb.Error or isinstance(error, _STORAGE_ERRORS)


def first_line(error: Exception) -> str:
    """Return the first line of an error's message."""
    return str(error).partition("\n")[0]
