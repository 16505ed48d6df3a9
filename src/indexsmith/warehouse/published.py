"""Questions about what is published that several commands ask."""

from collections.abc import Sequence
from typing import Any

from indexsmith.core.errors import InputError, suggestion
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import records

SYNTHETIC_NOTICE = "Synthetic data: every name and price is made up."


def published_ids(db: Connection, asked: Sequence[str] = ()) -> list[str]:
    """Return the ids asked for, and refuse one that is not published. With none, return all that are published."""
    published = [index_id for (index_id,) in db.execute("SELECT index_id FROM indexes ORDER BY index_id").fetchall()]
    for index_id in asked:
        if index_id not in published:
            raise InputError(f"no index {index_id!r} is published in this home. {suggestion(index_id, published)}")
    return list(dict.fromkeys(asked)) or published


def published_index(db: Connection, index_id: str) -> dict[str, Any]:
    """Return an index's row of the `indexes` table, and refuse an index that is not published."""
    return records(db, "FROM indexes WHERE index_id = ?", published_ids(db, [index_id]))[0]


def published_parents(db: Connection) -> dict[str, list[str]]:
    """Return the parents of each published index that has any."""
    query = "SELECT index_id, list(parent_id ORDER BY parent_id) FROM index_parents GROUP BY ALL"
    return dict(db.execute(query).fetchall())


def latest_levels(db: Connection) -> list[dict[str, Any]]:
    """Return each index's row of `indexes`, with its headline variant's last level and the one before."""
    return records(
        db,
        """
        SELECT i.*, last.date, last.closes[1] AS level, last.closes[2] AS previous_level
        FROM indexes i LEFT JOIN (
            SELECT index_id, variant, max(date) AS date, arg_max(level, date, 2) AS closes FROM levels GROUP BY ALL
        ) last ON last.index_id = i.index_id AND last.variant = i.headline_variant
        ORDER BY i.index_id
        """,
    )


def data_warnings(db: Connection, index_ids: Sequence[str] = ()) -> list[str]:
    """Return the sentences to show beside these indexes: that the data is synthetic, or that one is out of date."""
    indexes = records(
        db, "FROM indexes WHERE list_contains(?, index_id) ORDER BY index_id", [published_ids(db, index_ids)]
    )
    said = [SYNTHETIC_NOTICE] if indexes[0]["source"] == "synthetic" else []
    return said + [
        f"{each['index_id']} is out of date, at {each['data_to']}: {each['out_of_date']}."
        for each in indexes
        if each["out_of_date"]
    ]
