"""This module turns a split-adjusted history back into the figures as traded."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from indexsmith.core.errors import InputError, Problem
from indexsmith.sources.notes import Notes
from indexsmith.sources.prices.price_history import AS_TRADED, IN_RANGE, PriceHistory

_LEAST_VISIBLE_SPLIT = np.log(1.45)
"""A split of at least this size cannot be mistaken for a day's move."""


def as_traded(
    history: PriceHistory, splits: pd.Series, traded: pd.Series, adjusted_to: dt.date | None, notes: Notes
) -> PriceHistory:
    """Return a history as traded, by undoing those of the `splits` that are folded in.

    `traded` are any closes that are already known as traded.
    """
    splits = splits[splits.index >= history.dates[0]]
    within = splits[splits.index <= history.adjusted_to]
    folded = within[
        np.array([not _closes_show_split(history.closes, day, ratio) for day, ratio in within.items()], bool)
    ]
    for day in within.index.difference(folded.index):
        notes.add(history.security_id, f"the closes already move with the split of {day.date()}, so it was not undone")
    later = splits[splits.index > history.adjusted_to]
    if len(later) and not history.dated:
        folded = pd.concat([folded, _folded_later(history, folded, later, traded, adjusted_to)])
    if len(undone := folded[folded.index > history.dates[0]]):
        listed = ", ".join(f"{_ratio_text(ratio)} on {day.date()}" for day, ratio in undone.items())
        notes.add(history.security_id, f"rebuilt as traded by undoing {listed}")

    factors = _later_split_factors(history.closes.index, folded)
    volume_factors = _later_split_factors(history.volumes.index, folded)
    # A dividend is per share before the split of its own day.
    dividend_factors = _later_split_factors(history.dividends.index - pd.Timedelta(days=1), folded)
    return replace(
        history,
        adjustment=AS_TRADED,
        closes=_scaled(history.closes, factors),
        volumes=history.volumes.where(volume_factors == 1, (history.volumes / volume_factors).round()),
        dividends=_scaled(history.dividends, dividend_factors),
        splits_listed=history.splits_listed or (IN_RANGE if len(history.closes) else None),
        adjusted_to=None,
    )


def _closes_show_split(closes: pd.Series, day: pd.Timestamp, ratio: float) -> bool:
    """Return whether the closes jump as the split would make them. Vendors do miss one now and then."""
    after = closes.index.searchsorted(day)
    if not 0 < after < len(closes) or abs(np.log(ratio)) < _LEAST_VISIBLE_SPLIT:
        return False
    move = np.log(closes.iloc[after] / closes.iloc[after - 1])
    return bool(abs(move + np.log(ratio)) < abs(move) / 2)


def _folded_later(
    history: PriceHistory, folded: pd.Series, later: pd.Series, traded: pd.Series, adjusted_to: dt.date | None
) -> pd.Series:
    """Return the splits after a file's last row that are folded into it, and refuse it if that cannot be told.

    They are those before the day on which it was downloaded.
    """
    if adjusted_to:
        return later[later.index <= pd.Timestamp(adjusted_to)]
    remaining = (traded / (history.closes * _later_split_factors(history.closes.index, folded))).dropna()
    if len(remaining):
        for count in range(len(later) + 1):
            if abs(remaining.median() / later.iloc[:count].prod() - 1) < 0.005:
                return later.iloc[:count]
    message = (
        f"{history.security_id} split {_ratio_text(later.iloc[0])} on {later.index[0].date()}, after the last row here "
        f"({history.dates[-1].date()}), and whether these figures are adjusted for that cannot be told. "
        "Give the day on which they were downloaded: --adjusted-to YYYY-MM-DD"
    )
    raise InputError(Problem(message, history.origin))


def _later_split_factors(days: pd.DatetimeIndex, splits: pd.Series) -> np.ndarray:
    """Return, for each day, the product of the splits after it."""
    products = np.append(splits.to_numpy()[::-1].cumprod()[::-1], 1.0)
    return products[splits.index.searchsorted(days, "right")]


def _scaled(values: pd.Series, factors: np.ndarray) -> pd.Series:
    """Return the values times the factors, rounded to cents where the rest is only noise.

    Vendors keep about seven digits, so 109.665001 × 4 is 438.66.
    """
    scaled = values * factors
    cents = scaled.round(2)
    tidy = cents.where((scaled - cents).abs() <= 1e-7 * scaled, scaled.map("{:.13g}".format).astype(float))
    return values.where(factors == 1, tidy)


def _ratio_text(ratio: float) -> str:
    """Return a split's ratio in words, such as "2-for-1" or "1-for-10"."""
    return f"{ratio:g}-for-1" if ratio >= 1 else f"1-for-{1 / ratio:g}"
