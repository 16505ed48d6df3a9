"""What a warehouse has published and launched, before a run."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import single_value

UNDEFINED = "no longer in the data or settings"
"""How the reason ends for which an index is out of date or held, if nothing defines it any more."""


@dataclass(frozen=True)
class PublishedIndex:
    """How far one index is published, and by which run."""

    run: int
    """The number of the run that last published it."""
    data_to: dt.date
    """The last close of the prices that it was calculated from."""
    last_day: dt.date | None
    """The day of its last level, which may be a holiday. None before its first."""


@dataclass(frozen=True)
class PublishedState:
    """A warehouse's published and launched indexes, its source of data, and the number of its last run."""

    source: str | None = None
    last_run: int = 0
    published: Mapping[str, PublishedIndex] = field(default_factory=dict)
    launched: Mapping[str, bool] = field(default_factory=dict)
    """Each launched index, and whether it is still due: not if its removal was approved."""

    @staticmethod
    def of(db: Connection) -> "PublishedState":
        """Return the present state of a warehouse."""
        published = db.execute(
            "SELECT index_id, number, i.data_to, last_day FROM indexes i JOIN runs USING (run_id) LEFT JOIN ("
            "SELECT index_id, max(date) AS last_day FROM levels WHERE date >= (SELECT min(data_to) FROM indexes) "
            "GROUP BY ALL) USING (index_id)"
        ).fetchall()
        return PublishedState(
            single_value(db, "SELECT max(source) FROM indexes"),
            single_value(db, "SELECT coalesce(max(number), 0) FROM runs"),
            {index_id: PublishedIndex(*rest) for index_id, *rest in published},
            dict(db.execute("SELECT index_id, NOT stopped FROM launches").fetchall()),
        )
