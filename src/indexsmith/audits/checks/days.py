"""These checks judge each day as a whole: one with few prices or none, and one that repeats an earlier day."""

from collections.abc import Iterator

import numpy as np

from indexsmith.audits.checks.evidence import Evidence
from indexsmith.core.arrays import Flags, Ints
from indexsmith.core.findings import DAILY_MOVE, Finding
from indexsmith.core.wording import first_few

_FEWEST_MISSING = 10
"""With fewer securities than this, each gap is reported on its own."""
_THIN_SHARE = 0.05
_FEWEST_CLOSES, _NEARLY_ALL = 20, 0.8
_RECENT_DAYS, _DAYS_BACK = 5, 20


def mostly_missing(evidence: Evidence) -> tuple[Flags, Ints, Ints]:
    """Return, for each day, whether most prices are missing, how many it has, and how many more are due."""

    def count() -> tuple[Flags, Ints, Ints]:
        traded, size = evidence.market.traded[:-1], evidence.axes.next_open
        priced = evidence.last_trade >= 0
        begun = np.bincount(evidence.market.first_trade[priced], minlength=size)
        ended = np.bincount(evidence.last_trade[priced] + 1, minlength=size + 1)[:size]
        given = np.count_nonzero(traded, axis=1)
        due = (begun - ended).cumsum() - given
        due[1:] = np.maximum(due[1:], given[:-1] - given[1:])
        return (given == 0) | ((due > given) & (due >= _FEWEST_MISSING)), given, due

    return evidence.market.cached("mostly_missing", count)


def thin_days(evidence: Evidence) -> Iterator[Finding]:
    """Find trading days with no prices, or on which many securities lose theirs at once."""
    market, exits = evidence.market, evidence.exits
    missing, given, due = mostly_missing(evidence)
    for row in np.flatnonzero(missing | (due >= np.maximum(_FEWEST_MISSING, _THIN_SHARE * (given + due)))).tolist():
        date, recent = evidence.day(row), slice(max(row - int(evidence.limits.stale_days), 0), row)
        if not given[row]:
            message = (
                f"there are no prices on {date}, a trading day, so the last ones are carried. Add them, or if the "
                "market was closed, add the day to closures in [calendar]"
            )
            yield Finding("missing_day", message, date=date, size=DAILY_MOVE)
            continue
        absent = ~market.traded[row] & (market.traded[recent].any(axis=0) | missing[row]) & (market.ended > row)
        absent[exits["column"][exits["row"].between(recent.start, row + 1)]] = False
        lacking = np.flatnonzero(absent & (market.first_trade < row))
        new = np.count_nonzero(market.traded[row - 1, lacking])
        if missing[row] or new >= max(_FEWEST_MISSING, _THIN_SHARE * given[row - 1]):
            last = int((market.inputs.prices.origins.positions[row] * market.traded[row]).argmax())
            message = (
                f"{evidence.price_place(row, last)} is this day's last: only {given[row]} of {given[row] + due[row]} "
                f"securities have a price, and the rest are carried ({first_few(evidence.ids(lacking))}). "
                "Is a file cut short? Supply the day again"
            )
            kind = "missing_day" if missing[row] else "thin_day"
            yield Finding(kind, message, date=date, size=DAILY_MOVE, securities=evidence.ids(lacking))


def repeated_days(evidence: Evidence) -> Iterator[Finding]:
    """Find days whose closes are largely those of an earlier day.

    Every day is compared with the one before it, and the latest or unpublished days with older ones too.
    """
    market, last = evidence.market, evidence.axes.last
    rows = np.flatnonzero(np.count_nonzero(evidence.unchanged, axis=1) >= _NEARLY_ALL * _FEWEST_CLOSES).tolist()
    published = [market.axes.row(day) for index_id, day in evidence.published.items() if index_id in evidence.histories]
    recent = range(max(min([last - _RECENT_DAYS, *published]) + 1, 1), last + 1)
    for row in sorted({*rows, *recent}):
        oldest = max(row - (_DAYS_BACK if row in recent else 1), 0)
        for earlier in range(row - 1, oldest - 1, -1):
            both = market.traded[row] & market.traded[earlier]
            same = both & (market.close[row] == market.close[earlier])
            if same.sum() < _NEARLY_ALL * both.sum():  # One of several files may be old: its volumes then agree too.
                volume = market.volume
                if volume is None:
                    continue
                same &= (volume[row] == volume[earlier]) & (volume[row] > 0)
                if same.sum() < max(_FEWEST_CLOSES, _THIN_SHARE * both.sum()):
                    continue
            if both.sum() >= _FEWEST_CLOSES and len(repeats := np.flatnonzero(same)):
                message = (
                    f"{evidence.price_place(row, repeats[0])}: {len(repeats):,} of {both.sum():,} closes are those of "
                    f"{evidence.day(earlier)}. Was that day's file sent again? Supply this day's prices"
                )
                yield Finding(
                    "repeated_day", message, date=evidence.day(row), size=DAILY_MOVE, securities=evidence.ids(repeats)
                )
                break
