"""`indexsmith run`: the job, in this process, recorded in the home's Dagster instance."""

from collections.abc import Callable

import dagster as dg

from indexsmith.assets.context import RUN_RESOURCE, RunContext
from indexsmith.assets.naming import Groups, Names
from indexsmith.core.errors import IndexsmithError
from indexsmith.methodologies.catalogue import defined_indexes
from indexsmith.operations.deciding import decide
from indexsmith.operations.run import Run
from indexsmith.pipelines.console import failure_reason
from indexsmith.pipelines.instance import open_instance
from indexsmith.pipelines.job import job_definitions
from indexsmith.pipelines.partitions import year_range_tags
from indexsmith.pipelines.resources import JOB, PROCESS_TAG, fail_abandoned_runs, this_process


def execute(run: Run, report_progress: Callable[[str], None]) -> None:
    """Take a run through the job's assets. Raise the reason if it is refused or fails; a hold is no failure."""
    plan, years, names = run.plan, run.plan.years, Names.of_home(run.home)
    # Dagster takes its time over each asset, so the stages that are up to date are left out.
    groups = Groups(defined_indexes(plan.market.settings), names)
    with_stages = {groups.of(plan.known[index_id]) for index_id, _ in plan.stale_years}
    levels = {groups.key(plan.known[index_id], "levels") for index_id in plan.needed}
    whole_groups = map(names.of, ("inputs", *with_stages, "publication"))
    assets = dg.AssetSelection.groups(*whole_groups) | dg.AssetSelection.assets(*levels)
    job = job_definitions(run.home, plan.request, groups, years[0], only=assets).resolve_job_def(names.of(JOB))
    tags = {PROCESS_TAG: this_process(), "indexsmith/source": plan.market.source}
    if job.partitions_def:
        tags |= year_range_tags(min(stale[0] for stale in plan.stale_years.values()), years[-1])
    context = RunContext(lambda: run, report_progress=report_progress)
    with open_instance(run.home) as instance:
        fail_abandoned_runs(instance)
        result = job.execute_in_process(
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            instance=instance,
            resources={RUN_RESOURCE: dg.ResourceDefinition.hardcoded_resource(context)},
            run_id=run.run_id,
            tags=tags,
            raise_on_error=False,
        )
    reason = next((failure_reason(event) for event in result.all_events if event.is_failure), None)
    if run.publication and (reason is None or (run.ruling.held and reason == run.ruling.hold_message())):
        return
    if any(check.blocking and not check.passed for check in result.get_asset_check_evaluations()):
        reason = decide(plan.request, plan.policy, run.audit, ()).refusal or reason
    raise IndexsmithError(reason)
