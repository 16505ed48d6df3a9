"""This module works out each finding's effect on an index: the share of value in doubt, times the weight concerned."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from indexsmith.core.arrays import Dates, Flags, Floats, Ints
from indexsmith.core.finding_kinds import kinds_where
from indexsmith.core.findings import Finding
from indexsmith.engine.history import History
from indexsmith.market.market import Market

FINDING_COLUMNS = ["kind", "message", "security_id", "date", "index_id", "severity", "size"]
EFFECT_COLUMNS = ["securities", "level_date", "until", "check"]
"""What effects and holds are worked out from, besides. They are not stored."""

_DAYS_RANKED = 4
"""A finding that lasts is ranked by so many of its days, evenly spread."""
_OF_A_CLOSE = kinds_where(lambda kind: kind.follows_addition == "close")
_OF_SHARES = kinds_where(lambda kind: kind.follows_addition == "shares")


def findings_frame(findings: Iterable[Finding], stage: str, more: Sequence[str] = ()) -> pd.DataFrame:
    """Return findings as a frame, with the stage that raised them. `more` names other attributes to keep."""
    frame = pd.DataFrame([vars(finding) for finding in findings], columns=[*FINDING_COLUMNS, *more])
    return frame.astype({"date": "datetime64[us]", "size": float}).assign(stage=stage)


def rank_by_effect(market: Market, histories: Mapping[str, History], found: pd.DataFrame) -> pd.DataFrame:
    """Return the findings in order of importance, with their `rank`, `effect` and whether they are `acknowledged`.

    The effect is that on the index which the finding touches most.
    """
    found = found.reindex(columns=[*FINDING_COLUMNS, *EFFECT_COLUMNS, "stage"]).reset_index(drop=True)
    in_doubt, named = _CellsInDoubt(market, found, None, _DAYS_RANKED), found["index_id"].to_numpy(object)
    effect, touched = np.where(in_doubt.whole, found["size"], 0.0), named.copy()
    anywhere = pd.isna(named)
    for index_id in sorted(histories):
        own = in_doubt.effects(histories[index_id]) * (anywhere | (named == index_id)) * ~in_doubt.whole
        touched[own > effect], effect = index_id, np.maximum(effect, own)
    found = found.assign(acknowledged=_acknowledged(market, found), effect=effect, index_id=touched)
    order = found.assign(severity=found["severity"].map({"error": 0, "warning": 1, "info": 2})).sort_values(
        ["acknowledged", "severity", "effect", "size", "date", "kind", "security_id", "index_id", "message"],
        ascending=[True, True, False, False, False, True, True, True, True],
    )
    found["limited_to"] = named
    return found.loc[order.index].assign(rank=np.arange(1, len(found) + 1)).reset_index(drop=True)


def effects(
    market: Market, index_id: str, history: History, ranked: pd.DataFrame, since: dt.date | None = None
) -> Floats:
    """Return the largest effect of each ranked finding on one index, over the days from `since` on."""
    applies = ranked["limited_to"].isna() | (ranked["limited_to"] == index_id)
    return _CellsInDoubt(market, ranked, since, None).effects(history) * applies.to_numpy()


def effects_on_entry(market: Market, index_id: str, history: History, ranked: pd.DataFrame, rows: Ints) -> Floats:
    """Return the effect that each ranked finding has through a security that enters the index on one of these rows.

    An addition brings along any doubt about its last close, or about its shares since they were set.
    """
    sizes, axes = np.zeros(len(ranked)), market.axes
    for basket in (each.basket for each in (*history.decisions, *history.followed)):
        if not (basket and basket.effective in rows):
            continue
        day, day_before = axes.date(basket.effective), basket.effective - 1
        entering = set(market.ids[np.setdiff1d(history.held_on(basket.effective), history.held_on(day_before))])
        concerned = [tuple(entering.intersection(each)) for each in _securities_concerned(ranked)]
        begins = _first_given(ranked["date"], np.datetime64(market.first_date))
        first, last = axes.rows_on_or_after(begins), axes.rows_on_or_after(_first_given(ranked["until"], begins))
        set_at = day_before - 1 if basket.reference is None else basket.reference
        bears = (ranked["kind"].isin(_OF_A_CLOSE) & (last >= day_before)) | (
            ranked["kind"].isin(_OF_SHARES) & (first > set_at)
        )
        bears = bears.to_numpy() & (first <= day_before) & np.array([bool(each) for each in concerned], bool)
        if bears.any():
            moved = ranked.assign(securities=concerned, level_date=day, until=day)[bears]
            sizes[bears] = np.maximum(sizes[bears], effects(market, index_id, history, moved))
    return sizes


def _securities_concerned(found: pd.DataFrame) -> list[tuple[str, ...]]:
    """Return the ids that each finding is about. One about a whole index has none."""
    return [
        several if isinstance(several, tuple) and several else (one,) if isinstance(one, str) else ()
        for several, one in zip(found["securities"], found["security_id"], strict=True)
    ]


class _CellsInDoubt:
    """This class holds the days and securities that findings put in doubt, in order of day."""

    def __init__(self, market: Market, found: pd.DataFrame, since: dt.date | None, most_days: int | None) -> None:
        axes, self._sizes = market.axes, found["size"].to_numpy(float)
        concerned = _securities_concerned(found)
        counts = np.array([len(each) for each in concerned], int)
        begins = _first_given(found["level_date"], found["date"], np.datetime64(market.last_date))
        first, until = axes.rows_on_or_after(begins), _first_given(found["until"], begins)
        last = np.minimum(np.maximum(axes.rows_on_or_before(until), first), axes.last)
        if most_days:  # What is still to come is ranked by today's weights.
            first = np.minimum(first, last)
        first = np.maximum(first, axes.rows_on_or_after(np.array([since or market.first_date], "datetime64[D]")))
        spans = np.where(self._sizes > 0, np.maximum(last - first + 1, 0), 0)
        self.whole: Flags = counts == 0
        self._whole_until = np.where(self.whole & (spans > 0), last, -1)

        days = np.minimum(spans, most_days or spans) * ~self.whole
        self._finding_of_day, nth = _expand_counts(days)
        steps = (spans - 1) / np.maximum(days - 1, 1)
        day_rows = first[self._finding_of_day] + np.rint(nth * steps[self._finding_of_day]).astype(int)
        day, nth = _expand_counts(counts[self._finding_of_day])
        columns = axes.columns([each for ids in concerned for each in ids])
        security = columns[(counts.cumsum() - counts)[self._finding_of_day[day]] + nth]
        order = np.flatnonzero(security >= 0)
        order = order[day_rows[day[order]].argsort(kind="stable")]
        self._day, self._row, self._security = day[order], day_rows[day[order]], security[order]
        self._opening, self._closing = _dollar_prices(market, self._row, self._security)

    def effects(self, history: History) -> Floats:
        """Return each finding's largest effect on an index, which is its size times the weight of its securities.

        A wrong close shrinks its own weight, so the weight at the open counts if it is the larger.
        """
        if (flows := history.flows) is None:
            return np.zeros(len(self._sizes))
        shares = np.zeros(len(self._row))
        for holding in history.holdings:
            start, stop = self._row.searchsorted([holding.start, holding.stop])
            securities = self._security[start:stop]
            position = np.minimum(holding.securities.searchsorted(securities), len(holding.securities) - 1)
            held = np.flatnonzero(holding.securities[position] == securities)
            shares[start + held] += holding.shares[self._row[start + held] - holding.start, position[held]]
        held = np.flatnonzero(shares)
        at, weights = self._row[held] - flows.first, (self._whole_until >= flows.first).astype(float)
        for prices, totals in ((self._opening, flows.start), (self._closing, flows.end)):
            weight = np.divide(shares[held] * prices[held], totals[at], out=np.zeros(len(held)), where=totals[at] > 0)
            by_day = np.bincount(self._day[held], np.nan_to_num(weight), len(self._finding_of_day))
            np.maximum.at(weights, self._finding_of_day, np.minimum(by_day, 1))
        return weights * self._sizes


def _first_given(dates: pd.Series, *others: ArrayLike) -> Dates:
    """Return the dates, with each blank filled from the first of the `others` that has one."""
    given = pd.to_datetime(dates).to_numpy("datetime64[D]")
    for other in others:
        given = np.where(np.isnat(given), np.asarray(other, "datetime64[D]"), given)
    return given


def _expand_counts(counts: Ints) -> tuple[Ints, Ints]:
    """Return, for groups of these sizes, each item's group and its place in it.

    For [2, 1], that is [0, 0, 1] and [0, 1, 0].
    """
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (counts.cumsum() - counts)[owner]


def _dollar_prices(market: Market, rows: Ints, securities: Ints) -> tuple[Floats, Floats]:
    """Return the opening price and the close of each security on its row, in US dollars."""
    events, day_before, currency = market.adjustments, np.maximum(rows - 1, 0), market.fx.code[securities]
    opening, width = market.close[day_before, securities], len(market.ids)
    record = pd.Index(events.row * width + events.security).get_indexer(rows * width + securities)
    opening[record >= 0] = events.opening[record[record >= 0]]
    rates = market.fx.panel
    return opening * rates[day_before, currency], market.close[rows, securities] * rates[rows, currency]


def _acknowledged(market: Market, found: pd.DataFrame) -> Flags:
    """Return whether a row of `acknowledgements` matches each finding. An error cannot be acknowledged."""
    accepted = market.inputs.tables["acknowledgements"]
    findings = found[["kind", "security_id", "index_id", "date"]].reset_index()
    named = accepted["security_id"].notna()
    flags = np.zeros(len(found), bool)
    for rows, keys in ((accepted[named], ["kind", "security_id"]), (accepted[~named], ["kind"])):
        if len(rows) and len(found):
            pairs = findings.astype(dict.fromkeys(keys, object)).merge(rows, on=keys, suffixes=("", " accepted"))
            # A finding about the data is the same finding whichever index it touches most.
            same_index = pairs["index_id accepted"].isna() | pairs["index_id"].isna()
            same_index |= pairs["index_id accepted"] == pairs["index_id"]
            date, first = pairs["date"], pairs["date accepted"]
            outside = (date < first) | (date > pairs["until"].fillna(first)) | (date.isna() & first.notna())
            flags[pairs["index"][same_index & ~outside]] = True
    return flags & (found["severity"] != "error").to_numpy()
