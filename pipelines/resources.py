"""The warehouse, and the run that holds it open from the first asset to the last."""

import os
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import dagster as dg
import psutil
from dagster_duckdb import DuckDBResource

from indexsmith.assets.context import RunContext
from indexsmith.audits.auditor import Auditor
from indexsmith.core.trading_days import as_date
from indexsmith.operations.alerts import alert
from indexsmith.operations.hashes import hash_of
from indexsmith.operations.reasons import checked_reason
from indexsmith.operations.record.launching import utc_now
from indexsmith.operations.request import Request
from indexsmith.operations.run import Run
from indexsmith.warehouse.access import Connection, print_warning, writing
from indexsmith.warehouse.home import Home

JOB = "publish_indexes"
CATCH_UP_TAG = "indexsmith/catch_up"
PROCESS_TAG = "indexsmith/process"
HOME_TAG = "indexsmith/home"


class Warehouse(DuckDBResource):
    """The warehouse as a Dagster resource. It takes turns with other runs, says who it waits for, and always closes."""

    @staticmethod
    def of(home: Home) -> "Warehouse":
        """Return the resource for a home's warehouse."""
        return Warehouse(database=str(home.warehouse))

    @property
    def home(self) -> Home:
        """Return the home that the warehouse is in."""
        return Home(Path(self.database).parent)

    @contextmanager
    def get_connection(self, show: Callable[[str], None] = print_warning) -> Iterator[Connection]:
        """Yield the connection for writing. A warning about the snapshot goes to `show`, and out as an alert."""

        def warn(warning: str) -> None:
            """Show a warning about the snapshot, and send it as an alert."""
            show(warning)
            alert(self.home, f"needs a look at its snapshot, as of {utc_now():%Y-%m-%d %H:%M:%S} UTC,", warning)

        with writing(self.home, self.connection_config, warn) as db:
            yield db


class IndexRun(dg.ConfigurableResource[RunContext]):
    """The options of `indexsmith run`, which the launchpad can change."""

    warehouse: dg.ResourceDependency[Warehouse]
    data: list[str]
    indexes: list[str]
    as_of: str | None = None
    strict: bool = False
    rebuild: bool = False
    approve: str | None = None
    reopen: list[str] = []  # noqa: RUF012
    expect: str | None = None

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[RunContext]:
        """Tag the Dagster run with its process and home, and yield the context that its steps share."""
        assert context.run and context.instance
        context.instance.add_run_tags(
            context.run.run_id, {PROCESS_TAG: this_process(), HOME_TAG: home_tag(self.warehouse.home)}
        )
        # The launchpad may leave a job's tags off.
        is_backfill = CATCH_UP_TAG not in context.run.tags and not context.run.job_name.startswith(JOB)
        run_id, show = context.run.run_id, context.log.warning if context.log else print_warning
        with ExitStack() as stack:
            # It is opened by the first step, because Dagster would bury an error from here in a stack trace.
            yield RunContext(lambda: self._open(stack, run_id, show), is_backfill)

    def _open(self, stack: ExitStack, run_id: str, show: Callable[[str], None]) -> Run:
        """Return the run, with its warehouse and its auditor open until `stack` closes."""
        as_of, expect = (
            as_date(day, name) if day else None for name, day in (("as_of", self.as_of), ("expect", self.expect))
        )
        data, indexes = tuple(map(Path, self.data)), tuple(self.indexes)
        approve = checked_reason(self.approve) if self.approve else None
        request = Request(data, indexes, as_of, self.strict, self.rebuild, approve, tuple(self.reopen), expect)
        auditor = stack.enter_context(Auditor(self.warehouse.home.data_docs))
        db = stack.enter_context(self.warehouse.get_connection(show))
        auditor.warm_up()
        return Run(self.warehouse.home, db, auditor, request, run_id)


def home_tag(home: Home) -> str:
    """Return the value of the tag by which a home's sensors know its runs among those of others."""
    return hash_of(str(home.path.resolve()))


def this_process() -> str:
    """Return this process's host, id and start time, by which a later run can tell whether it has ended."""
    return f"{socket.gethostname()} {os.getpid()} {psutil.Process().create_time():.0f}"


def fail_abandoned_runs(instance: dg.DagsterInstance) -> None:
    """Mark as failed each unfinished Dagster run whose process has ended.

    A killed run stays "started" for ever, and would keep every later one waiting in the queue.
    """
    unfinished = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
    for run in instance.get_runs(dg.RunsFilter(statuses=unfinished)):
        # A Celery worker is asked instead, since two containers may have one host name.
        is_ours = PROCESS_TAG in run.tags and "dagster-celery/task_id" not in run.tags
        if is_ours and _has_ended(*run.tags[PROCESS_TAG].rsplit(" ", 2)):
            instance.report_run_failed(run, "Its process was killed. The last publication stands.")


def _has_ended(host: str, pid: str, started: str) -> bool:
    """Return whether a process has ended. One on another host is taken to be still running."""
    if host != socket.gethostname():
        return False
    try:
        process = psutil.Process(int(pid))
        return process.status() == psutil.STATUS_ZOMBIE or abs(process.create_time() - float(started)) > 5
    except psutil.NoSuchProcess:
        return True
