"""These checks find price moves that no corporate action explains, and actions that the prices do not show."""

import math
from collections.abc import Iterator

import numpy as np

from indexsmith.audits.checks.evidence import Evidence
from indexsmith.core.arrays import Flags, Floats, Ints
from indexsmith.core.findings import Finding
from indexsmith.engine.holdings import adjustments_of
from indexsmith.market.market import Market

_USUAL_SPLITS = ((3, 2), *((new, 1) for new in (2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50)))
_MATERIAL = math.log(1.08)
"""An action that moves the price by less than this is lost in an ordinary day's move."""
_UNPUBLISHED_DAYS = 5
"""Taken as not yet published, for an index that has published none."""
_VOLATILITY_DAYS, _FEWEST_DAYS = 60, 10
_LEAST_UNUSUAL = math.log(1.08)
_NEWS_VOLUME = 3
"""Real news brings at least so many times the usual volume, and a wrong close does not."""


def price_moves(evidence: Evidence) -> Iterator[Finding]:
    """Find actions that the close does not bear out, big moves without an action, and unusual moves."""
    market, limits = evidence.market, evidence.limits
    events, axes = market.adjustments, market.axes
    priced = np.flatnonzero(market.traded[events.row, events.security])
    row, security = events.row[priced], events.security[priced]
    previous, close = events.previous[priced], market.close[row, security]
    # The adjusted close also allows for a company spun off without a price.
    with_spin_offs = market.adjusted[row, security] / market.adjusted[row - 1, security] * events.opening[priced]
    expected = (events.opening - events.dividend / events.split)[priced] - (with_spin_offs - close)
    with np.errstate(invalid="ignore", divide="ignore"):
        adjustment, miss, raw = np.log(expected / previous), np.log(close / expected), np.log(close / previous)
    acts = (
        ~(np.abs(adjustment) < _MATERIAL)
        | (np.abs(events.split[priced] - 1) > 0.08)
        | (events.special[priced] > 0.08 * previous)
    )
    ignored = (np.abs(adjustment) > _MATERIAL) & (np.abs(raw) < np.abs(adjustment) / 4)
    reported = set()
    for n in np.flatnonzero(acts & (ignored | ~(np.abs(miss) <= math.log1p(limits.move_after_action)))):
        what_is_wrong = (
            f"{evidence.action_place(row[n], security[n])}: the day's actions take the close of {previous[n]:.6g} to "
            f"{expected[n]:.6g}, but it closed at {close[n]:.6g} ({evidence.price_place(row[n], security[n])})"
        )
        size = abs(close[n] - expected[n]) / events.opening[priced[n]]
        if events.dividend[priced[n]] > previous[n] / 4 and abs(raw[n]) < 0.1:
            kind, hint = "unit_error", "The dividend is likely in the wrong unit, such as cents"
        elif ignored[n]:
            kind, hint = "action_without_move", "The prices look already adjusted, or the action is wrong"
        else:
            kind, hint = "action_without_move", f"That is {close[n] / expected[n] - 1:+.0%}: check the action's terms"
        reported.add((row[n], security[n]))
        yield Finding(kind, f"{what_is_wrong}. {hint}", market.ids[security[n]], axes.date(row[n]), size=size)

    explained = set(zip(row[acts].tolist(), security[acts].tolist(), strict=True))
    for start in range(0, axes.last, 512):
        closes = market.adjusted[start : min(start + 513, axes.last + 1)]
        ratio = closes[1:] / closes[:-1]
        big = (ratio > 1 + limits.big_move) | (ratio < 1 / (1 + limits.big_move))
        for day, column in (divmod(cell, big.shape[1]) for cell in np.flatnonzero(big).tolist()):
            if (start + day + 1, column) not in explained:
                reported.add((start + day + 1, column))
                yield _big_move(evidence, start + day + 1, column, float(ratio[day, column]))
    yield from (each for cell, each in _unusual_moves(evidence) if cell not in reported)


def _move_text(evidence: Evidence, row: int, security: int, ratio: float) -> str:
    """Return the start of a message about a move: the price's file and row, and how far it moved."""
    before, after = evidence.market.close[row - 1 : row + 1, security]
    return f"{evidence.price_place(row, security)}: moved {ratio - 1:+.0%}, from {before:.6g} to {after:.6g}"


def _big_move(evidence: Evidence, row: int, security: int, ratio: float) -> Finding:
    """Return the warning for a big move without an action, which names a likely unit error or missing split."""
    market, what_is_wrong = evidence.market, _move_text(evidence, row, security, ratio)
    factor, kind, hint = max(ratio, 1 / ratio), "big_move", "Check the price, and look for a missing action"
    nearby = market.adjusted[max(row - 6, 0) : row + 6, security]
    undone = bool((np.abs(np.log(nearby[1:] / nearby[:-1] * ratio)) < 0.1).any())
    split = next(((new, old) for new, old in _USUAL_SPLITS if abs(math.log(factor * old / new)) < 0.05), None)
    units = (10, 100, 1000) if undone else (100, 1000)
    if any(abs(math.log(factor / unit)) < 0.15 for unit in units):
        kind, hint = "unit_error", "This is a likely unit error, such as cents for dollars or a slipped decimal point"
        hint += ": correct the price"
    elif split:
        new, old = split if ratio < 1 else split[::-1]
        hint = f"Is a {new}-for-{old} split missing? Add it to corporate_actions, or correct the price"
    return Finding(
        kind,
        f"{what_is_wrong}, with no action. {hint}",
        market.ids[security],
        market.axes.date(row),
        size=abs(ratio - 1),
    )


def _unusual_moves(evidence: Evidence) -> Iterator[tuple[tuple[int, int], Finding]]:
    """Find constituents' moves, on days not yet published, that are far beyond their volatility and the market's.

    Each finding comes with its row and security.
    """
    market = evidence.market
    for row, held in _held_on_unpublished_days(evidence).items():
        moves = _log_returns(market, row, row + 1, np.arange(len(held)))[0]
        for security in np.flatnonzero(held & (np.abs(moves) > _LEAST_UNUSUAL)).tolist():
            start = max(row - _VOLATILITY_DAYS, 1)
            earlier, others = _log_returns(market, start, row, np.array([security]))[:, 0], np.delete(moves, security)
            earlier, others = earlier[np.isfinite(earlier)], others[np.isfinite(others)]
            if len(earlier) < _FEWEST_DAYS or not earlier.any():
                continue
            # Without its largest move, so that one wrong close does not hide the next.
            usual = math.sqrt(np.sort(earlier**2)[:-1].mean())
            general = float(np.median(others)) if len(others) else 0.0
            beyond = abs(moves[security] - general)
            if beyond <= max(evidence.limits.unusual_move * math.hypot(usual, general / 2), _LEAST_UNUSUAL):
                continue
            volumes = np.zeros(2) if market.volume is None else market.volume[start : row + 1, security]
            on_news = volumes[-1] >= _NEWS_VOLUME * np.median(volumes[:-1]) > 0
            ratio = math.exp(moves[security])
            message = (
                f"{_move_text(evidence, row, security, ratio)}, though it usually moves {usual:.1%} a day and the "
                f"market moved {math.expm1(general):+.1%}. "
                + ("Its volume suggests real news" if on_news else "Check the price, and look for a missing action")
            )
            place = market.ids[security], evidence.day(row)
            yield (
                (row, security),
                Finding(
                    "unusual_move", message, *place, severity="info" if on_news else "warning", size=abs(ratio - 1)
                ),
            )


def _held_on_unpublished_days(evidence: Evidence) -> dict[int, Flags]:
    """Return, by row, the securities that the indexes which have not published that day hold, or have selected next."""
    axes = evidence.axes
    held: dict[int, Flags] = {}
    for index_id, history in evidence.histories.items():
        published = evidence.published.get(index_id)
        first = max((axes.row(published) if published else axes.last - _UNPUBLISHED_DAYS) + 1, 1)
        for row in range(first, axes.next_open):
            held.setdefault(row, np.zeros(len(axes.ids), bool))[history.held_on(row)] = True
        # Or a hold on a doubtful addition would lapse once the indexes that hold it have published.
        for decision in history.decisions:
            if (basket := decision.basket) and basket.reference and basket.effective > first and not decision.follows:
                for row in range(first, min(basket.effective, axes.next_open)):
                    held.setdefault(row, np.zeros(len(axes.ids), bool))[basket.securities] = True
                first = basket.effective
    return held


def _log_returns(market: Market, start: int, stop: int, securities: Ints) -> Floats:
    """Return daily log returns with dividends, or NaN unless there is a price on the day and the day before."""
    events, cells = market.adjustments, (slice(start - 1, stop), securities)
    closes, traded = market.adjusted[cells], market.traded[cells]
    ratio = closes[1:] / closes[:-1]
    paid, position = adjustments_of(market, securities, start - 1, stop - 1)
    ratio[events.row[paid] - start, position] += events.dividend[paid] / events.previous[paid]
    return np.where(traded[1:] & traded[:-1], np.log(ratio), np.nan)
