"""This module combines one security's price histories, from the folder and from new downloads, into one.

1. Fully adjusted closes stand alone: their actions are in them, and no other kind of close can join them.
2. Split-adjusted figures are rebuilt as traded if their splits are known, and else stay as they are, without splits.
3. Closes are joined only if they are shown to be on one basis. Where two then differ, the later wins, with a note.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from indexsmith.core.errors import InputError, Problem
from indexsmith.core.trading_days import TradingCalendar
from indexsmith.core.wording import counted
from indexsmith.sources.notes import Notes
from indexsmith.sources.prices.layouts import layouts
from indexsmith.sources.prices.price_history import (
    ALL,
    AS_TRADED,
    FULLY_ADJUSTED,
    IN_RANGE,
    SPLIT_ADJUSTED,
    PriceHistory,
    adjustment_text,
    no_values,
    with_gains,
)
from indexsmith.sources.prices.splits import as_traded

_REPLACE = "To put these in place of what the folder has, give --replace; or import them into another folder"
_SAME_BASIS = {AS_TRADED: 0.005, SPLIT_ADJUSTED: 0.005, FULLY_ADJUSTED: 0.0002}
"""How far two sources' closes may differ through rounding. A single dividend moves adjusted closes by more."""


def combine(
    stored: PriceHistory | None, new: Sequence[PriceHistory], adjusted_to: dt.date | None, notes: Notes
) -> PriceHistory:
    """Return one security's stored and new histories as one, and refuse those that are not on one basis."""
    histories = [stored, *new] if stored else list(new)
    if any(each.adjustment == FULLY_ADJUSTED and len(each.closes) for each in histories):
        return _combine_fully_adjusted(stored, new, notes)
    _check_dividends(histories, notes)
    splits = _joined_series(histories, "splits", notes)
    adjusted = [each for each in histories if each.adjustment == SPLIT_ADJUSTED and len(each.dates)]
    traded = [each for each in histories if each.adjustment == AS_TRADED and len(each.closes)]
    all_listed = any(each.splits_listed == ALL for each in histories)
    if adjusted and not (traded or all_listed or any(splits.index.max() >= each.dates[0] for each in adjusted)):
        _refuse_other_vendors_dividends(adjusted)
        return replace(_merged(histories, SPLIT_ADJUSTED, notes), splits=splits)

    rebuilt: dict[int, PriceHistory] = {}
    for history in sorted(adjusted, key=lambda each: each.adjusted_to or each.dates[-1], reverse=True):
        if not (all_listed or any(_lists_splits_of(history, other) for other in histories)):
            other = next(each for each in (*traded, *histories) if each is not history)
            raise _mismatch(history, other, "Import its splits with it, so that it can be rebuilt as traded")
        known = _joined_series([*traded, *rebuilt.values()], "closes", Notes())
        listed = ALL if all_listed else IN_RANGE
        rebuilt[id(history)] = replace(as_traded(history, splits, known, adjusted_to, notes), splits_listed=listed)
        if not all_listed:
            notes.add(
                history.security_id,
                "any split after the download's last row is still folded in. That scales all its closes alike, and "
                "changes no return; to rule it out, download up to today, or import the splits file with it",
            )
    return replace(_merged([rebuilt.get(id(each), each) for each in histories], AS_TRADED, notes), splits=splits)


def _check_dividends(histories: Sequence[PriceHistory], notes: Notes) -> None:
    """Add a note for each dividend that is far from what Adj Close implies.

    Yahoo now and then leaves a dividend out of a split's adjustment, or adjusts it twice.
    """
    implied = _joined_series(histories, "implied_dividends", Notes())
    for gains in (each.dividends for each in histories if each.only_gains):
        implied = implied[~implied.index.isin(gains.index)]
    if not len(implied):
        return
    for history in histories:
        ratios = (history.dividends / implied).dropna() if history.adjustment == SPLIT_ADJUSTED else no_values()
        for day, ratio in ratios[np.abs(np.log(ratios)) > np.log(1.2)].items():
            notes.add(
                history.security_id,
                f"the dividend of {history.dividends[day]:g} on {day.date()} is {ratio:.3g} times the "
                f"{implied[day]:.4g} that Adj Close implies, as when one of them misses a split. It was kept: check it "
                "in corporate_actions",
            )


def _lists_splits_of(history: PriceHistory, other: PriceHistory) -> bool:
    """Return whether `other` can be trusted to list the splits in the days of `history`."""
    if len(other.splits) and not len(other.closes):  # Typed into corporate_actions by hand.
        return True
    if not len(history.closes):  # Nothing shows when a file of dividends was downloaded, so any split may be in it.
        return False
    days, spanned = history.dates, other.closes.index
    return bool(other.splits_listed) and (other is history or spanned.min() <= days[0] <= days[-1] <= spanned.max())


def _mismatch(history: PriceHistory, other: PriceHistory, advice: str = "") -> InputError:
    """Return the error for two histories that are adjusted differently, and cannot be merged."""
    message = (
        f"{history.security_id} is {adjustment_text(history.adjustment)} here, but {adjustment_text(other.adjustment)} "
        f"in {other.origin}, so the two cannot be merged. {f'{advice}. ' if advice else ''}{_REPLACE}"
    )
    return InputError(Problem(message, history.origin))


def _combine_fully_adjusted(stored: PriceHistory | None, new: Sequence[PriceHistory], notes: Notes) -> PriceHistory:
    """Return fully adjusted histories as one, and refuse other closes, or actions that would count twice."""
    priced = [each for each in (stored, *new) if each and len(each.closes)]
    for earlier, later in pairwise(priced):
        if earlier.adjustment != later.adjustment:
            raise _mismatch(later, earlier)
    merged = _merged([replace(each, dividends=no_values()) for each in priced], FULLY_ADJUSTED, notes)
    if any(len(each.dividends) or len(each.splits) for each in new):
        notes.add(merged.security_id, "dividends and splits were not written, as the closes already include them")
    if stored is None:
        return replace(merged, splits_listed=None)
    # Actions after the last close are the user's own if they were added to these closes. Others may be folded in.
    actions = stored.dividends.index.union(stored.splits.index)
    if len(actions) and (not len(stored.closes) or actions[0] <= merged.adjusted_to):
        message = (
            f"the closes of {merged.security_id} are fully adjusted, so the dividends or splits that the folder has "
            f"for it would count twice. {_REPLACE}"
        )
        raise InputError(Problem(message, priced[-1].origin))
    return replace(merged, dividends=stored.dividends, splits=stored.splits, splits_listed=None)


def _refuse_other_vendors_dividends(adjusted: Sequence[PriceHistory]) -> None:
    """Refuse split-adjusted dividends that come from another vendor than the split-adjusted closes."""
    priced = [each for each in adjusted if len(each.closes)]
    for each in adjusted:
        if priced and not len(each.closes) and not any(each.vendors & other.vendors for other in priced):
            message = (
                f"the dividends of {each.security_id} here and its closes in {priced[0].origin} are split-adjusted by "
                "different vendors, perhaps for different splits. Import its splits with them"
            )
            raise InputError(Problem(message, each.origin))


def _merged(histories: Sequence[PriceHistory], adjustment: str, notes: Notes) -> PriceHistory:
    """Return histories that are adjusted alike as one, without their splits."""
    priced = sorted((each for each in histories if len(each.closes)), key=lambda each: each.closes.index[0])
    for position in range(1, len(priced)):
        _check_basis(max(priced[:position], key=lambda each: each.closes.index[-1]), priced[position], notes)
    in_range = bool(priced) and all(each.splits_listed for each in priced)
    horizons = [each.adjusted_to for each in priced or histories if each.adjusted_to is not None]
    return PriceHistory(
        histories[0].security_id,
        histories[-1].origin,
        adjustment,
        frozenset[str]().union(*(each.vendors for each in histories)),
        _joined_series(histories, "closes", notes),
        _joined_series(histories, "volumes", notes),
        _payouts(histories, notes),
        splits_listed=ALL if any(each.splits_listed == ALL for each in histories) else IN_RANGE if in_range else None,
        adjusted_to=None if adjustment == AS_TRADED else max(horizons, default=None),
    )


def _payouts(histories: Sequence[PriceHistory], notes: Notes) -> pd.Series:
    """Return the dividends of all the histories, with any capital gains added in."""
    dividends = _joined_series([each for each in histories if not each.only_gains], "dividends", notes)
    gains = _joined_series([each for each in histories if each.only_gains], "dividends", notes)
    return with_gains(dividends, gains).combine_first(dividends) if len(gains) else dividends


def _check_basis(earlier: PriceHistory, later: PriceHistory, notes: Notes) -> None:
    """Refuse two histories whose closes cannot be shown to be adjusted alike.

    `later` must start no sooner than `earlier`.
    """
    security, adjustment = later.security_id, later.adjustment
    # A change of basis moves every close before some day; a correction moves one.
    apart = np.log(later.closes / earlier.closes).dropna().abs().head(3)
    if len(apart):
        if apart.min() <= (_SAME_BASIS[adjustment] if adjustment != AS_TRADED or len(apart) == 3 else 0.2):
            return
        day = apart.index[0]
        reason = (
            f"closes at {later.closes[day]:.8g} on {day.date()} here, but at {earlier.closes[day]:.8g} in "
            f"{earlier.origin}: they are adjusted differently, or are different securities"
        )
    else:
        end, start = earlier.closes.index[-1], later.closes.index[0]
        adjacent = start.date() <= TradingCalendar.around(end.year, end.year).after(end.date())
        split = later.splits[(later.splits.index > end) & (later.splits.index <= start)].prod()
        smooth = abs(np.log(later.closes.iloc[0] * split / earlier.closes.iloc[-1])) < 0.2
        if adjustment == AS_TRADED and not (adjacent or _may_hide_splits(earlier) or _may_hide_splits(later)):
            notes.add(security, f"has no closes between {end.date()} and {start.date()}, nor any actions of that time")
            return
        if (adjacent and smooth and adjustment != FULLY_ADJUSTED) or (
            earlier.adjusted_to is not None and earlier.adjusted_to == later.adjusted_to
        ):
            return
        reason = (
            f"has no day in common with {earlier.origin}, so the two cannot be shown to be adjusted alike. "
            "Download a range that overlaps it"
        )
        if adjustment != AS_TRADED:
            reason += ", or import both with --adjusted-to if they were downloaded on one day"
    raise InputError(Problem(f"{security} {reason}. {_REPLACE}", later.origin))


def _may_hide_splits(history: PriceHistory) -> bool:
    """Return whether a history was rebuilt from a download that lists only the splits of its own days."""
    adjusting = {layout.vendor for layout in layouts() if layout.adjustment == SPLIT_ADJUSTED}
    return history.splits_listed != ALL and bool(history.vendors & adjusting)


def _joined_series(histories: Sequence[PriceHistory], figures: str, notes: Notes) -> pd.Series:
    """Return one series, such as the closes, from all the histories. Where two differ, the later wins, with a note."""
    joined = no_values()
    for history in histories:
        values: pd.Series = getattr(history, figures)
        if len(joined) and len(values):
            common = joined.index.intersection(values.index)
            if len(changed := common[joined[common].to_numpy() != values[common].to_numpy()]):
                day = changed[0]
                notes.add(
                    history.security_id,
                    f"{counted(len(changed), figures.removesuffix('s'))} overwritten from {history.origin}, "
                    f"{'the first ' if len(changed) > 1 else ''}on {day.date()}: {joined[day]:.12g} is now "
                    f"{values[day]:.12g}",
                )
            joined = values.combine_first(joined)
        elif len(values):
            joined = values
    return joined
