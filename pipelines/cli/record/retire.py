"""`indexsmith retire`."""

from pathlib import Path

import click

from indexsmith.pipelines.cli import options
from indexsmith.pipelines.cli.printing import say


@click.command()
@click.argument("index_id", metavar="ID")
@options.home
@options.approve
def command(index_id: str, home: Path | None, approve: str | None) -> None:
    """Delete an out-of-date index from the warehouse.

    For an index that you have renamed or stopped defining, not for one that is only held. Its published files and
    restatements are kept.
    """
    from indexsmith.operations.publishing.retiring import retire
    from indexsmith.warehouse.home import Home

    retire(Home.at(home), index_id, approve)
    say(f"{index_id} is retired.")
