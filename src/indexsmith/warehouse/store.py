"""The schema `store`, which holds the largest tables once for both their working and their published views.

Positions are written as a numbered draft, and publishing only marks the draft. A stage's rows for one review are a
sheet, which `stage_rules` names by a hash of its content, so indexes that work alike share one copy.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import append, single_value

DRAFTED = ("constituents", "pro_forma")
SHEETS = ("eligibility", "scores", "selection", "weights", "index_shares")
UNPUBLISHED = "(SELECT draft FROM work.drafts WHERE NOT published)"


def rows_of(table: str, working: bool = False) -> str:
    """Return the name of the table that stores the published, or the working, rows of a table with an `index_id`."""
    return f"store.{table}" if table in DRAFTED else f"work.{table}" if working else table


def new_drafts(db: Connection, index_ids: Sequence[str]) -> dict[str, int]:
    """Return a new draft number for each index, and delete any earlier draft of theirs that was never published."""
    first, ours = single_value(db, "SELECT coalesce(max(draft), 0) + 1 FROM work.drafts"), [list(index_ids)]
    among = "list_contains(?::VARCHAR[], index_id)"
    if unused := single_value(db, f"SELECT list(draft) FROM work.drafts WHERE NOT published AND {among}", ours):
        for table in DRAFTED:
            db.execute(f"DELETE FROM store.{table} WHERE draft IN ?", [unused])
    db.execute(f"DELETE FROM work.drafts WHERE {among}", ours)
    drafts = {each: first + position for position, each in enumerate(index_ids)}
    rows = {"index_id": list(drafts), "draft": list(drafts.values()), "published": np.zeros(len(drafts), bool)}
    append(db, "work.drafts", pa.table(rows))
    return drafts


def drop_unused_sheets(db: Connection) -> None:
    """Delete the stored stage rows that no working or published review refers to."""
    named = "SELECT sheet FROM (FROM stage_rules UNION ALL BY NAME FROM work.stage_rules) WHERE stage = ?"
    for stage in SHEETS:
        db.execute(f"DELETE FROM store.{stage} WHERE sheet NOT IN ({named})", [stage])
