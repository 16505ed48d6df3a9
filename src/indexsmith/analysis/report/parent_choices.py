"""The Dog's table: each year's returns of its parents, and the one that it chose."""

from dataclasses import dataclass
from typing import Any

from indexsmith import sql
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import records


@dataclass(frozen=True)
class ParentChoices:
    """Each choice of parent that an index has made, with every parent's return."""

    rows: list[dict[str, Any]]
    """Newest first."""
    parents: dict[str, str]
    """Each parent's id, and what tells its name from the others'."""


def read_parent_choices(db: Connection, index_id: str) -> ParentChoices | None:
    """Return an index's choices of parent, or None if it makes none."""
    rows = records(db, sql.query("report/parent_choices"), {"index_id": index_id})
    if not rows:
        return None
    names = dict(db.execute("SELECT index_id, name FROM indexes").fetchall())
    parents = sorted({parent for row in rows for parent in row["returns"]})
    split = [(names.get(parent) or parent).split() for parent in parents]
    while len(split) > 1 and all(len(words) > 1 and words[0] == split[0][0] for words in split):
        split = [words[1:] for words in split]
    return ParentChoices(rows, dict(zip(parents, map(" ".join, split), strict=True)))
