"""What a run came to: for each index, and for the event in the calendar that it was started for."""

import datetime as dt
from collections.abc import Mapping

import numpy as np

from indexsmith.core.wording import counted
from indexsmith.engine.history import Decision, History
from indexsmith.market.market import Market
from indexsmith.methodologies.events import CalendarEvent
from indexsmith.operations.calculating.stored_histories import StoredHistories
from indexsmith.operations.deciding import Ruling, days_in_words
from indexsmith.operations.plan import Plan
from indexsmith.operations.summaries import NAMES_SHOWN, ROWS_SHOWN, Row
from indexsmith.operations.summaries.levels import closes_of
from indexsmith.operations.summaries.reviews import additions_and_deletions
from indexsmith.warehouse.access import Connection

_REASONS_SHOWN = 3


def outcomes(plan: Plan, skipped: Mapping[str, str], ruling: Ruling) -> list[Row]:
    """Return a table row for each thing that a run did to an index. Those that need a look come first."""
    rows = [(each, "held", ". ".join(hold.reasons[:_REASONS_SHOWN])) for each, hold in ruling.held.items()]
    rows += [(each, "approved", ". ".join(hold.reasons[:_REASONS_SHOWN])) for each, hold in ruling.approved.items()]
    rows += [(each, "reopened", f"The review effective {day}") for each, day in plan.reopened]
    for outcome, days in (("restated", "restated"), ("withdrawn", "lost_days"), ("published", "new_days")):
        concerned = {each: list(getattr(difference, days)) for each, difference in ruling.publish.items()}
        rows += [(each, outcome, days_in_words(days)) for each, days in concerned.items() if days]
    first = f"Its history, to {plan.market.last_date}"
    rows += [(each, "published", first) for each in ruling.publish if each not in plan.before.published]
    rows += [(each, "skipped", why) for each, why in skipped.items()]
    rows.sort(key=lambda row: row[1] == "published")
    return [dict(zip(("index", "outcome", "detail"), row, strict=True)) for row in rows[:ROWS_SHOWN]]


def event_results(
    db: Connection, plan: Plan, histories: StoredHistories, ruling: Ruling, event: CalendarEvent, day: dt.date
) -> list[Row]:
    """Return a table row for each index that a calendar event concerns, with what came of the event for it."""

    def result(index_id: str) -> Row:
        """Return what came of the event for one index."""
        market = plan.market
        if index_id not in ruling.publish:
            return {"result": "Held, so nothing is published" if index_id in ruling.held else "Not calculated"}
        if market.last_date < day:
            return {"result": f"Not known yet: the prices end on {market.last_date}"}
        if event.name not in ("daily_close", "dividend_point_reset"):
            return _review_result(market, histories[index_id], day)
        closes = closes_of(db, plan, histories, index_id)
        if not len(level := closes.levels[closes.days == np.datetime64(day)]):
            return {"result": "It has no level yet"}
        if event.name == "daily_close":
            return {"result": f"Closed at {level[0]:,.2f}"}
        return {"result": f"The dividend year ends at {level[0]:,.2f} points. The next day starts from zero"}

    index_ids = event.index_ids or [*ruling.held, *ruling.publish]
    return [{"index": each, **result(each)} for each in index_ids[:NAMES_SHOWN]]


def _review_result(market: Market, history: History, day: dt.date) -> Row:
    """Return what an index's review decided, if this day is one of its dates."""
    before = None
    for decision in history.decisions:
        review = decision.review
        if review and day in (review.selection_date, review.reference_date, review.effective_date):
            when = f"To be announced on {review.announcement_date}, effective {review.effective_date}"
            return _decision_in_words(
                market, decision, before, "Took effect" if day == review.effective_date else when, day
            )
        before = decision if decision.basket else before
    if any(each.review for each in history.decisions):
        return {"result": "Nothing is decided on this close. A review that selects on it weights at its reference date"}
    return {"result": "It has no review of its own on this day"}


def _decision_in_words(market: Market, decision: Decision, before: Decision | None, when: str, day: dt.date) -> Row:
    """Return what a review decided: its additions and deletions, its choice of parent, or why it was not applied."""
    if decision.basket is None:
        return {"result": f"Not applied: {decision.infeasible}"}
    if decision.follows:
        former = before and before.follows
        choice = "stays with" if former == decision.follows else f"switches from {former} to" if former else "follows"
        return {"result": f"{when}: it {choice} {decision.follows}"}
    held = market.ids[decision.basket.securities]
    held_before = market.ids[before.basket.securities] if before and before.basket else held[:0]
    return {
        "result": f"{when}: {counted(len(held), 'constituent')}",
        **additions_and_deletions(market, held, held_before, day),
    }
