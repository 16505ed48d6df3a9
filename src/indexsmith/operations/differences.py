"""How the working tables differ from what is published, index by index. These are the facts that a run decides on."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa

from indexsmith import sql
from indexsmith.audits.effects import effects, effects_on_entry
from indexsmith.audits.output_audits import TOLERANCE
from indexsmith.core.arrays import Floats
from indexsmith.engine.history import History
from indexsmith.market.market import Market
from indexsmith.methodologies.catalogue import parents_first, parents_of
from indexsmith.operations import ledger
from indexsmith.operations.calculating.level_tables import Results
from indexsmith.operations.plan import Plan
from indexsmith.operations.record.causes import Cause, causes_since
from indexsmith.operations.record.published_state import UNDEFINED
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import registered


@dataclass(frozen=True)
class Difference:
    """How one index's working rows differ from its published ones."""

    index_id: str
    new_days: Sequence[dt.date] = ()
    """The days that it gains. None are listed for an index that was never published."""
    restated: Mapping[dt.date, float] = field(default_factory=dict)
    """Each day's largest change, as a share of the level."""
    lost_days: Sequence[dt.date] = ()
    """The published days that it would no longer have."""
    lost_variants: Sequence[str] = ()
    causes: Sequence[Cause] = ()
    """What has changed since its own last publication. Only looked up if that is being corrected."""
    launch: "LaunchFacts | None" = None
    """None unless it is launched."""


@dataclass(frozen=True)
class LaunchFacts:
    """The further facts that bear on whether a launched index is held."""

    parents: Sequence[str] = ()
    automatic_from: dt.date = dt.date.max
    """The first day that may be restated without an approval."""
    launched_to: dt.date = dt.date.max
    """Its last close when it was launched."""
    warnings: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The open ones, with their `effect` on this index on the days that the run would publish or restate."""
    additions: Mapping[str, dt.date] = field(default_factory=dict)
    """What the reviews that are about to be sealed add, and when."""
    missing: str | None = None
    """Why it cannot be calculated."""
    dropped: Mapping[dt.date, Sequence[str]] = field(default_factory=dict)
    """The securities that the published files announced and a review now leaves out, by its effective date."""


def pending_rows(db: Connection, index_ids: Sequence[str]) -> pa.Table:
    """Return the indexes whose working rows are not yet published, each with the day from which they take over."""
    staged, published = (ledger.entries(db, ledger.LEVELS, index_ids, each) for each in (False, True))
    pending = [each for each in index_ids if each not in published or published[each] != staged[each]]
    since = [staged[each].since or dt.date.min for each in pending]
    return pa.table({"index_id": pa.array(pending, pa.string()), "since": pa.array(since, pa.date32())})


@contextmanager
def compared_levels(db: Connection, plan: Plan, index_ids: Sequence[str]) -> Iterator[None]:
    """Let the queries in the block name `compared`: each level that may change, as published and as it is now."""
    pending = pending_rows(db, index_ids)
    earliest = min(pending["since"].to_pylist(), default=dt.date.max)
    with registered(db, pending=pending, ahead=plan.files_ahead.closes_of(index_ids)):
        db.execute(sql.query("publish/compared_levels").format(earliest=earliest))
        yield
        db.execute("DROP VIEW compared")


def seals_in_force(db: Connection, plan: Plan) -> pa.Table:
    """Return the sealed reviews that this run does not reopen."""
    query = "SELECT index_id, reference_date, effective_date FROM sealed_reviews"
    rows = db.sql(query).to_arrow_table()
    reviews = zip(rows["index_id"].to_pylist(), rows["effective_date"].to_pylist(), strict=True)
    return rows.filter(pa.array([each not in plan.reopened for each in reviews], pa.bool_()))


def differences(db: Connection, plan: Plan, results: Results, warnings: Mapping[str, pd.DataFrame]) -> list[Difference]:
    """Return how each index's working rows differ from its published ones, with the causes, parents first.

    `warnings` are the open ones of each launched index.
    """
    index_ids = [each for each in plan.needed if each in results.histories]
    with compared_levels(db, plan, [] if plan.clears_home else index_ids):
        rows = db.execute(sql.query("publish/level_changes"), {"tolerance": TOLERANCE}).fetchall()
    changed = {row[0]: Difference(*row) for row in rows}
    found = {each: changed.get(each, Difference(each)) for each in index_ids}
    for index_id, launch in _launch_facts(db, plan, results, found, warnings).items():
        found[index_id] = replace(found.get(index_id, Difference(index_id)), launch=launch)

    @cache
    def since(run: int, last_day: dt.date) -> list[Cause]:
        """Return what has changed in the input since a run that published up to `last_day`."""
        return causes_since(db, run, last_day, plan.market.axes.calendar.after(min(last_day, plan.market.last_date)))

    too_late = {each for (each,) in db.execute("SELECT DISTINCT index_id FROM work.out_of_time_corrections").fetchall()}
    for index_id, each in found.items():
        is_corrected = each.restated or each.lost_days or index_id in (*too_late, *dict(plan.reopened))
        if (last := plan.before.published.get(index_id)) and (is_corrected or (each.launch and each.launch.missing)):
            found[index_id] = replace(each, causes=_own_causes(db, plan, each, since(last.run, last.data_to)))
        if is_corrected and (last_day := plan.files_ahead.last_days.get(index_id)):
            behind = Cause("files_ahead", None, None, None, date=last_day)
            found[index_id] = replace(each, causes=[behind, *found[index_id].causes])
    return list(found.values())


def _launch_facts(
    db: Connection,
    plan: Plan,
    results: Results,
    found: Mapping[str, Difference],
    warnings: Mapping[str, pd.DataFrame],
) -> dict[str, LaunchFacts]:
    """Return the facts that decide a hold, for each launched index that is calculated or has gone missing."""
    gone = {} if plan.request.indexes else dict.fromkeys(plan.before.launched.keys() - plan.known.keys())
    missing = dict.fromkeys(sorted(gone), f"it is {UNDEFINED}") | dict(results.skipped)
    facts = {each: LaunchFacts(missing=why) for each, why in missing.items() if plan.before.launched.get(each)}
    if not warnings:
        return facts
    market, launched = plan.market, list(warnings)
    with registered(db, sealed=seals_in_force(db, plan)):
        which = {"indexes": launched, "last_date": market.last_date}
        additions = dict(db.execute(sql.query("publish/additions"), which).fetchall())
    launched_to = dict(db.execute("SELECT index_id, data_to FROM launches").fetchall())
    for each in launched:
        last, days = plan.before.published.get(each), plan.policy.automatic_days
        row = None
        if last and days:
            published_to = max(last.data_to, plan.files_ahead.last_days.get(each, last.data_to))
            # Counted back from the prices' end if that is earlier, since the calendar need not reach further.
            row = market.axes.row(min(published_to, market.last_date)) + 1 - days
        facts[each] = LaunchFacts(
            parents_of(plan.known[each], market.supplied_ids),
            dt.date.max if row is None else market.axes.date(max(row, 0)),
            launched_to[each],
            warnings[each].assign(
                effect=_warning_effects(market, results.histories[each], found[each], warnings[each])
            ),
            additions.get(each, {}),
            dropped=_announced_but_dropped(market, results.histories[each], plan.files_ahead.announced.get(each, {})),
        )
    return facts


def _announced_but_dropped(
    market: Market, history: History, announced: Mapping[dt.date, set[str]]
) -> dict[dt.date, list[str]]:
    """Return the securities that the published files announced and a review now leaves out, by effective date.

    Such a review's seal was lost with the runs that a restore left behind.
    """
    dropped = {}
    for decision in history.decisions:
        # A Dog announces its parent's holdings as they are on each day, and is held with that parent.
        if decision.review and not decision.follows and (day := decision.review.effective_date) in announced:
            held = set(market.ids[decision.basket.securities]) if decision.basket else set()
            if gone := sorted(announced[day] - held):
                dropped[day] = gone
    return dropped


def _warning_effects(market: Market, history: History, difference: Difference, warnings: pd.DataFrame) -> Floats:
    """Return each warning's effect on an index, on the days that the run would add or restate."""
    touched = np.array(sorted({*difference.new_days, *difference.restated}), "datetime64[D]")
    dates = warnings[["level_date", "date", "until"]].astype("datetime64[ns]")
    first = dates["level_date"].fillna(dates["date"])
    last = dates["until"].fillna(first).fillna(pd.Timestamp(market.last_date))
    # A day that is no trading day counts with the next that is.
    start, end = (market.axes.rows_on_or_after(each.to_numpy()) for each in (first.fillna(last), last))
    rows = market.axes.rows_on_or_before(touched)
    bears = rows.searchsorted(start) < rows.searchsorted(end, "right")
    sizes = np.zeros(len(warnings))
    if bears.any():
        sizes[bears] = effects(market, difference.index_id, history, warnings[bears], touched[0].item())
    return np.maximum(sizes, effects_on_entry(market, difference.index_id, history, warnings, rows))


def _own_causes(db: Connection, plan: Plan, difference: Difference, causes: list[Cause]) -> list[Cause]:
    """Return those of the causes that concern one index.

    The rows of other indexes are left out. So are those of securities that it never held, if that leaves any.
    """
    index_id = difference.index_id
    family = parents_first([index_id], plan.known, plan.market.supplied_ids) if index_id in plan.known else [index_id]
    ours = [Cause("reopened", None, None, None, date=day) for each, day in plan.reopened if each in family]
    ours += [each for each in causes if each.of_index is None or each.of_index in family]
    if len({each.security_id for each in ours} - {None}) < 2:
        return ours
    query = (
        "SELECT security_id FROM constituents WHERE index_id IN $family UNION "
        "SELECT security_id FROM work.constituents WHERE index_id IN $family"
    )
    held = {each for (each,) in db.execute(query, {"family": family}).fetchall()}
    symbols = plan.market.inputs.tables["symbols"]
    held |= set(symbols["symbol"][symbols["security_id"].isin(held)])
    concerning = [each for each in ours if each.security_id is None or each.security_id in held]
    return concerning if any(each.security_id for each in concerning) else ours
