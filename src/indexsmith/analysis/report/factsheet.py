"""Everything that one index's page shows."""

import datetime as dt
import json
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from indexsmith import sql
from indexsmith.analysis.explanations.lookups import Row, launch_of, seals_of
from indexsmith.analysis.report.composition import Holdings
from indexsmith.analysis.report.dividend_years import DividendYear, read_dividend_years
from indexsmith.analysis.report.parent_choices import ParentChoices, read_parent_choices
from indexsmith.analysis.report.performance import Figure
from indexsmith.analysis.report.review_changes import Reviews
from indexsmith.analysis.report.strength_matrix import Matrix, read_matrix
from indexsmith.analysis.report.variants import PublishedVariant, read_variants
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import records
from indexsmith.warehouse.home import file_name


@dataclass(frozen=True)
class Factsheet:
    """All the data behind one index's page."""

    index: Row
    launch: Row | None
    seals: dict[dt.date, Row]
    variants: list[PublishedVariant]
    basis_spans: list[Row]
    holdings: Holdings
    reviews: Reviews
    scheduled: list[Row]
    findings: list[Row]
    restatements: list[Row]
    late_corrections: list[Row]
    parent_choices: ParentChoices | None
    matrix: Matrix | None
    dividend_years: list[DividendYear]

    @staticmethod
    def read(db: Connection, index: Row) -> "Factsheet":
        """Return an index's factsheet data, from the warehouse."""
        index_id = index["index_id"]

        def rows(query: str, **more: str) -> list[Row]:
            """Return the rows of one of the report's queries, for this index."""
            return records(db, sql.query(f"report/{query}"), {"index_id": index_id, **more})

        variants = read_variants(db, index_id, index["headline_variant"])
        has_points = variants and index["family"] == "dividend_point"
        return Factsheet(
            index=index,
            launch=launch_of(db, index_id),
            seals=seals_of(db, index_id),
            variants=variants,
            basis_spans=rows("basis_spans"),
            holdings=Holdings.read(db, index_id),
            reviews=Reviews(rows("reviews")),
            scheduled=rows("scheduled_reviews"),
            findings=rows("findings", holder_id=index["parent_id"] or index_id),
            restatements=rows("restatements"),
            late_corrections=rows("late_corrections"),
            parent_choices=read_parent_choices(db, index_id),
            matrix=read_matrix(db, index_id),
            dividend_years=read_dividend_years(db, index_id, variants[0].closes) if has_points else [],
        )

    @property
    def page(self) -> str:
        """Return the file name of the index's page."""
        return f"{file_name(self.index['index_id'])}.html"

    @property
    def counts_points(self) -> bool:
        """Return whether the level is a running total that resets, so that returns and drawdowns mean nothing."""
        return bool(self.dividend_years)

    @property
    def headline(self) -> PublishedVariant | None:
        """Return the variant that is shown first, or None if the index has no level yet."""
        return self.variants[0] if self.variants else None

    @property
    def open_findings(self) -> list[Row]:
        """Return the findings that nobody has acknowledged."""
        return [each for each in self.findings if not each["acknowledged"]]

    @property
    def parameters(self) -> Row:
        """Return the index's parameters that have a value, as they were before any dated change."""
        given = json.loads(self.index["parameters"] or "{}")
        return {name: value for name, value in given.items() if name not in ("name", "changes") and value is not None}

    @property
    def rule_changes(self) -> list[tuple[dt.date, str, Any, Any]]:
        """Return each dated change, newest first: the date, the parameter, and its value before and after."""
        rules = self.parameters
        rows: list[tuple[dt.date, str, Any, Any]] = []
        for change in sorted(json.loads(self.index["parameters"] or "{}").get("changes", ()), key=itemgetter("from")):
            date = dt.date.fromisoformat(change.pop("from"))
            rows[:0] = [(date, name, rules.get(name), value) for name, value in change.items()]
            rules |= change
        return rows

    @property
    def next_review(self) -> Row | None:
        """Return the next review to take effect, of the index or of the parent that it follows, or None."""
        coming = [each for each in self.reviews.rows if each["effective_date"] > self.index["data_to"]]
        return min([*coming, *self.scheduled], key=lambda review: review["effective_date"], default=None)

    def calendar_returns(self) -> list[dict[int, Figure | None]]:
        """Return each variant's returns by calendar year."""
        return [variant.closes.calendar_returns() for variant in self.variants]
