"""These checks report each id, in any table, that has no prices, with its nearest match."""

import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches

import numpy as np
import pandas as pd

from indexsmith.audits.checks.evidence import Evidence, records
from indexsmith.core.findings import DAILY_MOVE, Finding
from indexsmith.core.wording import counted, first_few
from indexsmith.files.columns import plain_name
from indexsmith.files.rows import LISTED
from indexsmith.market.actions import SPLITS
from indexsmith.market.market import NEVER

_NOT_CHECKED = ("acknowledgements", "sealed_reviews")
_VENUE = re.compile(r"^[a-z]{2,8}:|([ .:]u[snwq])?( equity)?$|\.(o|oq|n)$")
"""NYSE:XYZ, XYZ.US, XYZ US Equity, XYZ.N"""


class IdMatcher:
    """An id matcher finds the known id that another spelling is meant for.

    Tickers lie too close together to allow for a wrong letter, so only case, punctuation, leading zeros and an
    exchange's code may differ.
    """

    def __init__(self, known: Iterable[str]) -> None:
        known = sorted(known, reverse=True)
        self._alike = {_strict_key(each): each for each in known}
        self._loosely = {_loose_key(each): each for each in known}

    def alike(self, word: str) -> str | None:
        """Return the known id that differs only in case, leading zeros or the kind of punctuation, or None."""
        return self._alike.get(_strict_key(word))

    def nearest(self, word: str) -> str | None:
        """Return the other known id that this one is likely meant for, or None."""
        meant = self.alike(word) or self._loosely.get(_loose_key(word))
        return None if meant == word else meant


def _strict_key(word: str) -> str:
    """Return an id without its case and leading zeros, and with any punctuation as a hyphen."""
    return re.sub(r"[\W_]+", "-", word.casefold()).strip("-").lstrip("0") or word


def _loose_key(word: str) -> str:
    """Return an id without its case, leading zeros, punctuation and exchange code."""
    return plain_name(_VENUE.sub("", word.casefold())).lstrip("0") or word


def unmatched_ids(evidence: Evidence) -> Iterator[Finding]:
    """Find the ids in any table that have no prices, and the priced ids that `securities` lacks."""
    market, tables = evidence.market, evidence.tables
    priced, described = market.inputs.prices.priced_ids, set(tables["securities"]["security_id"])
    spellings, unmatched = IdMatcher(priced), {}
    for name, table in tables.items():
        if name in _NOT_CHECKED:
            continue
        for column in ("security_id", "other_id"):
            lacking = set(table[column].dropna().unique()) - priced if column in table else set()
            meant = {each: match for each in lacking if (match := spellings.nearest(each))}
            if name == "securities":  # A directory may well list both ABC and AB-C.
                meant = {
                    each: match for each, match in meant.items() if match not in described or spellings.alike(each)
                }
            if meant:
                for written, rows in table[table[column].isin(meant)].groupby(column):
                    yield _misspelt(evidence, name, rows, written, meant[written])
            if column == "security_id" and (others := lacking - meant.keys()):
                unmatched[name] = others

    # A few strays among the actions are likely slips. Many are a vendor's whole list.
    strays = {each for each in unmatched.get("corporate_actions", set()) - described if each not in market.ids}
    if 0 < len(strays) <= LISTED:
        actions = tables["corporate_actions"]
        for row in records(actions[actions["security_id"].isin(strays)].drop_duplicates("security_id")):
            message = f"{evidence.place(row)}: it has actions but no prices, so they are ignored. Check the id"
            yield Finding("unknown_security", message, row["security_id"])
        unmatched["corporate_actions"] -= strays
    if ids := sorted(set().union(*unmatched.values())):
        where = ", ".join(f"{len(each):,} in {name}" for name, each in unmatched.items() if each)
        message = f"there are no prices, and no near match, for {counted(len(ids), 'id')} ({where}): {first_few(ids)}"
        if "memberships" in unmatched:
            yield Finding("unpriced_member", f"{message}. Those in a universe cannot be selected", severity="info")
        else:
            yield Finding("unpriced_id", message, severity="info")
    if described and (absent := sorted(set(market.ids[market.first_trade != NEVER]) - described)):
        message = (
            f"securities does not list {first_few(absent)}: each is taken to be a US common stock quoted in dollars"
        )
        yield Finding("undescribed_security", message, severity="info")


def _misspelt(evidence: Evidence, table: str, rows: pd.DataFrame, written: str, meant: str) -> Finding:
    """Return the warning that some rows have an id without prices, which is likely meant for one with prices."""
    market, first = evidence.market, rows.iloc[0]
    more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
    message = f"{evidence.place(first)}{more}: {written} has no prices. Did you mean {meant}? Spell it as prices does"
    kind, size, days = "misspelt_id", 0.0, {}
    if table == "corporate_actions" and first["security_id"] == written:
        kind = kind if written in market.ids else "unknown_security"
        dates = rows["ex_date"].to_numpy()
        close = market.close[np.clip(market.axes.rows_on_or_after(dates) - 1, 0, market.axes.last), market.ids == meant]
        factor = (rows["ratio"] + (rows["type"] == "stock_dividend")).where(rows["type"].isin(SPLITS))
        size = (rows["amount"] / close).fillna(abs(1 - 1 / factor)).fillna(0.1).max()
        days = {"level_date": rows["ex_date"].min().date(), "until": rows["ex_date"].max().date()}
    elif table == "securities":
        size = DAILY_MOVE if first["currency"] == "USD" else 1.0
    return Finding(kind, message, written, size=size, securities=(meant,), **days)


def misspelt_names(evidence: Evidence) -> Iterator[Finding]:
    """Find a universe, an index or a sector that has two spellings, and so counts as two."""
    drawn_on = {getattr(index, "universe", None) or "" for index in evidence.indexes.values()}
    defined = [each for each in evidence.indexes if each not in evidence.market.supplied_ids]
    for table, column, known in (
        (
            "memberships",
            "universe",
            {each.upper() for each in (*drawn_on, *evidence.market.settings.universes) if each},
        ),
        ("holdings", "index_id", {*defined, *evidence.market.settings.indexes}),
        ("securities", "sector", set()),
    ):
        rows = evidence.tables[table]
        standard = {plain_name(each): each for each in known}
        for written, count in rows[column].value_counts().items():
            key = plain_name(written)
            if column == "universe" and key not in standard:  # A wrong letter, but SP400 is not SP500.
                digits = re.findall(r"\d", key)
                alike = [plain_name(each) for each in known if re.findall(r"\d", each) == digits]
                key = next(iter(get_close_matches(key, alike, n=1, cutoff=0.85)), key)
            if written not in known and (meant := standard.setdefault(key, written)) != written:
                first = rows[rows[column] == written].iloc[0]
                more = f" and {count - 1:,} more" if count > 1 else ""
                message = (
                    f"{evidence.place(first)}{more}: the {column} {written} counts as one of its own. "
                    f"Did you mean {meant}? Spell them alike"
                )
                yield Finding("misspelt_id", message, first["security_id"])
