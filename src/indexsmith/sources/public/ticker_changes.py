"""This module turns a list of ticker changes into `symbols` rows, in the form that fits the folder's prices.

Where the prices are under each ticker in its own time, a security keeps the first of them as its id. Where a vendor has
filled in the whole history under the latest, or there are no prices yet, it takes the latest.
"""

from collections.abc import Sequence
from itertools import pairwise

import pandas as pd

from indexsmith.core.wording import counted
from indexsmith.sources.data_folder import DataFolder
from indexsmith.sources.notes import Notes
from indexsmith.sources.public.extracts import Extract
from indexsmith.sources.public.spelling import Spelling

_EARLIEST, _LATEST = pd.Timestamp("1901-01-01"), pd.Timestamp("2199-12-31")
_DAY = pd.Timedelta(days=1)

_Chain = list[tuple[str, pd.Timestamp]]
"""One security's tickers in order, each with its first day."""


def add_ticker_changes(extracts: Sequence[Extract], folder: DataFolder, notes: Notes) -> None:
    """Add the rows to the folder's `symbols` that join each security's old and new tickers."""
    for extract in extracts:
        if len(extract.left_out):
            others = counted(len(extract.left_out), "other event")
            notes.add(extract.name, f"{others} not used: a delisting in such a list may be only an exit from an index")
    prices, table = folder.rows("prices"), folder.table("symbols")
    spans = prices["date"].groupby(prices["security_id"]).agg(["min", "max"])
    first, last = spans["min"].to_dict(), spans["max"].to_dict()
    rows = list(table.rows[["symbol", "start_date", "end_date", "security_id"]].itertuples(index=False, name=None))
    known = len(rows)
    described = {*folder.rows("securities")["security_id"], *folder.rows("fundamentals")["security_id"]}

    for chain in _ticker_chains(extracts, Spelling.of(folder), notes):
        reused = [
            f"{old} to {new}"
            for (old, _), (new, day) in pairwise(chain)
            if all(first.get(each, _LATEST) < day < last.get(each, _EARLIEST) for each in (old, new))
        ]
        if reused:
            notes.add(reused[0], "not joined, as both have prices before and after the change. Write the symbols row")
            continue
        ends = [day - _DAY for _, day in chain[1:]] + [_LATEST]
        spells = [(symbol, start, end) for (symbol, start), end in zip(chain, ends, strict=True)]
        in_own_time = [symbol for symbol, _, end in spells if first.get(symbol, _LATEST) <= end]
        already = [row[3] for spell in spells for row in rows if _overlap(spell, row)]
        security = next(iter(already + in_own_time), chain[-1][0])
        for symbol, start, end in spells:
            if symbol == security or any(_overlap((symbol, start, end), row) for row in rows):
                continue
            if symbol in described and security not in described:
                notes.add(
                    f"{symbol} ({security})",
                    "the listing or statements that the folder has under this ticker may not reach the security. "
                    "Import them again",
                )
            # Before a company was listed, its ticker may have been another's.
            if start == _EARLIEST and spans["min"].min() < first.get(security, _LATEST) <= end:
                start = first[security]
            rows.append((symbol, start, pd.NaT if end == _LATEST else end, security))
    table.merge(_symbols_frame(rows[known:]))


def _ticker_chains(extracts: Sequence[Extract], spelling: Spelling, notes: Notes) -> list[_Chain]:
    """Return each security's tickers in order, each with its first day, from lists of changes."""
    changes = pd.concat([each.rows_with_tickers(notes, "old", "new") for each in extracts], ignore_index=True)
    changes = changes[["date", "old", "new"]]
    changes = changes.assign(old=changes["old"].map(spelling.one), new=changes["new"].map(spelling.one))
    changes = changes[changes["old"] != changes["new"]].drop_duplicates()
    forked = changes.duplicated(["date", "old"], keep=False)
    for old in changes["old"][forked]:
        notes.add(old, "not joined, as it becomes two tickers on one day. Write the symbols row")
    chains: list[_Chain] = []
    current: dict[str, _Chain] = {}
    vacated: dict[str, pd.Timestamp] = {}
    for day, rows in changes[~forked].groupby("date"):
        # All of a day's tickers are given up before any is taken, as one may pass to another company.
        moving = [current.pop(old, [(old, vacated.get(old, _EARLIEST))]) for old in rows["old"]]
        chains += [chain for chain in moving if len(chain) == 1]
        vacated |= dict.fromkeys(rows["old"], day)
        for chain, new in zip(moving, rows["new"], strict=True):
            chain.append((new, day))
            current[new] = chain
    return chains


def _overlap(spell: tuple, row: tuple) -> bool:
    """Return whether two rows of a symbol, a start and an end have the same symbol on any day."""
    return spell[0] == row[0] and not row[1] > spell[2] and not row[2] < spell[1]


def _symbols_frame(rows: list[tuple]) -> pd.DataFrame:
    """Return these rows as a frame with the columns of `symbols`."""
    frame = pd.DataFrame(rows, columns=["symbol", "start_date", "end_date", "security_id"])
    return frame.astype({"start_date": "datetime64[ns]", "end_date": "datetime64[ns]"})
