"""One stage of the reviews of sibling indexes, year by year."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from indexsmith import sql
from indexsmith.calculation.pins import pin_of
from indexsmith.core.arrays import Floats, Texts
from indexsmith.core.wording import first_few
from indexsmith.market.market import Market
from indexsmith.methodologies.base import Methodology
from indexsmith.methodologies.index import Index
from indexsmith.operations.calculating.stage_tables import read_sheets
from indexsmith.operations.plan import Plan
from indexsmith.operations.summaries import INDEXES_SHOWN, NAMES_SHOWN, ROWS_SHOWN, Row
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.batched_writes import in_years
from indexsmith.warehouse.frames import records

_EXTREMES = 3
_Review = tuple[str, dt.date]


@dataclass
class YearSummary:
    """One year of a stage: its numbers of rows and reviews, and the figures of a few reviews."""

    rows: int = 0
    reviews: int = 0
    shown: list[Row] = field(default_factory=list)
    """The latest reviews of the first indexes."""


@dataclass(frozen=True)
class _Outcome:
    """The securities that came through a stage, with their values. For a sealed review, they are the sealed ones."""

    ids: Texts
    values: Floats
    sealed: bool
    before: "_Outcome | None"


def stage_summary(
    db: Connection, plan: Plan, index_ids: Sequence[str], stage: str, years: Collection[int]
) -> dict[int, YearSummary]:
    """Return a summary of one stage of these indexes' reviews, for each of these years."""
    summary, shown = {year: YearSummary() for year in years}, index_ids[:INDEXES_SHOWN]
    query = sql.query("summaries/reviews").format(stage=stage, years=in_years("reference_date", years))
    outcomes = dict(_outcomes(db, plan, shown, stage, years)) if stage in ("scores", "selection", "weights") else {}
    for review in records(db, query, {"indexes": list(index_ids)}):
        if not review["selects"] and stage in ("eligibility", "scores"):
            continue
        index_id, day = review["index_id"], review["reference_date"]
        year = summary[day.year]
        year.rows, year.reviews = year.rows + review["rows"], year.reviews + 1
        if index_id in shown and len(year.shown) < ROWS_SHOWN:
            figures = _review_figures(plan.market, plan.known[index_id], stage, review, outcomes.get((index_id, day)))
            year.shown.append(
                {"index": index_id, "effective": review["effective_date"], **figures, "reference date": day}
            )
    return summary


def tickers(market: Market, ids: Texts, day: dt.date) -> list[str]:
    """Return the ticker that each of these securities had on a day, or else its id."""
    if not len(ids) or market.inputs.tables["symbols"].empty or (columns := market.axes.columns(ids)).min() < 0:
        return list(ids)
    return list(market.facts.tickers(columns, np.datetime64(day)).texts())


def additions_and_deletions(market: Market, now: Texts, before: Texts, day: dt.date) -> Row:
    """Return the tickers that were added and deleted between two lists of securities, as text."""
    added, deleted = (np.array(sorted(set(one) - set(other)), object) for one, other in ((now, before), (before, now)))
    return {
        name: first_few(tickers(market, ids, day), NAMES_SHOWN) or "none"
        for name, ids in (("additions", added), ("deletions", deleted))
    }


def _outcomes(
    db: Connection, plan: Plan, index_ids: Sequence[str], stage: str, years: Collection[int]
) -> Iterator[tuple[_Review, _Outcome]]:
    """Yield what came through one stage at each review of these indexes, linked to the review before."""
    known = {each: plan.known[each] for each in index_ids}
    subjects = {each: index.subjects(plan.market) for each, index in known.items() if isinstance(index, Methodology)}
    compares = stage != "scores"
    years_read = {*years, *(year - 1 for year in years)} if compares else set(years)
    for index_id, sheets in read_sheets(db, stage, subjects, years_read).items():
        last = None
        for review, sheet in sheets.items():
            if compares and (seal := pin_of(plan.market, index_id, review).seal) and not seal.infeasible:
                last = _Outcome(seal.security_ids, seal.weights, True, last)
            elif not sheet.infeasible and sheet.values is not None and len(sheet.values):
                last = _Outcome(subjects[index_id][sheet.securities], sheet.values, False, last)
            else:
                continue
            yield (index_id, review.reference_date), last


def _review_figures(market: Market, index: Index, stage: str, review: Row, outcome: _Outcome | None) -> Row:
    """Return the figures that are shown for one review at one stage, such as its count, extremes or turnover."""
    failures, day = review["failures"] or {}, review["reference_date"]
    passed = review["rows"] - sum(failures.values())
    cause = {"infeasible": review["infeasible"]} if review["infeasible"] else {}
    if stage == "eligibility":
        removed: Counter[str] = Counter()
        for screens, count in failures.items():
            removed.update(dict.fromkeys(screens.split(","), count))
        by_screen = ", ".join(f"{screen} {count:,}" for screen, count in removed.most_common())
        return {"universe": review["rows"], "eligible": passed, "removed by each screen": by_screen or "none"} | cause
    if outcome is None:
        return {"count": passed} | cause
    before = outcome.before.ids if outcome.before else np.empty(0, object)
    if stage == "selection":
        return {"count": len(outcome.ids), **additions_and_deletions(market, outcome.ids, before, day)}

    def first(values: Floats, form: str) -> str:
        """Return the tickers and values of the few securities that come first when sorted by `values`."""
        order = values.argsort(kind="stable")[:_EXTREMES]
        named = zip(tickers(market, outcome.ids[order], day), outcome.values[order], strict=True)
        return ", ".join(f"{name} {value:{form}}" for name, value in named)

    if stage == "scores":
        return {"count": passed, "top": first(-outcome.values, ".4g"), "bottom": first(outcome.values, ".4g")}
    return {
        "count": len(outcome.ids),
        "largest": first(-outcome.values, ".2%"),
        "caps that bound": _caps_that_bound(index.on(review["effective_date"]), outcome.values),
        "turnover": _turnover(outcome),
        "sealed": "yes" if outcome.sealed else "no",
        # If some that were selected get no weight, the index's changes are not those of the selection.
        **(additions_and_deletions(market, outcome.ids, before, day) if failures else {}),
    }


def _caps_that_bound(rules: Index, weights: Floats) -> str:
    """Return in words how many weights are at each of an index's caps."""
    assert isinstance(rules, Methodology)
    at_cap = {cap: int((abs(weights - cap) < 1e-12).sum()) for cap in (rules.caps.cap, rules.caps.others_cap) if cap}
    return ", ".join(f"{count} at {cap * 100:g}%" for cap, count in at_cap.items() if count) or "none"


def _turnover(outcome: _Outcome) -> str | None:
    """Return a review's one-way turnover as a percentage, from the weights that the review before set, if any."""
    if outcome.before is None:
        return None
    before = dict(zip(outcome.before.ids, outcome.before.values.tolist(), strict=True))
    now = zip(outcome.ids, outcome.values.tolist(), strict=True)
    return f"{sum(max(weight - before.get(name, 0), 0) for name, weight in now):.1%}"
