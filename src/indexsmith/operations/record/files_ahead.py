"""The closes that the published files have and the warehouse does not, as after an older backup is put in place.

Clients have those closes, so a run is compared with them. They are in the folders of the days after an index's last
one, and in the notices of runs that the warehouse does not know. On an ordinary evening there are none, and no file
is opened.
"""

import csv
import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.errors import IndexsmithError
from indexsmith.files.writing import unescaped
from indexsmith.operations.record.published_state import PublishedState
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.home import file_name

_DAY = re.compile(r"\d{4}-\d\d-\d\d").fullmatch
_NOTICE = re.compile(r"(?P<kind>correction|withdrawn)-(?P<time>[-\d]{10}T\d{6})Z-(?P<run>.{1,8})").fullmatch
_TEXTS = ("variant", "symbol", "basis", "source")
_CLOSES = pa.schema(
    {"index_id": pa.string(), "date": pa.date32(), "level": pa.float64(), **dict.fromkeys(_TEXTS, pa.string())}
)

_Closes = dict[tuple[str, str, dt.date], dict[str, Any]]
"""Rows by index, variant and day."""


@dataclass(frozen=True)
class FilesAhead:
    """What the published files have told clients that the warehouse does not know."""

    closes: pa.Table = field(default_factory=_CLOSES.empty_table)
    announced: Mapping[str, Mapping[dt.date, set[str]]] = field(default_factory=dict)
    """The securities that those days' files announced, by index and effective date."""

    def closes_of(self, index_ids: Sequence[str]) -> pa.Table:
        """Return the closes of these indexes that only the published files have."""
        return self.closes.filter(pc.is_in(self.closes["index_id"], pa.array(index_ids, pa.string())))

    @cached_property
    def last_days(self) -> dict[str, dt.date]:
        """Return the day of each index's latest close that only the published files have."""
        days = zip(self.closes["index_id"].to_pylist(), self.closes["date"].to_pylist(), strict=True)
        return dict(sorted(days))


def day_folders(published: Path) -> list[Path]:
    """Return the folders of the published days, oldest first."""
    return sorted(each for each in published.glob("*") if _DAY(each.name))


def files_ahead(
    db: Connection, published: Path, before: PublishedState, index_ids: Sequence[str], source: str
) -> FilesAhead:
    """Return the closes and announcements of these indexes that are in the published files and not the warehouse.

    Each is as it was last given out. `source` is that of the run's market.
    """
    if not index_ids or not (days := day_folders(published)):
        return FilesAhead()
    ids = {file_name(each): each for each in _without_retired(db, before, index_ids)}
    known_to = dict.fromkeys(ids.values(), "")
    known_to |= {each: str(last.last_day or last.data_to) for each, last in before.published.items()}
    earliest = min((known_to[each] for each in ids.values()), default="")
    # A killed run may have withdrawn a day, and not yet have moved its files.
    owed = set(db.execute("SELECT index_id, date::VARCHAR FROM work.files_due WHERE kind = 'withdrawn'").fetchall())

    closes: _Closes = {}
    announced: dict[str, dict[dt.date, set[str]]] = defaultdict(dict)
    for day in (each for each in days if each.name > earliest):
        for index_id, folder in _index_folders(day, ids):
            if day.name > known_to[index_id] and (index_id, day.name) not in owed:
                closes |= _read_closes(folder / "levels.csv", index_id, "level")
                announced[index_id] |= _read_announcement(folder / "review_announcement.csv")
    for kind, index_id, folder in _unknown_notices(db, published, ids):
        if kind == "correction":
            closes |= _read_closes(folder / "closes.csv", index_id, "new_level")
        else:
            withdrawn = _read_closes(folder / "closes.csv", index_id, "level")
            closes = {key: row for key, row in closes.items() if key not in withdrawn}
            for date in {date for _, _, date in withdrawn}:  # It may have been published again since.
                again = _read_closes(published / str(date) / folder.name / "levels.csv", index_id, "level")
                closes |= {key: row for key, row in again.items() if key in withdrawn}

    if source == "synthetic" and any(row["source"] == "user" for row in closes.values()):
        raise IndexsmithError(
            f"{published} holds results from real data, and this run would replace them with synthetic ones. "
            "Give --data, or another --home for the built-in market."
        )
    return FilesAhead(
        pa.Table.from_pylist([row for row in closes.values() if row["source"] == source], _CLOSES), announced
    )


def _without_retired(db: Connection, before: PublishedState, index_ids: Sequence[str]) -> list[str]:
    """Return these ids, less any index that was retired. Its files stay, but if it comes back it starts anew."""
    absent = [each for each in index_ids if each not in before.published]
    query = "SELECT DISTINCT index_id FROM record.levels WHERE index_id IN ?"
    retired = {each for (each,) in db.execute(query, [absent]).fetchall()} if absent else set()
    return [each for each in index_ids if each not in retired]


def _index_folders(folder: Path, ids: Mapping[str, str]) -> Iterator[tuple[str, Path]]:
    """Yield the id and the subfolder of each of these indexes in a day's or a notice's folder."""
    return ((ids[each.name], each) for each in folder.glob("*") if each.name in ids)


def _unknown_notices(db: Connection, published: Path, ids: Mapping[str, str]) -> Iterator[tuple[str, str, Path]]:
    """Yield the kind, index and folder of each notice since that index's last run in the warehouse, oldest first."""
    known = {run for (run,) in db.execute("SELECT run_id[:8] FROM runs").fetchall()}
    query = "SELECT index_id, strftime(published_at, '%Y-%m-%dT%H%M%S') FROM indexes JOIN runs USING (run_id)"
    last_run = dict(db.execute(query).fetchall())
    named = [(found, each) for each in published.glob("*") if (found := _NOTICE(each.name))]
    unknown = [(found, each) for found, each in named if found["run"] not in known]
    for found, notice in sorted(unknown, key=lambda pair: (pair[0]["time"], pair[1].stat().st_mtime_ns)):
        for index_id, folder in _index_folders(notice, ids):
            if found["time"] >= last_run.get(index_id, ""):
                yield found["kind"], index_id, folder


def _read_closes(path: Path, index_id: str, level: str) -> _Closes:
    """Return the closes in a published file, which has them in the column that `level` names."""
    closes: _Closes = {}
    with _rows_of(path) as rows:
        for row in rows:
            date = dt.date.fromisoformat(row["date"])
            close = {"index_id": index_id, "date": date, "level": float(row[level])}
            closes[index_id, row["variant"], date] = close | {name: unescaped(row[name]) for name in _TEXTS}
    return closes


def _read_announcement(path: Path) -> dict[dt.date, set[str]]:
    """Return the securities that an announcement gives a weight, by effective date."""
    securities = defaultdict(set)
    with _rows_of(path) as rows:
        for row in rows:
            if float(row["new_weight"]):
                securities[dt.date.fromisoformat(row["effective_date"])].add(unescaped(row["security_id"]))
    return securities


@contextmanager
def _rows_of(path: Path) -> Iterator[list[dict[str, str]]]:
    """Yield a published file's rows, or none if it is missing.

    A fault in them becomes a message that names the file.
    """
    try:
        rows = []
        if path.exists():
            with path.open(encoding="utf-8-sig", newline="") as file:
                rows = list(csv.DictReader(file))
            if not rows or any(None in row.values() for row in rows):
                raise ValueError("it is cut short")
        yield rows
    except (KeyError, ValueError, csv.Error) as error:
        why = f"it has no column {error}" if isinstance(error, KeyError) else error
        raise IndexsmithError(
            f"{path} is newer than the warehouse, and cannot be read: {why}. Nothing was published. Put the file "
            "back from a backup; or, if nobody was given it, move it away"
        ) from None
