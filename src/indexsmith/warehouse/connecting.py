"""Connecting to one DuckDB file, and telling a fault of the file from a fault of a query."""

from pathlib import Path
from typing import Any

import duckdb

from indexsmith.core.wording import path_text
from indexsmith.warehouse.waiting import HeldError

_OFFLINE = {"autoinstall_known_extensions": False}
_STORAGE_ERRORS = (
    *(duckdb.IOException, duckdb.FatalException, duckdb.TransactionException, duckdb.SerializationException),
    duckdb.InternalException,
)


def connect(path: Path, read_only: bool, **config: Any) -> duckdb.DuckDBPyConnection:
    """Returns a connection, or raises `HeldError` if someone else has the file."""
    try:
        db = duckdb.connect(path_text(path), read_only=read_only, config=_OFFLINE | config)
    except duckdb.ConnectionException:
        raise HeldError("another connection in this same process") from None
    except duckdb.IOException as error:
        # Whole words, because a damaged file's message speaks of a "block".
        if " lock " not in (text := str(error)) and "already open" not in text:
            raise
        holder = text.partition("is held in ")[2].partition(". ")[0] or text
        raise HeldError(f"{holder}. A notebook can query {path.with_name('snapshot.duckdb')} instead") from None
    db.execute("SET enable_progress_bar = false")
    return db


def is_storage_error(error: duckdb.Error) -> bool:
    """Returns whether the file or the disk is at fault. A damaged block raises the bare base class."""
    return type(error) is duckdb.Error or isinstance(error, _STORAGE_ERRORS)


def first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]
