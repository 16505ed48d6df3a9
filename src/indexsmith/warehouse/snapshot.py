"""The copy of the warehouse that readers open, and DuckDB's log, without which a copy is not whole."""

import os
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from indexsmith.core.errors import IndexsmithError
from indexsmith.core.wording import first_few, option_words
from indexsmith.warehouse.contents import Contents, contents_of
from indexsmith.warehouse.home import Home
from indexsmith.warehouse.integrity import damage_in


def refresh_snapshot(home: Home) -> str | None:
    """Replace the snapshot with a copy of the warehouse, if the copy is undamaged. Otherwise, return a warning.

    The caller holds the home's lock, and has closed the warehouse: copying it would release DuckDB's own lock.
    """
    unfinished = home.snapshot.with_suffix(".part")
    advice = "Free some space, or raise the limit on a file's size, and run again"
    try:
        if write_ahead_log(home.warehouse).exists():  # The file alone is not the whole warehouse.
            why = "DuckDB could not fold its log into the warehouse"
        elif damage := damage_in(Path(shutil.copy2(home.warehouse, unfinished))):
            why, advice = f"the warehouse is damaged ({damage})", f"Do {restore_command(home)}"
        else:
            write_ahead_log(home.snapshot).unlink(missing_ok=True)  # A notebook that wrote to the old one.
            unfinished.replace(home.snapshot)
            return None
    except OSError as error:
        why = str(error.strerror)
    except KeyboardInterrupt:
        print(f"{home.snapshot} is out of date until the next run.", file=sys.stderr)
        raise
    finally:
        with suppress(OSError):
            unfinished.unlink()
    return f"{home.snapshot} could not be refreshed, and is out of date: {why}. {advice}."


def snapshot_is_current(home: Home) -> bool:
    """Return whether the snapshot is a copy of the warehouse as it is now."""
    if not home.snapshot.exists() or not home.warehouse.exists() or write_ahead_log(home.warehouse).exists():
        return False
    original, copy = home.warehouse.stat(), home.snapshot.stat()
    return (original.st_mtime_ns, original.st_size) == (copy.st_mtime_ns, copy.st_size)


def check_against_snapshot(home: Home, warehouse: Contents | None) -> str | None:
    """Refuse a warehouse that lacks a launch which the snapshot has. `None` stands for one that is missing.

    Return why the snapshot must be kept, if it is the only copy of some runs.
    """
    state = f"{home.warehouse} is {'missing' if warehouse is None else 'older than its snapshot'}"
    snapshot, restore = contents_of(home.snapshot), restore_command(home)
    if snapshot is None:
        # Each shard is given a warehouse when it is made, so one without has lost it.
        if warehouse is None and (home.snapshot.exists() or home.shard):
            raise IndexsmithError(
                f"{state}, and {home.snapshot} cannot be read. Starting afresh could forget a launch, so nothing was "
                f"changed. Do {restore} with --from and a backup of the snapshot"
            )
        return None
    if forgotten := sorted(snapshot.launched - (warehouse or Contents()).launched):
        raise IndexsmithError(
            f"{state}, and the snapshot has the record of launched indexes: {first_few(forgotten)}. Nothing was "
            f"changed. Do {restore} to put the snapshot in its place"
        )
    return state if warehouse is None or snapshot.runs.keys() - warehouse.runs.keys() else None


def restore_command(home: Home) -> str:
    """Return the command that restores this home, quoted for a message."""
    return f"`indexsmith restore{option_words('--home', [home.path])}`"


def set_aside(home: Home, database: Path) -> Path:
    """Move a database file, with its log, to where nothing replaces it. Return its new path."""
    moment = time.strftime("%Y-%m-%dT%H%M%SZ", time.gmtime())
    paths = (home.set_aside / f"{database.stem}-{moment}-{number}.duckdb" for number in count(1))
    kept = next(path for path in paths if not path.exists())
    for old, new in ((database, kept), (write_ahead_log(database), write_ahead_log(kept))):
        if old.exists():
            new.parent.mkdir(parents=True, exist_ok=True)
            old.rename(new)
    return kept


def copy_with_log(database: Path, copy: Path) -> None:
    """Copy a database file and any log.

    Neither is closed until both are copied, as that releases this process's lock.
    """
    with ExitStack() as files:
        pairs = [(database, copy)]
        if write_ahead_log(database).exists():
            pairs.append((write_ahead_log(database), write_ahead_log(copy)))
        for old, new in pairs:
            shutil.copyfileobj(files.enter_context(old.open("rb")), files.enter_context(new.open("wb")))


def write_ahead_log(database: Path) -> Path:
    """Return the path of a DuckDB file's write-ahead log.

    DuckDB takes a `?` for the start of a URL's query, so the log of `a?b/x` is `a.wal?b/x`.
    """
    before, separator, after = str(database.resolve()).partition("?")
    return Path(f"{before}.wal{separator}{after}")


@contextmanager
def folder_for_log(home: Home) -> Iterator[None]:
    """Make sure that the folder of the warehouse's log exists during the block.

    The log can fall outside the home. Such a folder stays only while it holds the log of a killed run.
    """
    (folder := write_ahead_log(home.warehouse).parent).mkdir(parents=True, exist_ok=True)
    try:
        yield
    finally:
        with suppress(OSError):
            if folder != home.warehouse.resolve().parent:
                os.removedirs(folder)
