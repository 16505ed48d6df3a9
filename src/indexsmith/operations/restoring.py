"""`indexsmith restore`: a snapshot is put in the place of a warehouse.

1. Under the home's lock, copy the snapshot in. Check that the copy is sound, and is of this home or shard.
2. Set the warehouse aside and rename the copy. A crash in between leaves no warehouse, and the next run says so.
3. Make the home's own snapshot match, setting the old one aside unless it is the one that was restored.
"""

import datetime as dt
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import duckdb

from indexsmith.core.errors import IndexsmithError
from indexsmith.core.wording import first_few
from indexsmith.operations.publishing.manifests import MANIFEST
from indexsmith.operations.record.files_ahead import day_folders
from indexsmith.operations.request import LastRun
from indexsmith.operations.shards import read_layout
from indexsmith.warehouse.access import locked, print_warning
from indexsmith.warehouse.connecting import connect, first_line
from indexsmith.warehouse.contents import Contents, contents_of
from indexsmith.warehouse.home import Home, file_name
from indexsmith.warehouse.integrity import damage_in
from indexsmith.warehouse.lock_waiting import retry_until_unlocked
from indexsmith.warehouse.migrations import pending_migrations
from indexsmith.warehouse.snapshot import copy_with_log, folder_for_log, refresh_snapshot, set_aside, write_ahead_log


@dataclass(frozen=True)
class Restored:
    """What restoring one home or shard did, and what its snapshot lacks."""

    home: Home
    source: Path
    contents: Contents
    kept: Sequence[Path]
    """Where the files that it replaced now are."""
    newer_runs: Mapping[str, dt.datetime]
    """The runs that the replaced files or the published ones know of, and it does not. Oldest first."""
    newer_days: Sequence[dt.date]
    """The published days that are later than the snapshot."""
    lost_launches: Sequence[str]
    """The indexes that were launched after the snapshot was made."""


def restore(home: Home, source: Path | None = None) -> list[Restored]:
    """Restore a home or a shard from `source`, or else from its own snapshot. Return what was done to each.

    Given a whole home with shards, it restores the shard that `source` is of, or else each that has lost its warehouse.
    """
    return [_restore(part, source or part.snapshot) for part in _homes_to_restore(home, source)]


def _homes_to_restore(home: Home, source: Path | None) -> list[Home]:
    """Return the home itself, or those of its shards that `source` is of, or that have lost their warehouse."""
    if (parts := home.shards_or_self) == [home]:
        return parts
    if source:
        places, contents = read_layout(parts[0].layout), contents_of(source) or Contents()
        chosen = [part for part in parts if {places.get(each) for each in contents.data_to} == {part.shard}]
        why = f"{source} is not known to be the snapshot of one of its shards"
    else:
        chosen = [part for part in parts if _has_lost_its_warehouse(part)]
        why = "none of its shards has a missing or damaged warehouse"
    if not chosen:
        raise IndexsmithError(
            f"nothing was restored in {home.path}: {why}. Name the shard, as in --home {parts[0].path}"
        )
    return chosen


def _has_lost_its_warehouse(shard: Home) -> bool:
    """Return whether a shard's warehouse is missing, unreadable or damaged."""
    with locked(shard):
        return _present_contents(shard) is None or damage_in(shard.warehouse) is not None


def _present_contents(home: Home) -> Contents | None:
    """Return the contents of a home's warehouse, once no notebook is writing to it, or None if it is unreadable."""
    try:
        with retry_until_unlocked(lambda: connect(home.warehouse, read_only=True), home) as db:
            return Contents.of(db)
    except duckdb.Error:
        return None


def _restore(home: Home, source: Path) -> Restored:
    """Put a checked copy of `source` in the place of one warehouse, and set aside what it replaces."""
    if not source.is_file():
        raise IndexsmithError(f"there is no file {source}. Give --from with a backup of {home.snapshot.name}")
    draft = home.path / "restoring.duckdb"
    with locked(home), folder_for_log(home):
        home.lock_holder.write_text(str(os.getpid()))
        try:
            contents = _checked_copy(source, draft)
            before = [each for each in (_present_contents(home), contents_of(home.snapshot)) if each]
            _require_of_this_home(home, source, contents, before)
            is_own_snapshot = source.resolve() == home.snapshot.resolve()
            kept = [set_aside(home, home.warehouse)]
            draft.replace(home.warehouse)
        finally:
            draft.unlink(missing_ok=True)
            write_ahead_log(draft).unlink(missing_ok=True)
        if not is_own_snapshot:
            kept.append(set_aside(home, home.snapshot))
        if warning := refresh_snapshot(home):
            print_warning(warning)
        if last := LastRun.of(home):  # Or else the daemon would take today's input as published.
            replace(last, files_hash="").save(home)
        runs, days = _newer_runs_and_days(home, contents, before)
    lost_launches = sorted({each for one in before for each in one.launched} - contents.launched)
    return Restored(home, source, contents, [each for each in kept if each.exists()], runs, days, lost_launches)


def _checked_copy(source: Path, draft: Path) -> Contents:
    """Copy a snapshot, and return what it holds. Refuse one that is damaged, or is no warehouse."""
    write_ahead_log(draft).unlink(missing_ok=True)
    copy_with_log(source, draft)
    try:
        if write_ahead_log(draft).exists():  # A warehouse that was set aside may have one.
            with connect(draft, read_only=False) as db:
                db.execute("CHECKPOINT")
        if not (fault := damage_in(draft)):
            with connect(draft, read_only=True) as db:
                if db.execute("FROM duckdb_tables() WHERE table_name = 'schema_version'").fetchall():
                    pending_migrations(db, str(source))  # It refuses one from a newer release.
                    return Contents.of(db)
            fault = "it is not an indexsmith warehouse"
    except duckdb.Error as error:
        fault = first_line(error)
    raise IndexsmithError(
        f"{source} is damaged, or is no snapshot: {fault.replace(str(draft), str(source))}. Nothing was changed. "
        "Give --from with another backup"
    )


def _require_of_this_home(home: Home, source: Path, contents: Contents, before: Sequence[Contents]) -> None:
    """Refuse a snapshot of another shard, or of another home if this one has launched indexes."""
    if home.shard:
        places = read_layout(home.layout)
        if strays := sorted(each for each in contents.data_to if places.get(each) != home.shard):
            raise IndexsmithError(
                f"{source} is not a snapshot of shard {home.shard}: it has {first_few(strays)}, which {home.layout} "
                "does not put there. Nothing was changed. Give --from with a backup of this shard"
            )
    launched = [each for each in before if each.launched]
    if launched and not any(contents.runs.keys() & each.runs.keys() for each in before):
        raise IndexsmithError(
            f"{source} is of another home: it shares no run with {home.path}, which has launched indexes. Nothing was "
            "changed. Give --from with a backup of this home, or restore that one into an empty --home"
        )


def _newer_runs_and_days(
    home: Home, restored: Contents, before: Sequence[Contents]
) -> tuple[dict[str, dt.datetime], list[dt.date]]:
    """Return the runs that the restored warehouse lacks, and the published days that it lacks."""
    runs = {run: moment for each in before for run, moment in each.runs.items()}
    data_to = {file_name(each): day for each, day in restored.data_to.items()}
    latest = max(restored.runs.values(), default=dt.datetime.min).replace(microsecond=0)
    layout = read_layout(home.layout) if home.shard else {}
    others = {file_name(each) for each, shard in layout.items() if shard != home.shard}
    days = set()
    for day, index, run, moment in _published_files(home.published):
        if index not in others and run not in restored.runs and moment >= latest:
            runs.setdefault(run, moment)
            if day > data_to.get(index, dt.date.min):
                days.add(day)
    newer = sorted(runs.keys() - restored.runs.keys(), key=runs.__getitem__)
    return {run: runs[run] for run in newer}, sorted(days)


def _published_files(published: Path) -> Iterator[tuple[dt.date, str, str, dt.datetime]]:
    """Yield the day, the index's folder, the run and the time of each file that a readable manifest lists."""
    for folder in day_folders(published):
        try:
            day = dt.date.fromisoformat(folder.name)
            for name, file in json.loads((folder / MANIFEST).read_bytes())["files"].items():
                moment = dt.datetime.fromisoformat(file["published_at"]).replace(tzinfo=None)
                yield day, name.partition("/")[0], file["run_id"], moment
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            continue
