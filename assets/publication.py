"""The findings, and the publication that waits for their checks."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

import dagster as dg

from indexsmith.analysis.addresses import data_docs_address, factsheet_address
from indexsmith.assets.checks import check_result
from indexsmith.assets.context import IN_ONE_RUN, RunResource
from indexsmith.assets.metadata import Metadata, paragraphs, table
from indexsmith.assets.naming import Groups
from indexsmith.assets.reports import report_remaining_assets
from indexsmith.assets.skipping import wipe_skipped_groups
from indexsmith.assets.tables import row_description, table_metadata
from indexsmith.audits.output_audits import OUTPUT_AUDITS
from indexsmith.methodologies.events import events_of
from indexsmith.operations.run import Run
from indexsmith.operations.summaries.checks import output_failures
from indexsmith.operations.summaries.outcomes import event_results, outcomes

EVENT_TAG = "indexsmith/event"
EVENT_DATE_TAG = "indexsmith/event_date"


def publication_assets(groups: Groups) -> list[dg.AssetsDefinition]:
    """Return the two last assets: the audited findings, and the publication."""
    names = groups.names
    findings_key = names.key("publication", "findings")

    @dg.asset(
        key=findings_key,
        group_name=names.of("publication"),
        deps=[names.key(group, "levels") for group in groups.members],
        description=f"{row_description('findings')} Its checks hold the working tables to their invariants.",
        metadata=table_metadata("findings"),
        kinds={"duckdb", "greatexpectations"},
        check_specs=[
            dg.AssetCheckSpec(name, asset=findings_key, description=each.description, blocking=True)
            for name, each in OUTPUT_AUDITS.items()
        ],
        backfill_policy=IN_ONE_RUN,
    )
    def findings(context: dg.AssetExecutionContext, index_run: RunResource) -> dg.MaterializeResult:
        """Audit the results, and report the findings and the checks on the output."""
        with index_run.step("Auditing", groups) as run:
            index_run.calculate()
            report_remaining_assets(
                context, index_run, groups
            )  # An index defined since these assets were loaded has none.
            result = index_run.audit()
        checks = [
            check_result(run, dg.AssetCheckKey(findings_key, name), verdict, output_failures(verdict), stops=True)
            for name in OUTPUT_AUDITS
            for verdict in [result.outputs[name]]
        ]
        metadata: Metadata = {
            "dagster/row_count": len(result.findings),
            "by_kind": {kind: int(count) for kind, count in result.findings["kind"].value_counts().items()},
            "data_docs": dg.MetadataValue.url(data_docs_address(run.home)),
        }
        return dg.MaterializeResult(metadata=metadata, check_results=checks)

    @dg.asset(
        key=names.key("publication", "publish"),
        group_name=names.of("publication"),
        deps=[findings_key],
        description=(
            "What readers see: the tables, replaced in one transaction, then the day's files and any correction."
        ),
        metadata={"dagster/table_name": "main.levels"},
        kinds={"duckdb"},
        op_tags={"dagster/priority": "-2"},
        backfill_policy=IN_ONE_RUN,
    )
    def published(context: dg.AssetExecutionContext, index_run: RunResource) -> Iterator[dg.MaterializeResult]:
        """Publish what may be published, report on it, and then fail if an index is held."""
        with index_run.step("Publishing", groups) as run:
            index_run.audit()
            report = publish_and_report(context, run)
            wipe_skipped_groups(context, run, groups)
        yield dg.MaterializeResult(metadata=report)
        fail_if_held(run, groups)

    return [findings, published]


def publish_and_report(context: Any, run: Run) -> Metadata:
    """Publish what the run's ruling allows, and return what came of it as Dagster's metadata."""
    done, plan, ruling = run.publish(), run.plan, run.ruling
    return {
        **_event_report(context, run),
        "last_date": str(plan.market.last_date),
        "indexes published": len(done.index_ids),
        "indexes restated": sum(bool(each.restated) for each in ruling.publish.values()),
        "indexes held": len(ruling.held),
        "indexes skipped": len(run.results.skipped),
        **table("outcomes", outcomes(plan, run.results.skipped, ruling)),
        **({"approved for": plan.request.approve} if plan.request.approve else {}),
        **{name: value for name, value in vars(done).items() if name != "index_ids"},
        "factsheets": dg.MetadataValue.url(factsheet_address(run.home)),
        "files": dg.MetadataValue.path(run.home.published),
        "source": plan.market.source,
    }


def fail_if_held(run: Run, groups: Groups) -> None:
    """Fail the Dagster step if the run held an index, and say how to approve it from the UI."""
    if run.ruling.held:
        ways = f"Launch the job {groups.names.of('dry_run')}, and then {groups.names.of('approve')} if it is right."
        raise dg.Failure(run.ruling.hold_message(), {"from the UI": ways}, allow_retries=False)


def _event_report(context: Any, run: Run) -> Metadata:
    """Return metadata on the calendar event for which a schedule started the run, or nothing for another run."""
    tags = context.run.tags
    if EVENT_DATE_TAG not in tags:
        return {}
    if not (event := next((each for each in events_of(run.plan.known) if each.name == tags.get(EVENT_TAG)), None)):
        return {}
    day = dt.date.fromisoformat(tags[EVENT_DATE_TAG])
    results = event_results(run.db, run.plan, run.histories, run.ruling, event, day)
    return {
        "event": f"{event.name} on {day}",
        **paragraphs(results, "index"),
        "next event": str(event.next_date(day + dt.timedelta(days=1), run.plan.market.settings.closures)),
    }
