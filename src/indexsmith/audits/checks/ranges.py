"""These checks find figures that are allowed but unlikely."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from indexsmith.audits.checks.evidence import Evidence, records
from indexsmith.core.findings import Finding
from indexsmith.methodologies.handl import Handl

UNLIKELY_ABOVE = (
    ("funds", "expense_ratio", 0.05),
    ("withholding_rates", "rate", 0.6),
    ("financing_rates", "rate", 30),
)
_THOUSANDFOLD = 500


def unlikely_values(evidence: Evidence) -> Iterator[Finding]:
    """Find fees and rates that are implausibly high, and statement figures that move about a thousandfold."""
    for name, column, most in UNLIKELY_ABOVE:
        table = evidence.tables[name]
        for row in records(table[table[column] > most]):
            message = (
                f"{evidence.place(row)}: {column} is {row[column]:g}, and is rarely above {most:g}. Check its unit"
            )
            date = row["date"].date() if "date" in row else None
            finding = Finding("out_of_range", message, row.get("security_id"), date)
            if name == "financing_rates" and (by_index := _for_leveraged_indexes(evidence, finding, row["rate"])):
                yield from by_index
            else:
                yield finding
    statements = evidence.tables["fundamentals"]
    for column in ("shares_outstanding", "total_assets"):
        known = statements[statements[column] > 0]
        factor = known[column] / known.groupby("security_id")[column].shift()
        for row in records(known.assign(factor=factor)[(factor > _THOUSANDFOLD) | (factor < 1 / _THOUSANDFOLD)]):
            message = (
                f"{evidence.place(row)}: {column} is {row['factor']:.3g} times the last figure, a likely unit error. "
                "Give each figure in full"
            )
            yield Finding("unit_error", message, row["security_id"], row["published_on"].date())


def _for_leveraged_indexes(evidence: Evidence, finding: Finding, rate: float) -> list[Finding]:
    """Return a finding about a financing rate once for each leveraged index, with its size and days.

    A rate bears on the closes after its date, up to that of the next rate.
    """
    axes, dates = evidence.axes, evidence.tables["financing_rates"]["date"].dt.date
    successor = min((each for each in dates if finding.date and each > finding.date), default=evidence.market.last_date)
    first, last = axes.rows_on_or_after(np.array([finding.date, successor], "datetime64[D]"))
    days: dict[str, Any] = {"level_date": evidence.day(first + 1), "until": evidence.day(max(last, first + 1))}
    return [
        replace(finding, index_id=index_id, size=index.borrowed * rate / 100 / index.day_count, **days)
        for index_id, history in evidence.histories.items()
        if isinstance(index := evidence.indexes.get(index_id), Handl) and "leveraged_price" in history.variants
    ]
