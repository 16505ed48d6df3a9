"""`indexsmith report`."""

from pathlib import Path

import click

from indexsmith.pipelines.cli import options
from indexsmith.pipelines.cli.printing import say


@click.command()
@options.home
@options.out
def command(home: Path | None, out: Path) -> None:
    """Write a factsheet for each index, as a site that opens offline."""
    from indexsmith.analysis.report.site import write_site
    from indexsmith.warehouse.access import reading
    from indexsmith.warehouse.home import Home
    from indexsmith.warehouse.published import data_warnings

    with reading(Home.at(home)) as db:
        overview = write_site(db, out.expanduser())
        for notice in data_warnings(db):
            say(notice, fg="yellow")
    say(f"Open the factsheets at {overview.resolve().as_uri()}")
