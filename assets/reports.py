"""What the stage and level assets say about what they made."""

from collections.abc import Collection, Mapping, Sequence
from itertools import islice
from typing import Any

import dagster as dg

from indexsmith.analysis.addresses import factsheet_address
from indexsmith.assets.context import RunContext
from indexsmith.assets.metadata import Metadata, chart, paragraphs
from indexsmith.assets.naming import Groups
from indexsmith.core.stage_names import STAGES
from indexsmith.core.wording import first_few
from indexsmith.operations import ledger
from indexsmith.operations.calculating.level_tables import skipped_among
from indexsmith.operations.plan import Plan
from indexsmith.operations.run import Run
from indexsmith.operations.summaries import INDEXES_SHOWN
from indexsmith.operations.summaries.levels import closes_of
from indexsmith.operations.summaries.reviews import stage_summary

_DATA_VERSION_TAG = "dagster/data_version"


def members_of(plan: Plan, groups: Groups, group: str) -> list[str]:
    """Return the ids of a group's indexes that the run needs."""
    return [index_id for index_id in plan.needed if groups.of(plan.known[index_id]) == group]


def skipped_in(run: Run, groups: Groups, group: str) -> dict[str, str]:
    """Return why each skipped index of a group is skipped. The group's levels must be up to date."""
    return lacking_in(run.plan, groups, group) | skipped_among(run.db, run.plan, members_of(run.plan, groups, group))


def lacking_in(plan: Plan, groups: Groups, group: str) -> dict[str, str]:
    """Return why each index of a group that lacks input cannot be calculated, by its id."""
    return {each: why for each, why in plan.lacking.items() if groups.of(plan.known[each]) == group}


def skip_note(skipped: Mapping[str, str]) -> Metadata:
    """Return metadata that says why these indexes were skipped, or nothing if none was."""
    return {"skipped": "; ".join(islice(skipped.values(), INDEXES_SHOWN))} if skipped else {}


def stage_reports(run: Run, index_ids: Sequence[str], stage: str, years: Collection[int]) -> dict[int, Metadata]:
    """Return the metadata for each year of one stage of these indexes: its reviews and its number of rows."""
    reports = {}
    for year, made in stage_summary(run.db, run.plan, index_ids, stage, years).items():
        left_off = f"{len(made.shown)} of {made.reviews:,} reviews. `indexsmith explain` has them all"
        reports[year] = {
            **paragraphs(made.shown, "index", "effective"),
            **({"showing": left_off} if len(made.shown) < made.reviews else {}),
            "reviews": made.reviews,
            "dagster/partition_row_count": made.rows,
            "source": run.plan.market.source,
        }
    return reports


def levels_report(run: Run, index_ids: Sequence[str]) -> Metadata:
    """Return the metadata of a levels asset: a chart, and each index's last close, return and factsheet."""
    market, shown = run.plan.market, index_ids[:INDEXES_SHOWN]
    run.histories.prepare(shown)
    closes = {each: closes_of(run.db, run.plan, run.histories, each) for each in shown}
    basis = ", ".join(f"{index_id} {each.basis}" for index_id, each in closes.items())
    report: Metadata = {"last_date": str(market.last_date), "source": market.source, "basis": basis, **chart(closes)}
    for index_id, each in closes.items():
        if len(each.levels):
            report[f"{index_id} close"] = round(float(each.levels[-1]), 6)
        if each.last_return is not None:
            report[f"{index_id} return %"] = round(100 * each.last_return, 4)
        report[f"{index_id} factsheet"] = dg.MetadataValue.url(factsheet_address(run.home, index_id))
    if len(shown) < len(index_ids):
        report["not shown"] = first_few(index_ids[len(shown) :])
        report["all factsheets"] = dg.MetadataValue.url(factsheet_address(run.home))
    return report


def data_version(run: Run, step: str, index_ids: Sequence[str]) -> dg.DataVersion:
    """Return the ledger's hash of one step of these indexes."""
    return dg.DataVersion(ledger.data_version(run.db, step, index_ids))


def stale_years_of(plan: Plan, index_ids: Sequence[str], stage: str) -> set[int]:
    """Return the years in which a stage of any of these indexes was stale when the run began."""
    return {year for each in index_ids for year in plan.stale_years.get((each, stage), ())}


def report_years(context: Any, run: Run, key: dg.AssetKey, index_ids: Sequence[str], years: Sequence[int]) -> None:
    """Tell Dagster that these years of a stage's asset were materialized, outside of any output."""
    if years:
        stage = key.path[-1]
        tags = {_DATA_VERSION_TAG: data_version(run, stage, index_ids).value}
        for year, report in stage_reports(run, index_ids, stage, years).items():
            context.log_event(dg.AssetMaterialization(key, partition=str(year), metadata=report, tags=tags))


def report_remaining_assets(context: Any, index_run: RunContext, groups: Groups) -> None:
    """Tell Dagster of whatever the run has calculated and no asset has reported, as when none was selected for it."""
    run, plan = index_run.run, index_run.run.plan
    for group in dict.fromkeys(groups.of(plan.known[each]) for each in plan.stale_levels if run.is_calculated):
        members = members_of(plan, groups, group)
        reviewed = [each for each in members if each in plan.year_hashes]
        keys = {step: groups.names.key(group, step) for step in ledger.INDEX_STEPS}
        for stage in (each for each in STAGES if keys[each] not in index_run.reported):
            report_years(context, run, keys[stage], reviewed, sorted(stale_years_of(plan, reviewed, stage)))
        if keys[ledger.LEVELS] not in index_run.reported:
            skipped = skipped_in(run, groups, group)
            if made := [each for each in members if each not in skipped]:
                report = levels_report(run, made) | skip_note(skipped)
                tags = {_DATA_VERSION_TAG: data_version(run, ledger.LEVELS, members).value}
                context.log_event(dg.AssetMaterialization(keys[ledger.LEVELS], metadata=report, tags=tags))
        index_run.reported.update(keys.values())
