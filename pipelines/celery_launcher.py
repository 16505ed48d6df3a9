"""Dagster's Celery run launcher, able to tell that a worker is gone.

Celery has the task of a killed worker as started for ever, and Dagster takes its word for that. Nor can the worker be
asked, since one that is finishing its run after SIGTERM does not answer. So each keeps renewing a key in Redis.
"""

import time
import warnings
from contextlib import suppress
from threading import Thread

import dagster as dg
from dagster._core.launcher import CheckRunHealthResult, LaunchRunContext, WorkerStatus
from dagster_celery.launcher import CeleryRunLauncher
from dagster_celery.tags import DAGSTER_CELERY_TASK_ID_TAG
from kombu.exceptions import OperationalError
from redis import Redis, RedisError

from indexsmith.core.errors import IndexsmithError

_ALIVE = "indexsmith/alive/{}"
_RENEW_SECONDS, _EXPIRY_SECONDS = 3, 20

# Dagster registers its task again at each launch.
warnings.filterwarnings("ignore", "Task name 'execute_job' is already registered")


class WatchfulCeleryLauncher(CeleryRunLauncher):
    """A Celery run launcher that fails a run if Redis is down or its worker is gone."""

    def launch_run(self, context: LaunchRunContext) -> None:
        """Send a run to the workers, or fail it with the reason if Redis cannot be reached."""
        # A second try must see the input as it is by then. What the first had finished is not calculated again.
        self._instance.add_run_tags(context.dagster_run.run_id, {"dagster/retry_strategy": "ALL_STEPS"})
        try:
            self.require_broker()
        except IndexsmithError as error:  # If it were raised, the alert would not give the reason.
            self._instance.report_run_failed(context.dagster_run, str(error))
        else:
            super().launch_run(context)

    def check_run_worker_health(self, run: dg.DagsterRun) -> CheckRunHealthResult:
        """Return the health of a run's worker, which has failed if its key in Redis has expired.

        A worker that is only slow is given up too. That is safe, since the next run waits for the shard's lock.
        """
        before = self._instance.get_run_by_id(run.parent_run_id) if run.parent_run_id else None
        inherited = before.tags.get(DAGSTER_CELERY_TASK_ID_TAG) if before else None
        if not (task_id := run.tags.get(DAGSTER_CELERY_TASK_ID_TAG)) or task_id == inherited:
            return CheckRunHealthResult(WorkerStatus.RUNNING)  # It is being sent, or was started without Celery.
        health = super().check_run_worker_health(run)
        worker = self._worker_of(task_id) if health.status == WorkerStatus.RUNNING else None
        if worker and not self.celery.backend.client.exists(_ALIVE.format(worker)):
            return CheckRunHealthResult(WorkerStatus.FAILED, f"The worker {worker} is gone.")
        return health

    def get_run_worker_debug_info(self, run: dg.DagsterRun, include_container_logs: bool | None = True) -> None:
        """Return nothing. Dagster's own would say, in the alert, that the lost task is still going."""

    def keep_alive(self, worker: str) -> None:
        """Keep renewing a worker's key in Redis, from another thread, for as long as this process lives."""
        redis = Redis.from_url(str(self.backend), socket_timeout=_EXPIRY_SECONDS)

        def renew() -> None:
            """Set the worker's key again, with a new expiry."""
            with suppress(RedisError):
                redis.set(_ALIVE.format(worker), 1, ex=_EXPIRY_SECONDS)

        def renew_for_ever() -> None:
            """Renew the worker's key every few seconds."""
            while True:
                time.sleep(_RENEW_SECONDS)
                renew()

        renew()
        Thread(target=renew_for_ever, daemon=True).start()

    def require_broker(self) -> None:
        """Raise `IndexsmithError` if Redis cannot be reached."""
        try:
            with self.celery.connection() as connection:
                connection.ensure_connection(max_retries=2)
        except (OperationalError, KeyError, ValueError) as error:
            raise IndexsmithError(
                f"Redis could not be used: {str(error).rstrip('.')}. Check its address, and that it is up"
            ) from None

    def _worker_of(self, task_id: str) -> str | None:
        """Return the name of the worker that is running a task, or None if the task is not running."""
        task = self.celery.backend.get_task_meta(task_id)
        return task["result"]["hostname"] if task["status"] == "STARTED" else None
