"""This check finds market caps that are wrong because later splits are folded into the closes."""

from collections.abc import Iterator

import pandas as pd

from indexsmith.audits.checks.evidence import Evidence, records
from indexsmith.core.findings import Finding
from indexsmith.core.wording import first_few

_LIKE_A_SPLIT = 1.4


def on_adjusted_closes(evidence: Evidence) -> Iterator[Finding]:
    """Find securities whose market caps are made from adjusted closes and shares as filed.

    It is a warning where the count of shares shows a split. The others may have one that it does not show yet.
    """
    series, statements = evidence.tables["price_series"], evidence.tables["fundamentals"]
    adjusted = series["security_id"][series["adjustment"] != "as_traded"]
    adjusted = adjusted[adjusted.isin(evidence.market.inputs.prices.priced_ids)]
    counts = statements[statements["security_id"].isin(adjusted) & (statements["shares_outstanding"] > 0)]
    counts = counts.sort_values(["period_end", "published_on"]).drop_duplicates(["security_id", "period_end"])
    times = counts["shares_outstanding"] / counts.groupby("security_id")["shares_outstanding"].shift()
    since_first_close = counts["period_end"] > pd.Timestamp(evidence.market.first_date)
    jumps = counts.assign(times=times)[since_first_close & ((times > _LIKE_A_SPLIT) | (times < 1 / _LIKE_A_SPLIT))]
    remedy = "Import the splits, so that the closes are rebuilt as traded, or supply closes as traded"
    for row in records(jumps.drop_duplicates("security_id", keep="last")):
        message = (
            f"{evidence.place(row)}: shares_outstanding is {row['times']:.3g} times the period before's, and its "
            f"closes are adjusted. If that was a split, its earlier market caps are wrong by as much. {remedy}"
        )
        yield Finding("adjusted_market_cap", message, row["security_id"], row["period_end"].date())
    if others := sorted(set(counts["security_id"]) - set(jumps["security_id"])):
        message = f"the closes of {first_few(others)} are adjusted, so a market cap before any split is wrong. {remedy}"
        yield Finding("adjusted_market_cap", message, severity="info")
