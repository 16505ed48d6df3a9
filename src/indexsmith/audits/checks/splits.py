"""These checks find wrong ratios in splits that are too small for `action_without_move` to notice."""

import math
from collections.abc import Iterator

import numpy as np

from indexsmith.audits.checks.evidence import Evidence, records
from indexsmith.core.findings import DAILY_MOVE, Finding
from indexsmith.files.rows import LISTED, value_text


def inverted_splits(evidence: Evidence) -> Iterator[Finding]:
    """Find a split whose inverse fits the close far better than its ratio does."""
    market, splits = evidence.market, evidence.splits
    splits = splits[(splits["type"] == "split") & (splits["row"] <= evidence.axes.last)]
    day, security = splits["row"].to_numpy(), splits["column"].to_numpy()
    miss = np.log(market.adjusted[day, security] / market.adjusted[day - 1, security])
    fits_inverse = np.abs(miss - 2 * np.log(splits["ratio"])) < np.abs(miss) / 3
    for row in records(splits.assign(miss=miss)[fits_inverse & market.traded[day, security]]):
        if evidence.stands_out(row["miss"], row["row"], row["column"]):
            message = (
                f"{evidence.place(row)}: the close went from {row['previous']:.6g} to "
                f"{market.close[row['row'], row['column']]:.6g}, which fits a ratio of {1 / row['ratio']:.6g} and not "
                f"{value_text(row['ratio'])}. The ratio is new shares per old share: if it is inverted, correct it"
            )
            yield evidence.about_action("unlikely_split", message, row, abs(math.expm1(row["miss"])))


def splits_of_one(evidence: Evidence) -> Iterator[Finding]:
    """Find splits that change nothing. A great many are an export's filler, and make one finding."""
    splits = evidence.splits
    idle = splits[(splits["type"] == "split") & (splits["ratio"] == 1)]
    what_is_wrong = (
        "a split with a ratio of 1 does nothing. Give the new shares per old share, such as 1.1, or take the row out"
    )
    if len(idle) > LISTED:
        message = f"{evidence.place(idle.iloc[0])} and {len(idle) - 1:,} more: {what_is_wrong}"
        yield Finding("unlikely_split", message, date=idle["ex_date"].iloc[0].date())
        return
    for row in records(idle):
        fall = evidence.fall(row["row"], row["column"])
        size = DAILY_MOVE if math.isnan(fall) else abs(fall)
        yield evidence.about_action("unlikely_split", f"{evidence.place(row)}: {what_is_wrong}", row, size)
