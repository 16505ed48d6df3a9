"""What an asset says about the warehouse table that it writes."""

from typing import Any

import dagster as dg

from indexsmith.warehouse.migrations import described_tables


def table_metadata(table: str) -> dict[str, Any]:
    """Return the name and the columns of a table, as Dagster's metadata."""
    columns = [dg.TableColumn(name, kind, comment) for name, kind, comment in described_tables()[table].columns]
    return {
        "dagster/table_name": table if "." in table else f"work.{table}",
        "dagster/column_schema": dg.TableSchema(columns),
    }


def row_description(table: str) -> str:
    """Return a sentence that says what one row of a table is."""
    return f"A row: {described_tables()[table].comment}"
