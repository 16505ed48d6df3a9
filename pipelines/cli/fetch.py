"""`indexsmith fetch`."""

import datetime as dt
import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from indexsmith.core.wording import option_words
from indexsmith.pipelines.cli.printing import say

if TYPE_CHECKING:
    from indexsmith.inputs.settings import Settings
    from indexsmith.sources.services.gathering import Needs

_MOST_NOTES = 40
_DATE = click.DateTime(["%Y-%m-%d"])
_TICKER = re.compile(r"[A-Z0-9^][A-Z0-9.^=&_-]{0,24}")


@click.command("fetch")
@click.argument("tickers", metavar="TICKER...", nargs=-1)
@click.option(
    "--for", "index_ids", multiple=True, metavar="ID|all", help="Get all that this index needs. Repeat it for several."
)
@click.option("--out", required=True, metavar="DIR", type=click.Path(path_type=Path), help="The data folder to add to.")
@click.option("--contact", metavar="EMAIL", help="Your address, which the SEC wants with every request.")
@click.option("--start", metavar="DATE", type=_DATE, help="The first day.  [with --for, default: ten years back]")
@click.option("--end", metavar="DATE", type=_DATE, help="The last day.  [default: yesterday]")
@click.option(
    "--tickers-file",
    metavar="FILE",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="More tickers, separated by lines, spaces or commas. # starts a comment.",
)
@click.option("--retries", type=click.IntRange(0, 10), default=3, show_default=True, help="For each request.")
@click.option(
    "--wait",
    type=click.FloatRange(0, 600),
    default=2.0,
    show_default=True,
    help="Seconds before the first retry; each later one waits twice as long.",
)
@click.option("--allow-gaps", is_flag=True, help="Store a reply that lacks some trading days, as after a halt.")
@click.option("--replace", is_flag=True, help="Replace these securities' closes, dividends and splits in the folder.")
def command(
    tickers: tuple[str, ...],
    index_ids: tuple[str, ...],
    out: Path,
    contact: str | None,
    start: dt.datetime | None,
    end: dt.datetime | None,
    tickers_file: Path | None,
    retries: int,
    wait: float,
    allow_gaps: bool,
    replace: bool,
) -> None:
    """Download prices, or with --for all that an index needs.

    Prices, dividends and splits come from Yahoo Finance, and are stored as traded. --for adds listings, statements,
    fund sizes and rates from Nasdaq, the SEC and FRED, and writes the settings. The same command again resumes, and
    adds only what is new. Each service's terms of use apply.
    """
    wanted = _tickers(tickers, tickers_file)
    if not (wanted or index_ids):
        raise click.UsageError("give at least one ticker, --tickers-file, or --for")
    if not (start or index_ids):
        raise click.UsageError("give the first day to fetch: --start YYYY-MM-DD")
    if start and end and end < start:
        raise click.BadParameter("is before --start", param_hint="--end")

    from indexsmith.inputs.settings import read_settings
    from indexsmith.sources.notes import first_few_distinct
    from indexsmith.sources.services.client import CONTACT
    from indexsmith.sources.services.fetching import FetchRequest, fetch
    from indexsmith.sources.services.gathering import default_start, gather

    if contact is not None and not CONTACT.fullmatch(contact):
        raise click.BadParameter("must be an email address", param_hint="--contact")
    settings = read_settings([out])
    first = start.date() if start else default_start(settings.fetch)
    request = FetchRequest(wanted, first, end.date() if end else None, retries, wait, allow_gaps, replace)
    if index_ids:
        needs = _needs(index_ids, settings)
        if needs.stocks and not (contact or "contact" in settings.fetch):
            raise click.UsageError("the SEC wants to know who is asking: give --contact EMAIL")
        fetched = gather(needs, request, contact, out, say)
    else:
        fetched = fetch(request, out, say)
    notes = fetched.notes.lines()
    if index_ids and len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"and {len(notes) - _MOST_NOTES:,} more notes. `indexsmith check` finds what matters"]
    say("\n".join(["", *notes]))
    say(f"\n{len(fetched.stored)} stored, {len(fetched.already_there)} already there, {len(fetched.failed)} failed.")
    if fetched.failed:
        raise click.ClickException(
            f"not stored: {first_few_distinct(fetched.failed, 40)}. The same command tries these again"
        )
    say(f"Next: indexsmith run{option_words('--data', [out])}")


def _needs(index_ids: tuple[str, ...], settings: "Settings") -> "Needs":
    """Return what must be fetched for these indexes and their parents: stocks, funds or listed tickers."""
    from indexsmith.methodologies.catalogue import defined_indexes, parents_first
    from indexsmith.sources.services.gathering import Needs

    known = defined_indexes(settings)
    wanted = (
        known if "all" in map(str.lower, index_ids) else [each if each in known else each.upper() for each in index_ids]
    )
    indexes = [known[each] for each in parents_first(wanted, known)]
    needs = Needs(
        stocks=any(getattr(index, "universe", None) for index in indexes),
        funds=any("funds" in index.reads for index in indexes),
        tickers=[each for index in indexes for each in getattr(index, "securities", None) or ()],
    )
    if not (needs.stocks or needs.funds or needs.tickers):
        raise click.UsageError(f"{index_ids[0]} names no universe and no securities: give the tickers to fetch")
    return needs


def _tickers(given: tuple[str, ...], file: Path | None) -> list[str]:
    """Return the tickers given as arguments and in a file, in upper case and each once.

    Refuse one that is malformed.
    """
    text = " ".join(given)
    if file:
        from indexsmith.files.formats.decoding import to_utf8
        from indexsmith.files.read_options import ReadOptions

        listed, _ = to_utf8(file.read_bytes(), str(file), ReadOptions(section=None))
        text += " " + re.sub(r"(?i)#.*|\A\s*(tickers?|symbols?|security_id)\s", "", listed.decode())
    tickers = list(dict.fromkeys(re.findall(r'[^\s,;"]+', text.upper())))
    if wrong := [ticker for ticker in tickers if not _TICKER.fullmatch(ticker)]:
        raise click.UsageError(f"{wrong[0]!r} is not a Yahoo ticker, such as AAPL, BRK-B or VOD.L")
    return tickers
