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
    from indexsmith.analysis.live.book import Book
    from indexsmith.analysis.live.ticker import Ticker
    from indexsmith.analysis.live.trades import TradeReader, open_trades, standard_input
    from indexsmith.warehouse.access import reading
    from indexsmith.warehouse.home import Home
    from indexsmith.warehouse.published import data_warnings

    def report(problem: Problem) -> None:
        say(str(problem), err=True)

    with reading(Home.at(home)) as db:
        book = Book(db, index_ids)
        said = [f"{basis}: {', '.join(names)}" for basis, names in book.bases.items()]
        say("\n".join([f"Levels for {book.date}.", *said, *data_warnings(db, index_ids)]), err=True)

    following = str(trades) == "-"
    lines = standard_input() if following else open_trades(trades)
    ticker, reader = (
        Ticker(book, sys.stdout),
        TradeReader("standard input" if following else str(trades), book.date, report),
    )
    (ticker.follow if following else ticker.replay)(lines, reader)
    sys.stdout.flush()
    say(
        f"Trades used: {ticker.used:,}. Skipped: {ticker.not_held:,} in nothing held, {ticker.too_early:,} before the "
        f"open at 09:30:00, {ticker.too_late:,} after 17:15:00, {reader.bad_lines:,} bad.",
        err=True,
    )
