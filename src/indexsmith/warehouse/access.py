"""The ways to open the warehouse. DuckDB allows one writing process or many readers, never both.

Runs take turns through a lock file, and leave a snapshot behind. Readers use the snapshot where they can, so they
neither wait for a run nor hold one up.
"""

import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

from indexsmith.core.errors import IndexsmithError
from indexsmith.core.wording import counted, path_text
from indexsmith.warehouse.connecting import connect, first_line, is_storage_error
from indexsmith.warehouse.contents import Contents
from indexsmith.warehouse.home import Home
from indexsmith.warehouse.lock_waiting import WarehouseLockedError, describe_process, retry_until_unlocked
from indexsmith.warehouse.migrations import migrate, pending_migrations
from indexsmith.warehouse.shard_views import join_shards
from indexsmith.warehouse.snapshot import (
    check_against_snapshot,
    copy_with_log,
    folder_for_log,
    refresh_snapshot,
    restore_command,
    set_aside,
    snapshot_is_current,
    write_ahead_log,
)

_STORAGE = {"storage_compatibility_version": "v1.4.0"}
"""DuckDB 1.4 and 1.5, which most notebooks and BI drivers have, cannot open a file in 2.0's own format."""
_WRITING = {"checkpoint_threshold": "64MB"}
"""Folding the log into the file after each step is slow, and leaving it all until the end takes memory."""
_LEAST_MEMORY, _MEMORY_A_CELL = 2**30, 32

Connection = duckdb.DuckDBPyConnection


def print_warning(warning: str) -> None:
    """Print a warning to standard error."""
    print(warning, file=sys.stderr)


@contextmanager
def writing(
    home: Home, config: dict[str, Any] | None = None, warn: Callable[[str], None] = print_warning
) -> Iterator[Connection]:
    """Yield the only connection to the warehouse, which is created or migrated if need be. Then refresh the snapshot.

    `warn` is told if the snapshot is set aside, or cannot be refreshed.
    """
    with locked(home), storage_errors(home), folder_for_log(home):
        found, is_outdated = None, True
        if home.warehouse.exists():
            with retry_until_unlocked(lambda: connect(home.warehouse, read_only=True), home) as db:
                is_outdated = bool(pending_migrations(db, str(home.warehouse)))
                found = Contents.of(db)
        if not snapshot_is_current(home) and (why := check_against_snapshot(home, found)):
            kept = set_aside(home, home.snapshot)
            warn(f"{why}. The snapshot is set aside as {kept}, which `indexsmith restore --from` can put back.")
        home.lock_holder.write_text(str(os.getpid()))
        if is_outdated:
            _create_or_upgrade(home)
        db = retry_until_unlocked(lambda: connect(home.warehouse, read_only=False, **_WRITING | (config or {})), home)
        try:
            yield db
        finally:
            try:
                db.close()
            finally:
                if warning := refresh_snapshot(home):
                    warn(warning)


@contextmanager
def locked(home: Home) -> Iterator[None]:
    """Hold the home's lock, without which neither the warehouse nor the snapshot is changed."""
    from filelock import FileLock, Timeout

    def take_lock() -> None:
        """Take the lock, or raise `WarehouseLockedError` if another run has it."""
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise WarehouseLockedError(f"another run ({describe_process(home.lock_holder)})") from None

    _require_in_use(home)
    home.path.mkdir(parents=True, exist_ok=True)
    lock = FileLock(home.lock, thread_local=False)
    retry_until_unlocked(take_lock, home)
    try:
        _require_in_use(home)  # It may have been split while this waited.
        yield
    finally:
        lock.release()


@contextmanager
def reading(home: Home) -> Iterator[Connection]:
    """Yield a connection to what was last published, even while a run is going on. A home's shards are read as one."""
    nothing_yet = f"nothing has been published in {home.path}. Do `indexsmith run` first, or give the right --home"
    if home.shard:
        _require_in_use(home)
    parts = home.shards_or_self
    if parts == [home] and not (home.shard or home.warehouse.exists() or home.snapshot.exists()):
        raise IndexsmithError(nothing_yet)
    with storage_errors(home), ExitStack() as stack:
        db = _open_last_published(home, stack) if parts == [home] else _open_all_shards(parts, stack)
        if not db.execute("FROM indexes LIMIT 1").fetchall():
            raise IndexsmithError(nothing_yet)
        yield db


def _open_last_published(home: Home, stack: ExitStack) -> Connection:
    """Return a connection to one home's last publication: its snapshot, its warehouse, or an upgraded copy."""
    if not home.warehouse.exists():
        raise IndexsmithError(f"{home.warehouse} is missing. Do {restore_command(home)}")
    db, paths = None, [home.warehouse, home.snapshot]
    if snapshot_is_current(home):
        paths.insert(0, home.snapshot)
    for path in paths:
        with suppress(WarehouseLockedError):
            db = db or (stack.enter_context(connect(path, read_only=True)) if path.exists() else None)
    # Reading never upgrades a home, so that the earlier release can still be gone back to.
    if db is not None and not pending_migrations(db, str(home.warehouse)):
        return db
    if db is not None:
        db.close()
    return stack.enter_context(temporary_copy(home))


def _open_all_shards(shards: list[Home], stack: ExitStack) -> Connection:
    """Return a connection in which the shards' last publications look like one warehouse."""
    copies = stack.enter_context(ExitStack())  # So that they outlast the connection that has them attached.
    joined = stack.enter_context(connect(Path(":memory:"), read_only=False))
    for number, shard in enumerate(shards, 1):
        with storage_errors(shard):
            with _open_last_published(shard, copies) as db:
                [(path,)] = db.execute("SELECT path FROM duckdb_databases() WHERE NOT internal").fetchall()
            attach(joined, Path(path), f"shard_{number} (READ_ONLY)")
    join_shards(joined, len(shards))
    return joined


def limit_memory(db: Connection, cells: int) -> None:
    """Limit DuckDB's memory by the size of the market.

    Left alone, it keeps all that it writes until memory is short.
    """
    db.execute(f"SET memory_limit = '{_LEAST_MEMORY * max(1, (os.cpu_count() or 1) // 4) + _MEMORY_A_CELL * cells}B'")


def attach(db: Connection, path: Path, name: str) -> None:
    """Attach another database file to a connection, under a name that may be followed by options."""
    db.execute("ATTACH '{}' AS {}".format(path_text(path).replace("'", "''"), name))


def _require_in_use(home: Home) -> None:
    """Refuse a home or shard whose warehouse was superseded when the home was split into more shards."""
    if home not in (parts := home.root.shards_or_self):
        raise IndexsmithError(
            f"{home.warehouse} is not in use, because the home now has {counted(len(parts), 'shard')}. Give the whole "
            "home to `indexsmith run`, start `indexsmith ui` again, or do `indexsmith cluster` and reload Dagster"
        )


@contextmanager
def temporary_copy(home: Home) -> Iterator[Connection]:
    """Yield a connection to a copy of the last publication, in this release's schema. The copy is then deleted."""

    def copy_warehouse() -> None:
        """Copy the warehouse and its log, or raise `WarehouseLockedError` if a run has it open."""
        with connect(home.warehouse, read_only=True):  # So that no run writes to it meanwhile.
            copy_with_log(home.warehouse, copy)

    with TemporaryDirectory() as folder, storage_errors(home):
        copy = Path(folder) / home.warehouse.name
        if snapshot_is_current(home):
            shutil.copyfile(home.snapshot, copy)
        elif home.warehouse.exists():
            try:
                copy_warehouse()
            except WarehouseLockedError:
                if home.snapshot.exists():
                    shutil.copyfile(home.snapshot, copy)
                else:
                    retry_until_unlocked(copy_warehouse, home)
        with connect(copy, read_only=False, **_WRITING) as db:
            migrate(db, str(home.warehouse))
            if not snapshot_is_current(home):
                check_against_snapshot(home, Contents.of(db) if home.warehouse.exists() else None)
            yield db


@contextmanager
def storage_errors(home: Home) -> Iterator[None]:
    """Turn DuckDB's errors about a full disk or a damaged file into a message that says what to do."""
    try:
        yield
    except duckdb.Error as error:
        if not is_storage_error(error):
            raise
        raise IndexsmithError(
            f"{home.warehouse} could not be used: {first_line(error)}. If the disk is full, free some space and run "
            "again: the last publication stands. If the file is damaged, restore it from a backup or from the "
            f"snapshot, with {restore_command(home)}"
        ) from None


def _create_or_upgrade(home: Home) -> None:
    """Create the warehouse, or upgrade it to this release's schema.

    The work is done under another name, so that a crash leaves the old warehouse or the whole new one.
    """
    unfinished = home.path / "new.duckdb"
    for leftover in (unfinished, write_ahead_log(unfinished)):
        leftover.unlink(missing_ok=True)
    with connect(unfinished, read_only=False, **_STORAGE) as db:
        if home.warehouse.exists():
            # Opened for writing once, which folds in the log of a killed run and waits for any notebook.
            retry_until_unlocked(lambda: connect(home.warehouse, read_only=False), home).close()
            attach(db, home.warehouse, "earlier (READ_ONLY)")
            db.execute("COPY FROM DATABASE earlier TO new; DETACH earlier")
        migrate(db, str(home.warehouse))
        db.execute("CHECKPOINT")
    write_ahead_log(home.warehouse).unlink(missing_ok=True)
    unfinished.replace(home.warehouse)
