"""Weights that are fixed by hand: what is refused, and what the others then get."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import dropwhile
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indexsmith.calculation.pins import with_sealed_dates
from indexsmith.core.arrays import Texts
from indexsmith.core.errors import Problem, suggestion
from indexsmith.core.findings import Finding
from indexsmith.core.trading_days import EARLIEST_YEAR, LATEST_YEAR, TradingCalendar
from indexsmith.engine.history import Override
from indexsmith.inputs.model import problems_in
from indexsmith.market.market import Market
from indexsmith.methodologies.base import Methodology
from indexsmith.methodologies.index import Index
from indexsmith.rules.review_calendar import Review
from indexsmith.rules.sheet import Screen, Sheet, scatter

SUM_TOLERANCE = 1e-9


def apply_overrides(
    index: Methodology, market: Market, review: Review, fresh: Sheet, overrides: Sequence[Override]
) -> Sheet:
    """Return a review's sheet of weights with its overrides applied.

    The other securities share what is left in proportion, and the caps are not applied again.
    """
    named, given = (
        market.axes.columns([each.security_id for each in overrides]),
        np.array([each.weight for each in overrides]),
    )
    named, given = named[named >= 0], given[named >= 0]
    left = 1 - given.sum()
    is_whole = left <= SUM_TOLERANCE
    if fresh.infeasible and not is_whole:
        message = (
            f"the review due on {review.effective_date} is infeasible, so its review_overrides are not applied. "
            "Take them out, or give weights that sum to 1"
        )
        return replace(fresh, findings=(*fresh.findings, Finding("override_dropped", message)))

    securities = np.union1d(fresh.securities, named)
    old = securities.searchsorted(fresh.securities)

    def widened(values: NDArray[Any]) -> NDArray[Any]:
        """Return the values with a blank for each security that an override adds."""
        return values if len(values) == len(securities) else scatter(values, old, len(securities))

    fixed, before = np.full(len(securities), np.nan), np.zeros(len(securities))
    fixed[securities.searchsorted(named)] = given
    if not fresh.infeasible:
        before[old[fresh.passed]] = fresh.survivors().values
    is_free = np.isnan(fixed)
    if not (is_whole or before[is_free].any()):
        return replace(fresh, infeasible=f"its overrides leave {left:.2%} and no other security to take it")
    weights = np.where(is_free, before * (0 if is_whole else left / before[is_free].sum()), fixed)

    failed = [np.isin(securities, fresh.securities[~each.passed]) & ~(fixed > 0) for each in fresh.screens]
    screens = [
        replace(each, values=widened(each.values), passed=~out) for each, out in zip(fresh.screens, failed, strict=True)
    ]
    taken_out = (fixed == 0) | (is_free & is_whole)
    groups = index.categories(market, review, securities)
    if fresh.groups is not None:
        groups[old] = fresh.groups
    return replace(
        fresh,
        securities=securities,
        values=np.where(weights > 0, weights / weights.sum() if is_whole else weights, np.nan),
        screens=(*screens, Screen("override", "not taken out by an override", fixed, ~taken_out)),
        figures={name: widened(values) for name, values in fresh.figures.items()}
        | {"weight_before_override": before, "override_weight": fixed},
        groups=groups,
        findings=(*fresh.findings, *_outside_universe(index, market, review, market.ids[named[given > 0]])),
        infeasible=None,
    )


def _outside_universe(index: Methodology, market: Market, review: Review, security_ids: Texts) -> list[Finding]:
    """Return a warning for each security that an override adds, but that is outside the index's universe."""
    if not (universe := index.maintenance().universe):
        return []
    members = set(market.ids[market.members(universe, review.effective_date)])
    message = (
        f"an override puts it in on {review.effective_date}, but it is then outside {universe} and is dropped at "
        "once. Add it to memberships"
    )
    return [Finding("override_dropped", message, each) for each in security_ids if each not in members]


def override_problems(market: Market, indexes: Mapping[str, Index], others: Collection[str]) -> Iterator[Problem]:
    """Yield each problem in the `review_overrides` table. Those of the indexes in `others` are not checked."""
    for index_id, rows in market.inputs.tables["review_overrides"].groupby("index_id"):
        if index_id in others:
            continue
        index = indexes.get(index_id)
        if index is None:
            yield from _problems(rows[:1], "index_id", f"there is no such index. {suggestion(index_id, indexes)}")
        elif index_id in market.supplied_ids:
            yield from _problems(
                rows[:1],
                "index_id",
                "its holdings are supplied, so it has no weights of its own. Change holdings instead",
            )
        elif index.parent_ids() or not isinstance(index, Methodology):
            yield from _problems(
                rows[:1], "index_id", "it has no weights of its own. Override the review of its parent instead"
            )
        else:
            so_far = list(dropwhile(lambda review: not review.selects, with_sealed_dates(market, index)))
            for date, of_review in rows.groupby("effective_date"):
                yield from _review_problems(market, index, so_far, date.date(), of_review)


def _review_problems(
    market: Market, index: Methodology, so_far: Sequence[Review], date: dt.date, rows: pd.DataFrame
) -> list[Problem]:
    """Return the problems in one review's overrides: no such review, a sum above 1, or a security with no close."""
    year = min(max(date.year, EARLIEST_YEAR + 1), LATEST_YEAR - 2)
    days = TradingCalendar.around(year, year, market.settings.closures)
    coming = [
        each
        for one in (year, year + 1)
        for each in index.calendar.reviews(days, one)
        if each.reference_date > market.last_date
    ]
    known = {each.effective_date: each for each in (*coming, *so_far)}
    if date not in known:
        nearest = sorted(sorted(known, key=lambda each: abs(each - date))[:2])
        hint = f" The nearest are {' and '.join(map(str, nearest))}." if nearest else ""
        return _problems(rows[:1], "effective_date", f"no review of {index.index_id} takes effect on this day.{hint}")
    if (total := rows["weight"].sum()) > 1 + SUM_TOLERANCE:
        return _problems(
            rows[-1:],
            "weight",
            f"the overrides of {index.index_id} for {date} sum to {total:.10g}. Bring them down to 1 or less",
        )
    if (reference := known[date].reference_date) > market.last_date:
        return []
    column, row = market.axes.columns(rows["security_id"]), market.axes.row(reference)
    has_no_close = (market.first_trade[column] > row) | (market.ended[column] <= row)
    return _problems(
        rows[(column < 0) | (has_no_close & (rows["weight"] > 0))],
        "security_id",
        f"has no close on {reference}, the review's reference date. Add its prices, or write the id that it keeps "
        "for life, not a ticker",
    )


def _problems(rows: pd.DataFrame, column: str, message: str) -> list[Problem]:
    """Return a problem for each row, with the message taken literally and not as a template."""
    return problems_in(rows, column, message.replace("{", "{{").replace("}", "}}"))
