"""`indexsmith live`."""

import sys
from pathlib import Path

import click

from indexsmith.core.errors import Problem
from indexsmith.pipelines.cli import options
from indexsmith.pipelines.cli.printing import say


@click.command()
@options.home
@click.option(
    "--trades", required=True, type=click.Path(allow_dash=True, path_type=Path), metavar="FILE|-",
    help="CSV of time,security_id,price. A file is replayed at full speed; - follows standard input.",
)  # fmt: skip
@options.indexes
def command(home: Path | None, trades: Path, index_ids: tuple[str, ...]) -> None:
    """Print time,symbol,level for each second of the next trading day."""
    from indexsmith.analysis.live.dissemination import Disseminator
    from indexsmith.analysis.live.indexes import LiveIndexes
    from indexsmith.analysis.live.trades import TradeReader, open_trades, standard_input
    from indexsmith.warehouse.access import reading
    from indexsmith.warehouse.home import Home
    from indexsmith.warehouse.published import data_warnings

    def report(problem: Problem) -> None:
        """Print a problem with a line of trades to standard error."""
        say(str(problem), err=True)

    with reading(Home.at(home)) as db:
        indexes = LiveIndexes(db, index_ids)
        said = [f"{basis}: {', '.join(names)}" for basis, names in indexes.bases.items()]
        say("\n".join([f"Levels for {indexes.date}.", *said, *data_warnings(db, index_ids)]), err=True)

    following = str(trades) == "-"
    lines = standard_input() if following else open_trades(trades)
    disseminator, reader = (
        Disseminator(indexes, sys.stdout),
        TradeReader("standard input" if following else str(trades), indexes.date, report),
    )
    (disseminator.follow if following else disseminator.replay)(lines, reader)
    sys.stdout.flush()
    say(
        f"Trades used: {disseminator.used:,}. Skipped: {disseminator.not_held:,} in nothing held, "
        f"{disseminator.too_early:,} before the open at 09:30:00, {disseminator.too_late:,} after 17:15:00, "
        f"{reader.bad_lines:,} bad.",
        err=True,
    )
