"""This check judges each count of shares against the others, the splits, the volume and the statement's figures."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from indexsmith.audits.checks.cap_weights import CapWeights
from indexsmith.audits.checks.evidence import Evidence, records
from indexsmith.core.arrays import Floats
from indexsmith.core.findings import Finding
from indexsmith.rules.splits import ShareCountSplits

_JUMP = 8
"""Mergers and share issues seldom multiply a count by as much."""
_JUMP_AT_LISTING = 50
"""A listing often turns preferred shares into many more common ones."""
_LEAST_SPLIT = 1.2
_VOLUME_DAYS = 21
_USUAL_TURNOVER, _MOST_TURNOVER = 0.01, 0.5
"""The share of a company that is traded on an ordinary day."""
_FAR_FROM_FIGURES = 100
_STALE_AFTER = pd.DateOffset(months=18)


def unlikely_share_counts(evidence: Evidence) -> Iterator[Finding]:
    """Find the counts that look wrong. Of several in a row that are wrong in one way, the latest is named."""
    counts = _counts(evidence)
    if counts.empty:
        return
    counts = counts.assign(**_against_the_company(evidence, counts), already_split=_already_split(counts))
    counts = counts.assign(**_jumps(counts))
    doubts = counts[["already_split", "out_of_scale", "jump"]]
    suspects = counts.assign(times=doubts.bfill(axis=1).iloc[:, 0]).dropna(subset="times")
    # No market cap is made from a count that was replaced before the security's first price.
    suspects = suspects[suspects["replaced_on"] > suspects["first_price"]]
    same_way = (suspects["column"].diff() == 0) & (suspects.index.to_series().diff() == 1)
    same_way &= np.log(suspects["times"]).diff().abs() < math.log(_JUMP)
    runs = suspects.groupby((~same_way).cumsum())
    suspects = suspects.assign(since=runs["published_on"].transform("min"), earlier=runs.cumcount())
    cap_weights = CapWeights(evidence)
    for row in records(suspects[~same_way.shift(-1, fill_value=False)]):
        more = f" and {row['earlier']:,} before it" if row["earlier"] else ""
        message = (
            f"{evidence.place(row)}{more}: shares_outstanding is {row['shares_outstanding']:,.0f}, "
            f"{_reason_and_remedy(row)}"
        )
        finding = Finding("unlikely_share_count", message, row["security_id"], row["published_on"].date())
        yield from cap_weights.touched_by(finding, row) or [finding]


def _counts(evidence: Evidence) -> pd.DataFrame:
    """Return the statements that have a count, with what the splits make of it."""
    market, rows = evidence.market, evidence.statements
    series = evidence.tables["price_series"]
    adjusted = series["security_id"][series["adjustment"] != "as_traded"]  # Left to `adjusted_market_cap`.
    rows = rows[(rows["shares_outstanding"] > 0) & (market.first_trade[rows["column"]] <= evidence.axes.last)]
    rows = rows.reset_index(drop=True)
    splits, security = ShareCountSplits.of(market), rows["column"].to_numpy()
    counted = rows["shares_date"].fillna(rows["period_end"]).to_numpy("datetime64[D]")
    published = rows["published_on"].to_numpy("datetime64[D]")
    day = np.clip(evidence.axes.rows_on_or_before(published), market.first_trade[security], evidence.axes.last)
    on_first_basis = rows["shares_outstanding"] / splits.up_to(security, counted)
    return rows.assign(
        day=day,
        first_price=evidence.axes.dates(market.first_trade[security]),
        newly_listed=market.first_trade[security] > 0,
        comparable=on_first_basis,
        shares_on_day=on_first_basis * splits.up_to(security, evidence.axes.dates(day)),
        split_before_filing=splits.between(security, counted, published),
        as_traded=~rows["security_id"].isin(adjusted),
        replaced_on=rows.groupby("column")["published_on"].shift(-1).fillna(rows["period_end"] + _STALE_AFTER),
    )


def _already_split(counts: pd.DataFrame) -> pd.Series:
    """Return the split that a count seems to include though it came after the count's date; otherwise NaN."""
    split = np.log(counts["split_before_filing"])
    sure = np.log(counts["comparable"]).where(split == 0).groupby(counts["column"])
    step = np.log(counts["comparable"]) - sure.ffill().fillna(sure.bfill())
    fits = (split.abs() >= math.log(_LEAST_SPLIT)) & ((step - split).abs() < split.abs() / 3)
    return counts["split_before_filing"].where(fits)


def _against_the_company(evidence: Evidence, counts: pd.DataFrame) -> dict[str, Any]:
    """Return each count's turnover and market cap, and `out_of_scale`: about how many times the true count it is."""
    market, day, security = evidence.market, counts["day"].to_numpy(), counts["column"].to_numpy()
    turnover = _usual_volume(evidence, counts) / counts["shares_on_day"]
    cap = counts["shares_on_day"] * market.close[day, security]
    figures = counts[["revenue", "book_equity", "total_assets"]]
    figures = figures.where(figures > 0)
    # A company in distress is worth little beside its sales, and one that is all promise a great deal.
    too_small = cap * _FAR_FROM_FIGURES * np.where(counts["net_income"] < 0, 5, 1) < figures.min(axis=1)
    too_small |= cap < counts["net_income"] / 10
    too_large = (cap > 5 * _FAR_FROM_FIGURES * figures.max(axis=1)) & ~(turnover > _USUAL_TURNOVER / 20)
    by_figures = (cap / figures.median(axis=1).fillna(counts["net_income"])).where(too_small | too_large)
    by_volume = (_USUAL_TURNOVER / turnover).where(turnover > _MOST_TURNOVER)
    return {"turnover": turnover, "cap": cap, "out_of_scale": by_volume.fillna(by_figures.where(counts["as_traded"]))}


def _usual_volume(evidence: Evidence, counts: pd.DataFrame) -> Floats:
    """Return the median volume of the weeks up to each statement's publication; NaN without one."""
    market, security = evidence.market, counts["column"].to_numpy()
    if market.volume is None:
        return np.full(len(counts), np.nan)
    first = np.maximum(counts["day"].to_numpy() - _VOLUME_DAYS + 1, market.first_trade[security])
    days = np.minimum(first[:, None] + np.arange(_VOLUME_DAYS), evidence.axes.last)
    volume = np.median(market.volume[days, security[:, None]], axis=1)
    return np.where(volume > 0, volume, np.nan)


def _jumps(counts: pd.DataFrame) -> dict[str, pd.Series]:
    """Return each count's `jump` from the last likely one, or NaN if something explains it, and that one's period."""
    sound = counts[counts["already_split"].isna() & counts["out_of_scale"].isna() & counts["as_traded"]]
    by_security = sound.groupby("column")
    step = np.log(sound["comparable"] / by_security["comparable"].shift())
    # A company that grew as much, as by a merger, may well have that many more shares.
    size = np.log(sound[["book_equity", "total_assets", "revenue"]].where(lambda figure: figure > 0))
    grew_alike = (size.groupby(sound["column"]).diff().div(step, axis=0) > 0.5).any(axis=1)
    period_before = by_security["period_end"].shift()
    listed_between = sound["newly_listed"] & (period_before < sound["first_price"])
    most = np.where(listed_between & (step > 0), _JUMP_AT_LISTING, _JUMP)
    jumped = (step.abs() > np.log(most)) & ~grew_alike
    comes_back = jumped.shift(fill_value=False) & ((step + step.shift()).abs() < math.log(2))
    return {"jump": np.exp(step.where(jumped & ~comes_back)), "period_before": period_before}


def _reason_and_remedy(row: Any) -> str:
    """Return the end of the message about a count of shares: why it looks wrong, and what to do."""
    if not math.isnan(row["already_split"]):
        return (
            f"which seems to include the split (× {row['already_split']:.6g}) that came before published_on. Market "
            "caps apply that split again. Give the day of the count as shares_date"
        )
    remedy = "Give each figure in full, not in thousands or as a placeholder"
    if row["turnover"] > _MOST_TURNOVER:
        return f"but {row['turnover']:.3g} times that many are traded on an ordinary day. {remedy}"
    if not math.isnan(row["out_of_scale"]):
        return f"which makes a market cap of {row['cap']:,.0f}, far from the statement's other figures. {remedy}"
    return (
        f"{row['jump']:.3g} times the count for {row['period_before'].date()}, after allowing for splits. Correct "
        "whichever is wrong, or add the missing split to corporate_actions"
    )
