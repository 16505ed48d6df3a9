"""This module has the output audits: invariants that the working tables must meet before anything is published."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from indexsmith import sql
from indexsmith.audits.auditor import Auditor, Expectation, Suite, Verdict
from indexsmith.core.errors import IndexsmithError
from indexsmith.core.findings import Finding
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import arrow_table, single_value

TOLERANCE = 1e-9
_DAYS_AT_ONCE = 500_000


@dataclass(frozen=True)
class OutputAudit:
    """An output audit is one invariant of the results, as an expectation on the rows of some audit queries."""

    name: str
    description: str
    tables: tuple[str, ...]
    type: str
    arguments: Mapping[str, Any]


def _between(column: str, **bounds: float) -> tuple[str, dict[str, Any]]:
    """Return the type and arguments of an expectation that a column lies within bounds."""
    return "expect_column_values_to_be_between", {"column": column, **bounds}


def _at_most(column: str, limit: str) -> tuple[str, dict[str, Any]]:
    """Return the type and arguments of an expectation that one column is never above another."""
    return "expect_column_pair_values_a_to_be_greater_than_b", {"column_A": limit, "column_B": column, "or_equal": True}


def _nearly_equal(column: str, other: str) -> tuple[str, dict[str, Any]]:
    """Return the type and arguments of an expectation that two columns agree within the tolerance."""
    return "expect_column_pair_values_to_be_close", {"column_A": column, "column_B": other, "tolerance": TOLERANCE}


# fmt: off
_AUDITS = (
    OutputAudit(
        "weights_sum_to_one", "Each review's and each day's weights sum to 1.", ("reviews", "days"),
        *_between("weight_sum", min_value=1 - TOLERANCE, max_value=1 + TOLERANCE),
    ),
    OutputAudit("caps_hold", "No review weight is above its cap.", ("reviews",), *_at_most("weight", "cap")),
    OutputAudit(
        "count_is_kept", "No review holds more securities than its count.", ("reviews",),
        *_at_most("securities", "most_securities"),
    ),
    OutputAudit(
        "level_is_continuous", "Each day opens at the last close, whatever the divisor did.", ("days",),
        *_nearly_equal("opening_level", "last_close"),
    ),
    OutputAudit(
        "price_level_recomputes", "The price level is Σ shares × close × fx_rate ÷ divisor.", ("days",),
        *_nearly_equal("price_level", "recomputed_price_level"),
    ),
    OutputAudit(
        "gross_level_recomputes", "The gross level moves by the day's value and dividends.", ("days",),
        *_nearly_equal("gross_level", "recomputed_gross_level"),
    ),
    OutputAudit(
        "levels_are_possible", "Every level is a number, and not below 0.", ("days",),
        *_between("lowest_level", min_value=0),
    ),
)
# fmt: on
OUTPUT_AUDITS = {audit.name: audit for audit in _AUDITS}
_TABLES = {
    "days": "Each index's levels on each day calculated, beside those that its constituents and divisor give.",
    "reviews": "Each review, by its reference date, with the security that is nearest its cap.",
}


def output_verdicts(db: Connection, auditor: Auditor, index_ids: list[str], source: str) -> dict[str, Verdict]:
    """Return the verdict of each output audit on these indexes' working tables.

    They are audited in parts, so that a first run of many indexes need not hold all their days at once.
    """
    query = "SELECT count(*) FROM work.divisors WHERE list_contains(?::VARCHAR[], index_id)"
    parts = single_value(db, query, [index_ids]) // _DAYS_AT_ONCE + 1
    verdicts = auditor.validate(output_suite(db, index_ids[::parts], source))
    for part in range(1, parts):
        more = auditor.validate(output_suite(db, index_ids[part::parts], source, f"-{part + 1}"))
        verdicts = {name: each & more[name] for name, each in verdicts.items()}
    return verdicts


def output_suite(db: Connection, index_ids: list[str], source: str, part: str = "") -> list[Suite]:
    """Return the suites of the output audits, with these indexes' days and reviews as recomputed in SQL."""
    return [
        Suite(
            f"outputs-{source}-data-{table}{part}",
            description,
            arrow_table(db, sql.query(f"audits/{table}"), {"indexes": index_ids}).to_pandas(
                date_as_object=False, categories=["index_id"]
            ),
            ["index_id", "date", "security_id"],
            [
                Expectation(audit.name, audit.description, audit.type, audit.arguments, "error")
                for audit in _AUDITS
                if table in audit.tables
            ],
        )
        for table, description in _TABLES.items()
    ]


def output_findings(verdicts: Mapping[str, Verdict]) -> list[Finding]:
    """Return an error for each failing row that the verdicts show, and raise if an audit could not be run."""
    findings = []
    for audit in _AUDITS:
        if error := verdicts[audit.name].error:
            raise IndexsmithError(f"the audit {audit.name} could not be run, so nothing is published: {error}")
        for row in verdicts[audit.name].examples:
            figures = ", ".join(f"{name} is {row[name]}" for name in audit.arguments.values() if name in row)
            figures += f", for {row['security_id']}" if "cap" in row else ""
            message = f"This does not hold: {audit.description} ({figures})"
            date = dt.date.fromisoformat(row["date"])
            findings.append(Finding(audit.name, message, None, date, row["index_id"], "error", size=1.0))
    return findings
