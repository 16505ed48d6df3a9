"""`indexsmith import`."""

import datetime as dt
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from indexsmith.core.wording import counted, option_words
from indexsmith.pipelines.cli import options
from indexsmith.pipelines.cli.printing import say

if TYPE_CHECKING:
    from indexsmith.sources.prices.price_history import PriceHistory

_MOST_LISTED = 40
_PRICE_TABLES = ("prices", "corporate_actions", "price_series")


@click.command("import")
@click.argument("sources", metavar="FILE_OR_DIR...", nargs=-1, required=True, type=options.PATH)
@click.option("--out", required=True, metavar="DIR", type=options.PATH, help="The data folder to add to.")
@click.option("--index", "index_id", metavar="ID", help="The index whose baskets a fund's holdings become.")
@click.option("--universe", metavar="NAME", help="The universe that lists of members, or a fund's holdings, belong to.")
@click.option("--date", type=options.DATE, help="The day of holdings, members or listings that name none.")
@click.option(
    "--security", metavar="ID", help="The ticker of files that name none; or a new name for their one ticker."
)
@click.option(
    "--adjustment",
    type=click.Choice(["as_traded", "split_adjusted", "fully_adjusted"]),
    help="How the closes are adjusted, where the layout does not tell.",
)
@click.option(
    "--adjusted-to",
    metavar="DATE",
    type=click.DateTime(["%Y-%m-%d"]),
    help="The day on which adjusted files were downloaded.",
)
@click.option("--replace", is_flag=True, help="Replace these securities' closes, dividends and splits in the folder.")
@click.option("--date-order", type=click.Choice(["day_first", "month_first", "year_first"]), help="If it is ambiguous.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, if it is ambiguous.")
@click.option("--encoding", metavar="NAME", help="Of text that is neither Unicode nor Windows-1252.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook to read.")
def command(
    sources: tuple[Path, ...],
    out: Path,
    index_id: str | None,
    universe: str | None,
    date: dt.date | None,
    security: str | None,
    adjustment: str | None,
    adjusted_to: dt.datetime | None,
    replace: bool,
    date_order: str | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
) -> None:
    """Turn downloads into input tables.

    Any mix is recognised by its content: prices from Yahoo, Stooq, Nasdaq.com, Tiingo and others; the SEC's company
    facts, ticker lists and submissions; funds' holdings; listings; lists of members and of ticker changes; and rates
    from FRED, the ECB and the New York Fed. Importing again into the same folder merges.
    """
    from indexsmith.files.read_options import ReadOptions, is_encoding
    from indexsmith.sources.importing import import_downloads
    from indexsmith.sources.prices.downloads import ImportOptions

    for option, name in {"--security": security, "--index": index_id, "--universe": universe}.items():
        if name is not None and not (name.strip() and name.isprintable()):
            raise click.BadParameter("must be a name, such as AAPL or NQUS500LC", param_hint=option)
    if index_id and universe:
        raise click.UsageError("give --index or --universe, not both")
    if encoding and not is_encoding(encoding):
        raise click.BadParameter("must be a text encoding, such as cp1251", param_hint="--encoding")
    declared = ImportOptions(
        security and security.strip(),
        adjustment,
        adjusted_to.date() if adjusted_to else None,
        ReadOptions(date_order, decimal, encoding, sheet, section=None),
        index_id and index_id.strip(),
        universe and " ".join(universe.upper().split()),
        date,
    )
    imported = import_downloads(sources, out, declared, replace, _with_progress)

    lines = [(history.security_id, _summary(history)) for history in imported.histories[:_MOST_LISTED]]
    if (more := len(imported.histories) - _MOST_LISTED) > 0:
        lines.append(("...", f"and {more:,} more, which price_series lists"))
    lines += [(name, counted(rows, "row")) for name, rows in imported.tables.items() if name not in _PRICE_TABLES]
    say(f"{out} now has:")
    for subject, summary in lines:
        say(f"  {subject:<{max(len(each) for each, _ in lines)}}  {summary}")
    say("".join(f"\n{note}" for note in imported.notes))
    priced = any(len(history.closes) for history in imported.histories)
    say(f"\nNext: indexsmith {'run' if priced else 'check'}{option_words('--data', [out])}")


def _with_progress(files: list[Path]) -> Iterator[Path]:
    """Yield each file, with a progress bar if there is a terminal."""
    with click.progressbar(files, label="Reading", file=sys.stderr, hidden=not sys.stderr.isatty()) as bar:
        yield from bar


def _summary(history: "PriceHistory") -> str:
    """Return a line on one security's imported prices: its closes, its actions, their adjustment and their vendors."""
    from indexsmith.sources.prices.price_history import adjustment_text

    days = history.closes.index
    closes = f"{counted(len(days), 'close')} from {days[0].date()} to {days[-1].date()}" if len(days) else "no closes"
    basis = adjustment_text(history.adjustment) + (f" to {history.adjusted_to.date()}" if history.adjusted_to else "")
    actions = f"{counted(len(history.dividends), 'dividend')}, {counted(len(history.splits), 'split')}"
    return f"{closes}, {actions}; {basis} ({', '.join(sorted(history.vendors))})"
