"""`indexsmith restore`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from indexsmith.core.wording import counted, option_words
from indexsmith.pipelines.cli import options
from indexsmith.pipelines.cli.printing import say

if TYPE_CHECKING:
    from indexsmith.operations.restoring import Restored


@click.command()
@options.home
@click.option(
    "--from", "source", type=options.PATH, metavar="SNAPSHOT", help="A backup. Default: the home's own snapshot.duckdb."
)
def command(home: Path | None, source: Path | None) -> None:
    """Put a snapshot in the place of the warehouse.

    The snapshot is checked first, and whatever it replaces is kept in the home's folder set-aside. The published files
    are not touched. For one shard, give its folder as --home.
    """
    from indexsmith.operations.restoring import restore
    from indexsmith.warehouse.home import Home

    for restored in restore(Home.at(home), source):
        _print_restored(restored)


def _print_restored(restored: "Restored") -> None:
    """Print what was restored, what was kept aside, and which runs, days and launches the snapshot lacks."""
    contents = restored.contents
    closes = f", with closes up to {max(contents.data_to.values())}" if contents.data_to else ""
    say(f"Restored {restored.home.warehouse} from {restored.source}: {counted(len(contents.runs), 'run')}{closes}.")
    for path in restored.kept:
        say(f"Kept what it replaced as {path}")
    if restored.newer_runs:
        say("Runs that are newer than it, and no longer in the history:", fg="yellow")
        for run_id, moment in restored.newer_runs.items():
            say(f"  {run_id}  {moment:%Y-%m-%d %H:%M:%S} UTC")
    if restored.newer_days:
        say(f"Published days that are newer than it: {', '.join(map(str, restored.newer_days))}", fg="yellow")
    if restored.newer_runs or restored.newer_days:
        say("Run again to catch up. A level that then differs from a published file is a restatement.")
    else:
        say("No run or published day is newer than it.")
    if restored.lost_launches:
        again = option_words("--home", [restored.home.root.path])
        say(
            f"It is from before the launch of {', '.join(restored.lost_launches)}. Do `indexsmith launch{again}` "
            "before the next run, or nothing will be held.",
            fg="red",
        )
