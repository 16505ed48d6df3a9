"""This module finds the splits and dividends that a download shows only by having both traded and adjusted closes.

The ratio of the two changes on the ex-date of each action that is folded into the adjusted close, and on no other day.
"""

import numpy as np
import pandas as pd

from indexsmith.core.wording import counted
from indexsmith.sources.notes import Notes

_LARGEST_DENOMINATOR = 20
"""A split is a simple fraction, 21-for-20 at the least."""
_LARGEST_FACTOR = 1e15
_MOST_NOISE = 0.02
_NOISE_DAYS = 61


def with_folded_actions(days: pd.DataFrame, subject: str, notes: Notes) -> pd.DataFrame:
    """Return the days with the splits and dividends that the two closes imply, and with their figures as traded.

    A dividend is per share after the split of its own day, as in other downloads.
    """
    priced = days[(days["close"] / days["adjusted_close"]).between(1 / _LARGEST_FACTOR, _LARGEST_FACTOR)]
    if priced.empty:
        return days
    factor, before = priced["close"] / priced["adjusted_close"], priced["close"].shift()
    steps = factor.shift() / factor
    noise = _noise(priced, steps)
    listed = days["dividend"].fillna(0).reindex(priced.index)
    splits, unlisted = pd.Series(1.0, days.index), pd.Series(np.nan, days.index)
    for day, step in steps[(steps - 1).abs() > noise].items():
        paid, implied = listed[day] / before[day], before[day] * (1 - 1 / step)
        if _is_listed(listed, day, implied, before[day] * noise[day]):
            continue
        if ratio := _simple_ratio(step, noise[day]) or (paid and _simple_ratio(step * (1 - paid), noise[day])):
            splits[day] = ratio
        elif step < 1:
            splits[day] = round(step, 6)
        else:
            unlisted[day] = round(implied, 4)

    # Splits after the last row are folded in too.
    since = _simple_ratio(factor.iloc[-1], noise.iloc[-1]) or 1.0
    later_splits = splits[::-1].cumprod()[::-1] / splits * since
    dividends = (days["dividend"] * later_splits).round(10)
    if len(found := splits[splits != 1]):
        listing = ", ".join(f"{ratio:g} on {day.date()}" for day, ratio in found.items())
        notes.add(subject, f"splits were taken from the steps between the two closes: {listing}")
    if unlisted.notna().any():
        notes.add(
            subject,
            f"{counted(unlisted.count(), 'dividend')} worked out from the steps between the two closes. Change the "
            "type of any that was a special dividend or a spin-off",
        )
    volumes = days["volume"].where(later_splits == 1, (days["volume"] / later_splits).round())
    return days.assign(split=splits, dividend=unlisted.fillna(dividends), volume=volumes)


def _is_listed(dividends: pd.Series, day: pd.Timestamp, amount: float, rounding: float) -> bool:
    """Return whether the download lists this payment, on its day or one beside it, so that it does not count twice."""
    at = dividends.index.get_loc(day)
    near = dividends.iloc[at - 1 : at + 2]
    return bool(((near > 0) & ((near - amount).abs() <= rounding + 0.01 * near)).any())


def _noise(priced: pd.DataFrame, steps: pd.Series) -> pd.Series:
    """Return the largest step that rounding could make. No action makes a small step backwards, so those measure it."""
    rounding = sum(_last_digit(priced[name]) / priced[name] for name in ("close", "adjusted_close"))
    backwards = (1 - steps).where((steps < 1) & (steps > 1 - _MOST_NOISE), 0)
    measured = 3 * backwards.rolling(_NOISE_DAYS, min_periods=1, center=True).max()
    return np.fmax(np.fmax(rounding, pd.Series(rounding).shift()), measured) + 1e-6


def _last_digit(closes: pd.Series) -> float:
    """Return the unit that the closes are rounded to, such as 0.01, or 0 if they are not rounded."""
    return next((10.0**-places for places in range(2, 7) if (closes.round(places) == closes).all()), 0.0)


def _simple_ratio(step: float, noise: float) -> float | None:
    """Return the simplest split that a step fits, if any."""
    larger = max(step, 1 / step)
    fractions = (round(larger * old) / old for old in range(1, _LARGEST_DENOMINATOR + 1))
    simple = next((each for each in fractions if abs(each / larger - 1) <= noise), 1)
    return None if simple == 1 else simple if step > 1 else 1 / simple
