"""`indexsmith worker`."""

from pathlib import Path

import click

from indexsmith.pipelines.cli import options


@click.command()
@options.home
def command(home: Path | None) -> None:
    """Start a Celery worker, which takes one shard's run at a time.

    Do `indexsmith cluster` first. SIGTERM stops it once its run has ended. Ctrl+C interrupts the run too.
    """
    from indexsmith.pipelines.cluster import run_worker
    from indexsmith.warehouse.home import Home

    run_worker(Home.at(home).root)
