"""Dagster's own SQLite event log, kept open for the length of a run from the command line.

Dagster opens and closes the files for every event, which costs 25 ms each and half of a first run's time. The files
and their contents are the same either way.
"""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import sqlalchemy
from dagster._core.storage.event_log.sqlite.sqlite_event_log import INDEX_SHARD_NAME, SqliteEventLogStorage

_BUSY_SECONDS = 30


class KeptOpenEventLog(SqliteEventLogStorage):
    """Dagster's SQLite event log, with its connections kept open and its checks of the schema remembered."""

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._open: dict[str, sqlalchemy.Connection] = {}
        self._tables: set[str] = set()
        self._asset_columns: set[str] = set()
        self._lock = threading.Lock()
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "KeptOpenEventLog":
        return cls(inst_data=inst_data, **config_value)

    def run_connection(self, run_id: str | None = None) -> AbstractContextManager[sqlalchemy.Connection]:
        return self._transaction(run_id or INDEX_SHARD_NAME)

    def index_connection(self) -> AbstractContextManager[sqlalchemy.Connection]:
        return self._transaction(INDEX_SHARD_NAME)

    def has_table(self, table_name: str) -> bool:
        if table_name not in self._tables and super().has_table(table_name):
            self._tables.add(table_name)
        return table_name in self._tables

    def _has_asset_key_col_on_connection(self, conn: sqlalchemy.Connection, column_name: str) -> bool:
        if column_name not in self._asset_columns and super()._has_asset_key_col_on_connection(conn, column_name):
            self._asset_columns.add(column_name)
        return column_name in self._asset_columns

    def dispose(self) -> None:
        while self._open:
            self._open.popitem()[1].close()
        super().dispose()

    @contextmanager
    def _transaction(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        """Yield the connection to one of the log's files, in a transaction. The file is opened on first use."""
        with self._lock:
            if shard not in self._open:
                with super().run_connection(shard):
                    pass  # Dagster makes the file and its tables.
                arguments = {"timeout": _BUSY_SECONDS, "check_same_thread": False}
                engine = sqlalchemy.create_engine(
                    self.conn_string_for_shard(shard), poolclass=sqlalchemy.NullPool, connect_args=arguments
                )
                self._open[shard] = engine.connect()
                # A power cut may lose the last events, but cannot damage the file.
                self._open[shard].exec_driver_sql("PRAGMA synchronous = NORMAL")
                self._open[shard].commit()
            with self._open[shard].begin():
                yield self._open[shard]
