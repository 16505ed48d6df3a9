"""What an index holds at its last close, and how that divides among sectors."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from indexsmith import sql
from indexsmith.analysis.report.filters import words
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import records


@dataclass(frozen=True)
class HoldingsGroup:
    """One sector or category, with how many securities the index holds in it and their weight."""

    name: str
    count: int
    weight: float


@dataclass(frozen=True)
class Holdings:
    """An index's constituents at its last close, and their totals by sector or category."""

    rows: list[dict[str, Any]]
    """Largest first."""
    grouped_by: str | None
    """`sector`; or `category`, for funds; or None if the input gives neither."""
    groups: list[HoldingsGroup]

    @staticmethod
    def read(db: Connection, index_id: str) -> "Holdings":
        """Return an index's holdings at its last close, from the warehouse."""
        rows = records(db, sql.query("report/holdings"), {"index_id": index_id})
        # Funds seldom have a sector, so the fuller of the two columns says more.
        filled = {column: sum(bool(row[column]) for row in rows) for column in ("sector", "category")}
        grouped_by = max(filled, key=filled.__getitem__)
        if not filled[grouped_by]:
            return Holdings(rows, None, [])
        weights = defaultdict(list)
        for row in rows:
            name = row[grouped_by] or "Not given"
            row["group"] = words(name) if grouped_by == "category" else name
            weights[row["group"]].append(row["weight"])
        groups = [HoldingsGroup(name, len(each), sum(each)) for name, each in weights.items()]
        return Holdings(rows, grouped_by, sorted(groups, key=lambda group: (-group.weight, group.name)))
