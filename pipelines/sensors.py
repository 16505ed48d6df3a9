"""The sensors that watch the input files and the deadline, and the one that raises the alarm."""

import datetime as dt
import json
import time
from typing import Any

import dagster as dg
from dagster._core.launcher import WorkerStatus

from indexsmith.core.errors import IndexsmithError
from indexsmith.inputs.settings import read_settings
from indexsmith.operations.alerts import alert_if_late, alert_of_run, day_due
from indexsmith.operations.request import LastRun, Request
from indexsmith.pipelines.console import failure_reason
from indexsmith.pipelines.partitions import catch_up_tags
from indexsmith.pipelines.resources import HOME_TAG, fail_abandoned_runs, home_tag
from indexsmith.warehouse.home import Home

QUIET_SECONDS = 5
RETRY_SECONDS = (0, 300, 1800)
"""The wait before each try on the same files. A run can fail for a passing reason, such as an open notebook."""
_BUSY = [dg.DagsterRunStatus.QUEUED, dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]


def input_sensor(job: Any, home: Home, request: Request, first_year: int) -> dg.SensorDefinition:
    """Return the sensor that starts a run when the input files have changed, and tries again if it fails."""

    @dg.sensor(job=job, minimum_interval_seconds=QUIET_SECONDS, default_status=dg.DefaultSensorStatus.RUNNING)
    def input_files_changed(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Starts a run when the input files differ from those last published, and have stopped changing."""
        fail_abandoned_runs(context.instance)
        _fail_runs_without_a_worker(context.instance, home)
        files_hash, last, now = request.files_hash(), LastRun.of(home), time.time()
        if last and last.files_hash == files_hash:
            return dg.SkipReason("The input files are those that were last published.")
        seen, since, tries = json.loads(context.cursor or "[null, 0, 0]")
        if seen != files_hash:
            context.update_cursor(json.dumps([files_hash, now, 0]))
            return dg.SkipReason("The input files have changed. Waiting for them to stop changing.")
        if context.instance.get_runs(dg.RunsFilter(statuses=_BUSY, tags={HOME_TAG: home_tag(home)}), limit=1):
            return dg.SkipReason("Waiting for the run in progress.")
        if tries == len(RETRY_SECONDS):
            return dg.SkipReason(f"{tries} runs on these files have failed. Waiting for the files to change.")
        if now - since < max(RETRY_SECONDS[tries], QUIET_SECONDS - 1):
            return dg.SkipReason(
                "The last run failed, and will be tried again." if tries else "Waiting for the files to settle."
            )
        context.update_cursor(json.dumps([files_hash, now, tries + 1]))
        return dg.RunRequest(tags=catch_up_tags(home, request, first_year))

    return input_files_changed


def _fail_runs_without_a_worker(instance: dg.DagsterInstance, home: Home) -> None:
    """Mark as failed each of a home's runs whose worker was lost while it was starting.

    Dagster's own monitor asks only about runs that have started, and a worker may be lost while it loads one.
    """
    starting = dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTING], tags={HOME_TAG: home_tag(home)})
    for run in instance.get_runs(starting) if instance.run_launcher.supports_check_run_worker_health else ():
        if (health := instance.run_launcher.check_run_worker_health(run)).status == WorkerStatus.FAILED:
            instance.report_run_failed(run, f"{health.msg} The last publication stands.")


def alert_on_failure(home: Home) -> dg.SensorDefinition:
    """Return the sensor that raises the alert when one of a home's runs fails."""

    @dg.run_failure_sensor(
        monitor_all_code_locations=True, minimum_interval_seconds=15, default_status=dg.DefaultSensorStatus.RUNNING
    )
    def run_failed(context: dg.RunFailureSensorContext) -> None:
        """Adds the reason to failures.log in the home, and hands it to the command in INDEXSMITH_ON_FAILURE."""
        if context.dagster_run.tags.get(HOME_TAG) == home_tag(home):
            [event, *_] = context.get_step_failure_events() or [context.failure_event]
            alert_of_run(home, context.dagster_run.run_id, failure_reason(event))

    return run_failed


def deadline_sensor(home: Home, request: Request) -> dg.SensorDefinition:
    """Return the sensor that raises the alert when a launched index has no close by the deadline."""

    @dg.sensor(minimum_interval_seconds=30, default_status=dg.DefaultSensorStatus.RUNNING)
    def close_is_late(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Raises the alert, once, if a launched index has no close by the deadline of a trading day."""
        if not home.snapshot.exists() and not LastRun.of(home):  # Reading would wait for the first run to end.
            return dg.SkipReason("Nothing has been published.")
        try:
            due = day_due(read_settings(request.data), dt.datetime.now(dt.UTC))
            late = alert_if_late(home, due)
        except IndexsmithError as error:
            return dg.SkipReason(str(error))
        return dg.SkipReason(f"No close for {due}: {', '.join(late)}." if late else f"No launched index lacks {due}.")

    return close_is_late
