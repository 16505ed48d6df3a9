"""These checks find statements whose dates say that they are not annual, or that they were known too soon."""

from collections.abc import Iterator

import pandas as pd

from indexsmith.audits.checks.evidence import Evidence, records
from indexsmith.core.findings import Finding
from indexsmith.core.wording import first_few
from indexsmith.files.rows import LISTED

_PART_OF_A_YEAR = pd.Timedelta(days=200)
_SAME_PERIOD = pd.Timedelta(days=45)


def not_annual(evidence: Evidence) -> Iterator[Finding]:
    """Find periods that end half a year apart or less. A year's end that moves once, and stays moved, passes."""
    periods = evidence.statements.drop_duplicates(["column", "period_end"])
    by_security = periods.groupby("column")
    gap = by_security["period_end"].diff()
    is_short = gap.between(_SAME_PERIOD, _PART_OF_A_YEAR)
    follows_short = is_short.groupby(periods["column"]).shift(fill_value=False)
    whole_year = periods["revenue"] > 0.75 * by_security["revenue"].shift()
    year_end_moved = ~follows_short & (by_security["period_end"].diff(-1).abs() > _PART_OF_A_YEAR)
    may_have_moved = whole_year & ~follows_short & (gap.groupby(periods["column"]).shift() > _PART_OF_A_YEAR)
    what_is_wrong = (
        "the period ends half a year or less after the one before, so these statements are not annual, and each is "
        "read as a whole year. Keep one for each financial year"
    )
    yield from _findings(evidence, "not_annual", periods[is_short & ~year_end_moved & ~may_have_moved], what_is_wrong)


def known_too_soon(evidence: Evidence) -> Iterator[Finding]:
    """Find statements that are dated as public on their period's last day, or before their shares were counted."""
    statements = evidence.statements
    what_is_wrong = (
        "published_on is the period_end, which is look-ahead: reviews see figures that nobody had yet. Give the day "
        "of filing, or if that is unknown, 90 days after period_end"
    )
    yield from _findings(
        evidence, "look_ahead", statements[statements["published_on"] == statements["period_end"]], what_is_wrong
    )
    what_is_wrong = (
        "shares_date is after published_on, so market caps leave out every split up to then. Give the count as it "
        "was filed, and the day on which it was taken"
    )
    yield from _findings(
        evidence, "look_ahead", statements[statements["shares_date"] > statements["published_on"]], what_is_wrong
    )


def _findings(evidence: Evidence, kind: str, rows: pd.DataFrame, what_is_wrong: str) -> Iterator[Finding]:
    """Yield one finding for each security in these statements, or one in all if they are many.

    Each names its latest row.
    """
    rows = rows.sort_values("published_on", kind="stable")
    security_ids = sorted(rows["security_id"].unique())
    if len(security_ids) > LISTED:
        latest = rows.iloc[-1]
        message = f"{evidence.place(latest)} and {len(rows) - 1:,} more, of {first_few(security_ids)}: {what_is_wrong}"
        yield Finding(kind, message, date=latest["published_on"].date(), securities=tuple(security_ids))
        return
    others = rows["security_id"].value_counts() - 1
    for row in records(rows.drop_duplicates("security_id", keep="last")):
        more = f" and {others[row['security_id']]:,} more" if others[row["security_id"]] else ""
        yield Finding(
            kind, f"{evidence.place(row)}{more}: {what_is_wrong}", row["security_id"], row["published_on"].date()
        )
