"""One asset group for each methodology, all with the same stages. Siblings share a group and its tables."""

import dagster as dg

from indexsmith.assets.context import IN_ONE_RUN, RunResource
from indexsmith.assets.naming import SUPPLIED, Groups
from indexsmith.assets.reports import (
    data_version,
    lacking_in,
    levels_report,
    members_of,
    report_years,
    skip_note,
    skipped_in,
    stage_reports,
    stale_years_of,
)
from indexsmith.assets.skipping import observation_output, skipped_output
from indexsmith.assets.tables import row_description, table_metadata
from indexsmith.core.stage_names import STAGES
from indexsmith.core.wording import first_few
from indexsmith.methodologies.base import Methodology
from indexsmith.methodologies.index import Index
from indexsmith.operations.ledger import LEVELS
from indexsmith.operations.summaries import INDEXES_SHOWN

_FOR_LEVELS = ("prices", "corporate_actions", "securities", "fx_rates", "withholding_rates", "holdings", "symbols")
_FAMILIES = {
    "laggard": "the Factor Laggard",
    "factor_family": "the Factor Family",
    "dog": "the Factor Dog",
    "momentum_plus": "Momentum Plus",
    "handl": "HANDL",
    "dividend_accelerator": "the Dividend Accelerator",
    "dividend_point": "its Dividend Point index",
    "supplied": "the indexes on supplied holdings",
}
_HOW_TO_READ = {
    "eligibility": " A security that fails several screens is counted under each.",
    "selection": " Additions and deletions are against the selection before.",
    "weights": " Turnover is one-way, from the weights that the review before set, so it leaves out drift.",
}


def methodology_assets(
    groups: Groups, years: dg.PartitionsDefinition, freshness: dg.FreshnessPolicy | None
) -> list[dg.AssetsDefinition]:
    """Return the assets of every group of indexes: one for each stage of the reviews, and one for the levels."""
    assets, names = [], groups.names
    for group, members in groups.members.items():
        parents = _parents(groups, members)
        of_parents = {groups.key(parent, "levels") for parent in parents}
        upstream = of_parents | {names.input(table) for index in members for table in index.reads}
        for stage in STAGES if isinstance(members[0], Methodology) else ():
            # A backfill finds its partitions only along partitioned assets, and the parents' levels are not.
            upstream |= _reviewed_ancestors(groups, parents) if stage == STAGES[0] else set()
            assets.append(_stage_asset(groups, group, stage, upstream, years))
            upstream = {assets[-1].key} | ({names.input("review_overrides")} if stage == "selection" else set())
        if members[0].holds_securities:
            upstream |= {names.input(table) for table in _FOR_LEVELS}
        assets.append(_levels_asset(groups, group, upstream | of_parents, freshness))
    return assets


def _parents(groups: Groups, members: list[Index]) -> list[Index]:
    """Return the parents of these indexes. `SUPPLIED` stands for one that exists only in `holdings`."""
    return [groups.indexes.get(parent, SUPPLIED) for index in members for parent in index.parent_ids()]


def _reviewed_ancestors(groups: Groups, parents: list[Index]) -> set[dg.AssetKey]:
    """Return the keys of the last stage of these parents, or for one without reviews, of its own parents."""
    keys = {groups.key(parent, STAGES[-1]) for parent in parents if isinstance(parent, Methodology)}
    others = _parents(groups, [parent for parent in parents if not isinstance(parent, Methodology)])
    return keys | _reviewed_ancestors(groups, others) if others else keys


def _progress_message(group: str) -> str:
    """Return what the progress line says while a group is calculated."""
    return f"Calculating {_FAMILIES.get(group, 'your own indexes')}"


def _listed_ids(groups: Groups, group: str) -> str:
    """Return the ids of a group's indexes, as text for a description."""
    return first_few([index.index_id for index in groups.members[group]], INDEXES_SHOWN)


def _stage_asset(
    groups: Groups, group: str, stage: str, upstream: set[dg.AssetKey], partitions: dg.PartitionsDefinition
) -> dg.AssetsDefinition:
    """Return the asset for one stage of a group's reviews, partitioned by year."""

    @dg.asset(
        key=groups.names.key(group, stage),
        group_name=groups.names.of(group),
        deps=sorted(upstream),
        description=(
            f"{row_description(stage)} For {_listed_ids(groups, group)}, by the year of the reference date. Each "
            "review is listed under its effective date." + _HOW_TO_READ.get(stage, "")
        ),
        metadata=table_metadata(stage),
        kinds={"duckdb"},
        partitions_def=partitions,
        backfill_policy=IN_ONE_RUN,
    )
    def stage_table(context: dg.AssetExecutionContext, index_run: RunResource) -> dg.Output[None]:
        """Calculate this stage for the group's indexes, and report on each year."""
        with index_run.step(_progress_message(group), groups) as run:
            plan, years = run.plan, [int(year) for year in context.partition_keys]
            members = members_of(plan, groups, group)
            if not (reviewed := [each for each in members if each in plan.year_hashes]):
                return skipped_output(context, groups, {} if members else lacking_in(plan, groups, group))
            index_run.calculate(reviewed, stage, years)
            index_run.reported.add(context.asset_key)
            for year, report in stage_reports(run, reviewed, stage, years).items():
                context.add_asset_metadata(report, partition_key=str(year))
            if run.is_calculated:  # It has also done the stale years outside its own range.
                others = sorted(stale_years_of(plan, reviewed, stage) - set(years))
                report_years(context, run, context.asset_key, reviewed, others)
            return dg.Output(None, data_version=data_version(run, stage, reviewed))

    return stage_table


def _levels_asset(
    groups: Groups, group: str, upstream: set[dg.AssetKey], freshness: dg.FreshnessPolicy | None
) -> dg.AssetsDefinition:
    """Return the asset for a group's levels, divisors and constituents."""

    @dg.asset(
        key=groups.names.key(group, "levels"),
        group_name=groups.names.of(group),
        deps=sorted(upstream),
        description=(
            f"{row_description('levels')} For {_listed_ids(groups, group)}, recalculated whole, with divisors and "
            "constituents. The figures are those of each headline variant."
        ),
        metadata=table_metadata("levels"),
        kinds={"duckdb"},
        backfill_policy=IN_ONE_RUN,
        freshness_policy=freshness,
    )
    def levels(context: dg.AssetExecutionContext, index_run: RunResource) -> dg.Output[None]:
        """Calculate the levels of the group's indexes, and report on them."""
        with index_run.step(_progress_message(group), groups) as run:
            plan, members = run.plan, members_of(run.plan, groups, group)
            index_run.calculate(members, LEVELS)
            index_run.reported.add(context.asset_key)
            skipped = skipped_in(run, groups, group)
            if not (made := [each for each in members if each not in skipped]):
                return skipped_output(context, groups, skipped)
            # Or else the evening's run would make an index look fresh, though its prices have not come.
            is_unchanged = run.is_calculated and set(plan.stale_levels).isdisjoint(members)
            if is_unchanged and context.instance.get_latest_materialization_event(context.asset_key):
                return observation_output(
                    context, {"unchanged": f"Nothing is new. The prices end on {plan.market.last_date}."}
                )
            report = levels_report(run, made) | skip_note(skipped)
            return dg.Output(None, metadata=report, data_version=data_version(run, LEVELS, members))

    return levels
