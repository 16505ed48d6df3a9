"""The ledger of freshness: the hash of what each step's rows were worked out from.

A step is `input`, a stage of the reviews, or `levels`. Its subject is an input table or an index. Each has one entry
for its working rows, and one for the published ones. A step is stale if its entry differs from today's hash.
"""

import datetime as dt
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from indexsmith.core.stage_names import STAGES
from indexsmith.market.market import Market
from indexsmith.operations.hashes import hash_of
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import append

INPUT, LEVELS = "input", "levels"
INDEX_STEPS = (*STAGES, LEVELS)

StaleYears = Mapping[tuple[str, str], list[int]]
"""By index and stage."""

_CHOSEN = "step IN $steps AND subject IN $subjects"
_COLUMNS = pa.schema(
    {
        **dict.fromkeys(("subject", "step", "hash", "skipped"), pa.string()),
        "published": pa.bool_(),
        "days": pa.list_(pa.date32()),
        "hashes": pa.list_(pa.string()),
        "since": pa.date32(),
    }
)


@dataclass(frozen=True)
class Entry:
    """What one step's rows were worked out from."""

    hash: str
    checkpoints: Mapping[dt.date, str] = field(default_factory=dict)
    """The hashes of what was known by some earlier days. A stage has one for the end of each year."""
    since: dt.date | None = None
    """The working rows start on this day, up to which the published ones are unchanged. None: they are all there."""
    skipped: str | None = None
    """Why an index could not be calculated."""

    @staticmethod
    def of_years(hashes: Mapping[int, str]) -> "Entry":
        """Return the entry of a stage whose years were worked out from these hashes."""
        return Entry(hash_of(sorted(hashes.items())), {dt.date(year, 12, 31): each for year, each in hashes.items()})

    def fresh_years(self, hashes: Mapping[int, str]) -> list[int]:
        """Return the years of a stage that were worked out from today's hashes."""
        return [year for year, each in hashes.items() if self.checkpoints.get(dt.date(year, 12, 31)) == each]

    def unchanged_to(self, market: Market, hash_on: Callable[[dt.date], str]) -> dt.date | None:
        """Return the latest checkpoint that today's input still agrees with, if there is one."""
        days = sorted((day for day in self.checkpoints if day < market.last_date), reverse=True)
        return next((day for day in days if hash_on(day) == self.checkpoints[day]), None)


def checkpoints(market: Market, hash_on: Callable[[dt.date], str]) -> dict[dt.date, str]:
    """Return the hashes of a few days, ever farther apart going back, so that a change costs at most twice its age."""
    last = market.axes.last
    return {day: hash_on(day) for day in (market.axes.date(last - 2**power) for power in range(last.bit_length()))}


def entries(db: Connection, step: str, subjects: Collection[str], published: bool = False) -> dict[str, Entry]:
    """Return the entries that these subjects have for a step."""
    if not subjects:
        return {}
    rows = db.execute(
        "SELECT subject, hash, days, hashes, since, skipped FROM work.ledger "
        f"WHERE {_CHOSEN} AND published = $published",
        {"steps": [step], "subjects": list(subjects), "published": published},
    ).fetchall()
    return {
        subject: Entry(entry_hash, dict(zip(days, hashes, strict=True)), since, skipped)
        for subject, entry_hash, days, hashes, since, skipped in rows
    }


def record(db: Connection, step: str, new: Mapping[str, Entry], published: bool = False) -> None:
    """Write down what these subjects' working rows, or their published ones, were worked out from."""
    if not new:
        return
    which = {"steps": [step], "subjects": list(new), "published": published}
    db.execute(f"DELETE FROM work.ledger WHERE {_CHOSEN} AND published = $published", which)
    rows = [
        vars(entry)
        | {"subject": subject, "step": step, "published": published}
        | {"days": list(entry.checkpoints), "hashes": list(entry.checkpoints.values())}
        for subject, entry in new.items()
    ]
    append(db, "work.ledger", pa.Table.from_pylist(rows, _COLUMNS))


def mark_published(db: Connection, step: str, subjects: Collection[str]) -> None:
    """Write down that these subjects' working rows are now the published ones."""
    if subjects:
        forget(db, [step], subjects, only_published=True)
        db.execute(
            f"INSERT INTO work.ledger SELECT * REPLACE (true AS published) FROM work.ledger WHERE {_CHOSEN}",
            {"steps": [step], "subjects": list(subjects)},
        )


def forget(db: Connection, steps: Sequence[str], subjects: Collection[str], only_published: bool = False) -> None:
    """Delete ledger entries, so that these steps are worked out and published again.

    With `only_published`, the working rows stay fresh, and are only published again.
    """
    if subjects:
        db.execute(
            f"DELETE FROM work.ledger WHERE {_CHOSEN} AND (published OR NOT $only_published)",
            {"steps": list(steps), "subjects": list(subjects), "only_published": only_published},
        )


def stale_years(db: Connection, year_hashes: Mapping[str, Mapping[int, str]], published: bool = False) -> StaleYears:
    """Return the years of each index and stage that were not worked out from today's hashes."""
    today = {index_id: Entry.of_years(hashes).hash for index_id, hashes in year_hashes.items()}
    stale = {}
    for stage in STAGES:
        differing = stale_subjects(db, stage, today, published)
        stored = entries(db, stage, differing, published)
        for index_id in differing:
            fresh = stored[index_id].fresh_years(year_hashes[index_id]) if index_id in stored else []
            if years := [year for year in year_hashes[index_id] if year not in fresh]:
                stale[index_id, stage] = years
    return stale


def stale_subjects(db: Connection, step: str, hashes: Mapping[str, str], published: bool = False) -> list[str]:
    """Return the subjects whose step was not worked out from today's hash."""
    stored = _hashes(db, step, published) if hashes else {}
    return [subject for subject, today in hashes.items() if stored.get(subject) != today]


def data_version(db: Connection, step: str, subjects: Iterable[str]) -> str:
    """Return one hash for the working rows of a step, over these subjects. Dagster shows it as the data version."""
    stored = _hashes(db, step, published=False)
    return hash_of([(subject, stored.get(subject)) for subject in sorted(subjects)])


def _hashes(db: Connection, step: str, published: bool) -> dict[str, str]:
    """Return each subject's hash for a step, of its working rows or of its published ones."""
    query = "SELECT subject, hash FROM work.ledger WHERE step = ? AND published = ?"
    return dict(db.execute(query, [step, published]).fetchall())
