"""The published closes of each variant of an index."""

from dataclasses import dataclass

from indexsmith import sql
from indexsmith.analysis.report.performance import Closes
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import records


@dataclass(frozen=True)
class PublishedVariant:
    """One variant of an index, with its published closes."""

    name: str
    symbol: str
    basis: str
    closes: Closes


def read_variants(db: Connection, index_id: str, headline: str | None) -> list[PublishedVariant]:
    """Return an index's variants, the headline one first. There are none before its first review takes effect."""
    variants = []
    for row in records(db, sql.query("report/levels"), {"index_id": index_id}):
        closes = Closes(row["dates"], row["levels"], frozenset(row["holidays"] or ()), row["backtest_until"])
        variants.append(PublishedVariant(row["variant"], row["symbol"], row["basis"], closes))
    return sorted(variants, key=lambda variant: variant.name != headline)
