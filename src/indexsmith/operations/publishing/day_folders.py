"""The writing of the published files. Each folder appears whole or not at all, and what it replaces is set aside."""

import datetime as dt
import filecmp
import shutil
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path

from filelock import FileLock

from indexsmith.files.writing import write_parts
from indexsmith.operations.publishing import notices
from indexsmith.operations.publishing.day_files import day_tables
from indexsmith.operations.publishing.manifests import MANIFEST, PublishingRun, write_manifest
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.home import Home, file_name


def write_files_due(db: Connection, home: Home) -> int:
    """Write the daily files and notices that committed runs still owe. Return how many are new or changed."""
    if not db.execute("FROM work.files_due LIMIT 1").fetchall():
        return 0
    staging = home.path / ".staging"
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir()
    if db.execute("FROM work.files_due WHERE kind = 'clear'").fetchall() and home.published.exists():
        home.published.rename(staging / "synthetic")
    db.execute("DELETE FROM work.files_due WHERE kind = 'clear'")
    home.published.mkdir(exist_ok=True)
    runs = "SELECT run_id, published_at FROM runs SEMI JOIN work.files_due USING (run_id) ORDER BY number"
    written = sum(
        _write_files_of_run(db, PublishingRun(*run), home, staging / run[0]) for run in db.execute(runs).fetchall()
    )
    db.execute("DELETE FROM work.files_due")
    shutil.rmtree(staging)
    return written


def write_days(db: Connection, days: Sequence[tuple[str, dt.date]], folder: Path, extension: str) -> list[Path]:
    """Write the daily files of these indexes and days under a folder, and return their paths."""
    written = []
    for name, rows, counts in day_tables(db, days):
        paths = [folder / day.isoformat() / file_name(index_id) / f"{name}.{extension}" for day, index_id in counts]
        write_parts(rows, dict(zip(paths, counts.values(), strict=True)))
        written += paths
    return written


def _write_files_of_run(db: Connection, run: PublishingRun, home: Home, staging: Path) -> int:
    """Write one run's files and notices to a staging folder, and move them into place. Return how many changed."""

    def due(kind: str) -> dict[str, list[dt.date]]:
        """Return the days for which the run owes one kind of file, by index."""
        query = "SELECT index_id, list(DISTINCT date ORDER BY date) FROM work.files_due WHERE run_id = ? AND kind = ?"
        return dict(db.execute(f"{query} GROUP BY index_id", [run.run_id, kind]).fetchall())

    days = due("day")
    notices_by_day: dict[str, list[str]] = {}
    write_days(db, [(index_id, day) for index_id in days for day in days[index_id]], staging, "csv")
    for kind, write in notices.WRITERS.items():
        for index_id, dates in due(kind).items():
            notice = f"{run.folder(kind)}/{file_name(index_id)}"
            for day in write(db, run.run_id, index_id, dates, staging / notice):
                notices_by_day.setdefault(str(day), []).append(notice)

    query = "SELECT unnest(?::DATE[]) EXCEPT SELECT date FROM levels WHERE index_id = ?"
    withdrawn = [
        home.published / str(day) / file_name(index_id)
        for index_id, dates in due("withdrawn").items()
        for (day,) in db.execute(query, [dates, index_id]).fetchall()
    ]
    with FileLock(home.published_lock) if home.shard else nullcontext():
        return _put_in_place(staging, home.published, run, withdrawn, notices_by_day)


def _put_in_place(
    staging: Path,
    published: Path,
    run: PublishingRun,
    withdrawn: Sequence[Path],
    notices_by_day: Mapping[str, list[str]],
) -> int:
    """Move staged files into `published`, set withdrawn ones aside, and update the manifests. Return the count."""
    written, new, draft = 0, sorted(staging.glob("*")), staging.with_name(MANIFEST)
    for folder in (each for each in new if not each.name[0].isdigit()):  # The notices, before anything points to them.
        written += _move_in(folder, published, run)
    for folder in withdrawn:
        _set_aside(folder, published, run.folder("withdrawn"))
    new_days = [each for each in new if each.name[0].isdigit()]
    for folder in new_days:
        if not (published / folder.name).exists():
            write_manifest(folder, run, notices_by_day.get(folder.name, ()), None, draft)
        written += _move_in(folder, published, run)
    for name in sorted({*notices_by_day, *(each.name for each in new_days)}):
        if (folder := published / name).exists() and [each.name for each in folder.iterdir()] in ([], [MANIFEST]):
            _set_aside(folder / MANIFEST, published, run.folder("withdrawn"))
            folder.rmdir()
        elif folder.exists():
            write_manifest(
                folder, run, notices_by_day.get(name, ()), published / run.folder("superseded") / name, draft
            )
    return written


def _move_in(new: Path, published: Path, run: PublishingRun) -> int:
    """Move a staged day or notice into `published`, and return the number of files moved.

    A new folder moves whole. In an existing one, only each index whose files differ is replaced.
    """
    if not (target := published / new.name).exists():
        return len(list(new.rename(target).glob("*/*")))
    written = 0
    for folder in sorted(new.iterdir()):
        names, old = sorted(path.name for path in folder.iterdir()), target / folder.name
        had = sorted(path.name for path in old.glob("*"))
        if had != names or filecmp.cmpfiles(folder, old, names, shallow=False)[0] != names:
            _set_aside(old, published, run.folder("superseded"))
            folder.rename(old)
            written += len(names)
    return written


def _set_aside(path: Path, published: Path, under: str) -> None:
    """Move a published file or folder, if it exists, to the same path inside the folder `under`."""
    if path.exists():
        aside = published / under / path.relative_to(published)
        while aside.exists():  # A killed run got this far before.
            aside = aside.with_name(f"{aside.name}.again")
        aside.parent.mkdir(parents=True, exist_ok=True)
        path.rename(aside)
