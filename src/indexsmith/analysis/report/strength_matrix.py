"""HANDL's matrix of point-and-figure charts, at the latest review that drew one."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

from indexsmith import sql
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import records, single_value


@dataclass(frozen=True)
class Matrix:
    """The charts of each fund against every other, at one review."""

    reference_date: dt.date
    box_size: float
    funds: list[dict[str, Any]]
    """Best first."""
    charts: dict[tuple[str, str], dict[str, Any]]
    """By fund, and the fund that it is charted against."""


def read_matrix(db: Connection, index_id: str) -> Matrix | None:
    """Return an index's latest relative strength matrix, or None if it has none."""
    latest = single_value(db, "SELECT max(reference_date) FROM relative_strength WHERE index_id = ?", [index_id])
    if latest is None:
        return None
    review = {"index_id": index_id, "reference_date": latest}
    rows = records(db, "FROM relative_strength WHERE index_id = $index_id AND reference_date = $reference_date", review)
    funds = records(db, sql.query("report/ranked_funds"), review)
    return Matrix(latest, rows[0]["box_size"], funds, {(row["security_id"], row["against_id"]): row for row in rows})
