"""The jobs by which a desk acts from the UI: `run --dry-run`, `--approve` and `--reopen`."""

from dataclasses import replace
from typing import Any

import dagster as dg
from pydantic import Field

from indexsmith.assets.context import RunContext, RunResource
from indexsmith.assets.metadata import table
from indexsmith.assets.naming import Groups
from indexsmith.assets.publication import fail_if_held, publish_and_report
from indexsmith.assets.reports import report_remaining_assets
from indexsmith.core.errors import IndexsmithError
from indexsmith.operations.reasons import checked_reason
from indexsmith.operations.request import LastRun, Request
from indexsmith.operations.run import dry_run
from indexsmith.operations.summaries.outcomes import outcomes
from indexsmith.pipelines.resources import HOME_TAG, PROCESS_TAG, home_tag, this_process
from indexsmith.warehouse.home import Home

_REASON = "Why. It goes on record, with the time and the user that the UI runs as."


class DryRun(dg.Config):
    """The options of the job `dry_run`."""

    indexes: list[str] = Field([], description="The ids of the indexes to try. None of them means all.")
    reopen: list[str] = Field([], description="Sealed reviews to try working out again, each as ID:EFFECTIVE_DATE.")


class Approval(dg.Config):
    """The options of the job `approve`."""

    reason: str = Field(description=_REASON)
    indexes: list[str] = Field([], description="The ids of the indexes to approve. None of them means every hold.")


class Reopening(dg.Config):
    """The options of the job `reopen`."""

    index: str = Field(description="The id of the index.")
    effective_date: str = Field(description='That of its sealed review, in quotes: "2025-04-04".')
    reason: str = Field(description=_REASON)


def action_jobs(home: Home, request: Request, groups: Groups) -> list[dg.JobDefinition]:
    """Return the jobs `dry_run`, `approve` and `reopen` of a home."""
    names = groups.names

    def for_only(indexes: list[str]) -> Request:
        """Return the home's request, limited to these indexes if any are given."""
        return replace(request, indexes=tuple(indexes) or request.indexes)

    def publish_with(context: dg.OpExecutionContext, index_run: RunContext, asked: Request) -> None:
        """Calculate, audit and publish with an approval. Fail if an index is still held."""
        with index_run.step("Publishing") as run:
            run.request = replace(asked, approve=checked_reason(asked.approve or ""))
            run.calculate()
            report_remaining_assets(context, index_run, groups)
            index_run.audit()
            report = publish_and_report(context, run)
            if last := LastRun.of(home):  # Or else the daemon would go on with these indexes alone.
                replace(last, request=request).save(home)
        context.log_event(dg.AssetMaterialization(names.key("publication", "publish"), metadata=report))
        fail_if_held(run, groups)

    @dg.op(name=names.of("try_out"))
    def try_out(context: dg.OpExecutionContext, config: DryRun) -> dg.Output[None]:
        """Say what a run would publish, restate and hold, and write nothing."""
        context.instance.add_run_tags(context.run.run_id, {PROCESS_TAG: this_process()})
        asked = replace(
            for_only(config.indexes), reopen=tuple(config.reopen), approve="a dry run" if config.reopen else None
        )
        try:
            run = dry_run(home, asked, context.log.debug)
            if (ruling := run.ruling).refusal:
                raise IndexsmithError(ruling.refusal)
        except IndexsmithError as error:
            raise dg.Failure(str(error), allow_retries=False) from None
        said = [*ruling.changes("would be"), *([f"Would be {ruling.hold_message()}"] if ruling.held else [])]
        report: dict[str, Any] = {"dry run": "Nothing was written.", "would be held": len(ruling.held)}
        report |= table("would be", outcomes(run.plan, run.results.skipped, ruling))
        context.log.info("\n".join(said)[-20_000:])
        return dg.Output(None, metadata=report)

    @dg.op(name=names.of("publish_approved"))
    def publish_approved(context: dg.OpExecutionContext, config: Approval, index_run: RunResource) -> None:
        """Publish the held indexes, with the reason on record."""
        publish_with(context, index_run, replace(for_only(config.indexes), approve=config.reason))

    @dg.op(name=names.of("publish_reopened"))
    def publish_reopened(context: dg.OpExecutionContext, config: Reopening, index_run: RunResource) -> None:
        """Work one sealed review out again, and publish its index."""
        review = f"{config.index}:{config.effective_date}"
        # An approval covers every hold of its run, so the run is for this index alone.
        publish_with(context, index_run, replace(for_only([config.index]), approve=config.reason, reopen=(review,)))

    def job(name: str, op: dg.OpDefinition, description: str, tags: dict[str, str]) -> dg.JobDefinition:
        """Return a job of one op, whose config is the op's own."""

        def to_the_op(config: dict[str, Any]) -> dict[str, Any]:
            """Return the job's config, nested as Dagster wants it for the op."""
            return {"ops": {op.name: {"config": config}}}

        return dg.GraphDefinition(names.of(name), node_defs=[op]).to_job(
            description=description, run_tags=tags, config=dg.ConfigMapping(to_the_op, op.config_schema.as_field())
        )

    writes = {HOME_TAG: home_tag(home)}
    return [
        job("dry_run", try_out, "Say what would be published, restated and held. Write nothing.", {}),
        job("approve", publish_approved, "Publish what is held, and put the reason on record.", writes),
        job("reopen", publish_reopened, "Work a sealed review out again, and issue a revision notice.", writes),
    ]
