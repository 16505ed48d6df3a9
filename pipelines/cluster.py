"""A Dagster instance on PostgreSQL whose runs go through Redis to Celery workers, and those workers."""

import os
import re
import socket
import uuid
from importlib.util import find_spec
from pathlib import Path

from indexsmith.core.errors import IndexsmithError
from indexsmith.operations.request import Request
from indexsmith.pipelines.instance import QUIET_SETTINGS, instance_errors_as_messages, write_once, write_workspace
from indexsmith.pipelines.resources import HOME_TAG
from indexsmith.warehouse.home import Home

POSTGRES_VARIABLE = "DAGSTER_POSTGRES_URL"
REDIS_VARIABLE = "INDEXSMITH_REDIS_URL"
_ADDRESSES = {
    POSTGRES_VARIABLE: "postgresql://user:password@host/database",
    REDIS_VARIABLE: "redis://:password@host:6379/0",
}
_SETTINGS = f"""\
# Dagster's settings for this home's cluster. indexsmith writes this file once, and keeps your changes.
storage:
  postgres:
    postgres_url:
      env: {POSTGRES_VARIABLE}

run_launcher:
  module: indexsmith.pipelines.celery_launcher
  class: WatchfulCeleryLauncher
  config:
    broker:
      env: {REDIS_VARIABLE}
    backend:
      env: {REDIS_VARIABLE}

# DuckDB has one writer, so the runs of each shard take turns.
concurrency:
  runs:
    max_concurrent_runs: -1
    tag_concurrency_limits:
      - key: {HOME_TAG}
        value:
          applyLimitPerUniqueValue: true
        limit: 1

# Or each shard's run would wait for those of the shards before it to be set up.
sensors:
  use_threads: true
  num_workers: 8

run_monitoring:
  enabled: true
  poll_interval_seconds: 15
  start_timeout_seconds: 3600  # A run is starting for as long as it waits for a free worker.
  max_runtime_seconds: 7200

# For a run whose worker was lost. Input that was refused would only be refused again.
run_retries:
  enabled: true
  max_retries: 2
  retry_on_asset_or_op_failure: false

{QUIET_SETTINGS}"""


def require_cluster_extra() -> None:
    """Refuse to go on unless the packages of the `cluster` extra are installed."""
    if not all(map(find_spec, ("dagster_celery", "dagster_postgres", "redis"))):
        raise IndexsmithError(
            "a cluster needs the extra: in the folder that indexsmith was installed from, do `pip install '.[cluster]'`"
        )


def write_cluster(home: Home, request: Request) -> Path:
    """Write a cluster's Dagster settings, unless they exist, and its workspace. Return the workspace's path."""
    write_once(home.cluster / "dagster.yaml", _SETTINGS)
    return write_workspace(home.cluster, home, request)


def run_worker(home: Home) -> None:
    """Run a Celery worker for a home's cluster, until it is stopped.

    Each run has a new process, which loads the latest settings and gives its memory back.
    """
    require_cluster_extra()
    if not (home.cluster / "dagster.yaml").exists():
        raise IndexsmithError(f"{home.path} has no cluster. Do `indexsmith cluster` first, or give the right --home")
    for name, example in _ADDRESSES.items():
        if not re.match(rf"{example[:5]}\S*://", os.environ.get(name, "")):
            raise IndexsmithError(f"set {name} to the server's address, written as {example}")
    import dagster as dg
    from dagster_celery.tasks import create_execute_job_task

    from indexsmith.pipelines.celery_launcher import WatchfulCeleryLauncher

    os.environ["DAGSTER_HOME"] = str(home.cluster)
    os.chdir(home.cluster)  # Celery imports from its working directory, and this one holds none of the user's code.
    with instance_errors_as_messages(home.cluster), dg.DagsterInstance.from_config(str(home.cluster)) as instance:
        if not isinstance(launcher := instance.run_launcher, WatchfulCeleryLauncher):
            raise IndexsmithError(
                f"{home.cluster / 'dagster.yaml'} names another run launcher. Delete it, and do `indexsmith cluster`"
            )
    launcher.require_broker()
    create_execute_job_task(app := launcher.celery)
    # With prefetching, a busy worker would keep a second shard from an idle one.
    app.conf.update(worker_disable_prefetch=True, worker_max_tasks_per_child=1)
    # A container that starts again has the same host name and process id.
    launcher.keep_alive(name := f"{uuid.uuid4().hex[:8]}@{socket.gethostname()}")
    options = ["--concurrency=1", f"--queues={launcher.default_queue}", "--without-gossip", "--without-mingle"]
    print(f"Worker {name} is waiting for the runs of {home.path}.", flush=True)
    app.worker_main(["--quiet", "worker", f"--hostname={name}", *options])
