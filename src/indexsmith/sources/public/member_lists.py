"""This module turns lists of an index's members into a universe's rows in `memberships`.

A universe is worked on as a timeline: each day on which it changes, with its members from that day on.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from indexsmith.core.errors import InputError
from indexsmith.core.wording import counted
from indexsmith.files.rows import LISTED
from indexsmith.inputs.model import problems_in
from indexsmith.sources.data_folder import DataFolder
from indexsmith.sources.notes import Notes, first_few_distinct
from indexsmith.sources.public.extracts import Extract
from indexsmith.sources.public.fund_holdings import DatedWeights, dates_or_given
from indexsmith.sources.public.spelling import Spelling, resolve_tickers

_Timeline = dict[pd.Timestamp, frozenset[str]]
_Membership = tuple[str, pd.Timestamp, pd.Timestamp]
"""A security, its first day in, and its first day out or NaT."""


class UniverseEditor:
    """A universe editor merges lists of members, and of changes to them, into one universe's `memberships`."""

    def __init__(self, name: str, folder: DataFolder, notes: Notes) -> None:
        self._name, self._folder, self._notes = name, folder, notes
        self._table, self._spelling = folder.table("memberships"), Spelling.of(folder)
        rows = self._table.rows[self._table.rows["universe"] == name]
        outs = [end if pd.isna(end) else self._next_day(end, 1) for end in rows["end_date"]]
        self._timeline = _timeline_of(list(zip(rows["security_id"], rows["start_date"], outs, strict=True)))
        self._joined: dict[str, pd.Timestamp] = {}
        """When each member of a list last joined, if the list says."""

    def add(self, extracts: Sequence[Extract], baskets: Sequence[DatedWeights], date: dt.date | None) -> None:
        """Merge lists of members, date ranges, changes and funds' baskets into the universe, and rewrite its rows."""
        for day, weights in baskets:
            self._timeline[day] = frozenset(weights.index)
        for extract in extracts:
            if extract.layout.kind == "member_ranges":
                self._add_ranges(extract)
        for extract in extracts:
            if extract.layout.kind == "members":
                self._add_lists(extract, date)
        if changes := [each for each in extracts if each.layout.kind == "member_changes"]:
            self._add_changes(changes)
        spells = pd.DataFrame(_memberships_of(self._timeline), columns=["security_id", "start_date", "end_date"])
        ends = {out: self._next_day(out, -1) for out in spells["end_date"].dropna().unique()}
        spells["end_date"] = pd.to_datetime([ends.get(out) for out in spells["end_date"]])
        spells = spells[~(spells["end_date"] < spells["start_date"])].assign(universe=self._name)
        self._table.replace(self._table.rows["universe"] == self._name, spells)

    def _next_day(self, day: pd.Timestamp, direction: int) -> pd.Timestamp:
        """Return the nearest trading day after this day, or before it if `direction` is -1."""
        calendar, beside = self._folder.calendar(day, day), day.date() + dt.timedelta(days=direction)
        return pd.Timestamp(calendar.on_or_after(beside) if direction > 0 else calendar.on_or_before(beside))

    def _one_row_per_ticker(self, rows: pd.DataFrame, column: str) -> pd.DataFrame:
        """Return a row for each ticker in a column, whose cells may each list several."""
        rows = rows.assign(ticker=rows[column].fillna("").str.findall(r"[^,;\[\]'\s][^,;\[\]']*")).explode("ticker")
        rows = rows.dropna(subset="ticker").reset_index(drop=True)
        return rows.assign(ticker=self._spelling.all(rows["ticker"]))

    def _add_ranges(self, extract: Extract) -> None:
        """Apply a list of date ranges, which replace all the memberships of the securities that they name."""
        rows = self._one_row_per_ticker(extract.rows_with_tickers(self._notes, "ticker"), "ticker")
        if (backwards := rows["first_day_out"] < rows["date"]).any():
            raise InputError(problems_in(rows[backwards][:LISTED], "first_day_out", "the range ends before it starts"))
        named = set(rows["ticker"])
        kept = [spell for spell in _memberships_of(self._timeline) if spell[0] not in named]
        self._timeline = _timeline_of([*kept, *zip(rows["ticker"], rows["date"], rows["first_day_out"], strict=True)])
        self._notes.add(extract.name, "each end date was taken as the first day out")

    def _add_lists(self, extract: Extract, date: dt.date | None) -> None:
        """Apply full lists of members, each of which holds until the next."""
        rows = self._one_row_per_ticker(extract.rows_with_tickers(self._notes, "ticker"), "ticker")
        if rows.empty:
            raise extract.refusal(", but names none")
        days = dates_or_given(extract, rows.get("date", pd.Series(pd.NaT, rows.index)), date, self._notes)
        lists = {day: frozenset(tickers) for day, tickers in rows["ticker"].groupby(days)}
        if "added" in rows:
            added = pd.to_datetime(rows["added"].str[:10], format="%Y-%m-%d", errors="coerce")
            self._joined |= added.set_axis(rows["ticker"]).dropna().to_dict()
            if (late := added > days).any():
                lists = {day: frozenset(rows["ticker"][~(added > day)]) for day in (days[0], *added[late].unique())}
                self._notes.add(
                    extract.name,
                    f"those that joined after {date} ({late.sum():,}) count from when they did. Those that they "
                    "replaced are not in the file, so a back-test has survivors only",
                )
        first, last = min(lists), max(lists)
        self._timeline = {day: each for day, each in self._timeline.items() if not first <= day <= last} | lists

    def _add_changes(self, extracts: Sequence[Extract]) -> None:
        """Apply lists of additions and deletions: backwards from the first full list, and forwards from the last."""
        if not self._timeline:
            raise extracts[0].refusal(
                f", which need a full list of {self._name} to start from. Import one with them, or before them"
            )
        for each in extracts:
            each.name_rows(each.rows["joins"].isna() & each.rows["leaves"].isna(), self._notes)
        rows = pd.concat([each.rows for each in extracts], ignore_index=True)
        joins, leaves = (self._ids_by_day(self._one_row_per_ticker(rows, column)) for column in ("joins", "leaves"))
        first, last, named = min(self._timeline), max(self._timeline), frozenset[str]().union(*joins.values())
        stated = pd.Series(list(self._joined), dtype=object)
        for security, day in zip(resolve_tickers(self._folder, stated, first), self._joined.values(), strict=True):
            if security not in named and rows["date"].min() <= day <= first:
                joins[day] |= {security}
        days = sorted({*joins, *leaves})
        unmatched: list[str] = []
        members, earlier = self._ids_on(first), [day for day in days if day <= first]
        for day in reversed(earlier):
            self._timeline.setdefault(day, members)
            unmatched += sorted(joins[day] - members)
            members = (members - joins[day]) | leaves[day]
        if earlier:
            self._timeline[self._next_day(earlier[0], -1)] = members
        members = self._ids_on(last)
        for day in (day for day in days if day > last):
            unmatched += sorted(leaves[day] - members - joins[day])
            members = self._timeline[day] = (members - leaves[day]) | joins[day]
        if covered := sum(first < day <= last for day in days):
            lists = f"the universe already has its members from {first.date()} to {last.date()}"
            self._notes.add(extracts[0].name, f"the changes of {counted(covered, 'day')} were not used, as {lists}")
        if unmatched:
            self._notes.add(
                first_few_distinct(unmatched),
                "join or leave in the changes, but the full list does not bear that out, so some spells are wrong. "
                "Either changes are missing, or these changed ticker: then import the ticker changes with them",
            )

    def _ids_by_day(self, rows: pd.DataFrame) -> _Timeline:
        """Return the ids that these rows' tickers mean, by the rows' dates."""
        ids = resolve_tickers(self._folder, rows["ticker"], rows["date"])
        return defaultdict(frozenset, {day: frozenset(each) for day, each in ids.groupby(rows["date"])})

    def _ids_on(self, day: pd.Timestamp) -> frozenset[str]:
        """Return the ids of the members on one of the timeline's days."""
        return frozenset(resolve_tickers(self._folder, pd.Series(sorted(self._timeline[day]), dtype=object), day))


def _timeline_of(spells: Sequence[_Membership]) -> _Timeline:
    """Return the members from each day on which any of these memberships starts or ends."""
    frame = pd.DataFrame(spells, columns=["security", "first", "out"])
    firsts, outs = (pd.to_datetime(frame[name]).to_numpy() for name in ("first", "out"))
    days = pd.DatetimeIndex([*firsts, *outs]).dropna().unique()
    ids = frame["security"].to_numpy()
    return {day: frozenset(ids[(firsts <= day.asm8) & ~(outs <= day.asm8)]) for day in days}


def _memberships_of(timeline: _Timeline) -> list[_Membership]:
    """Return a timeline as memberships: a security, its first day in, and its first day out."""
    spells: list[_Membership] = []
    since: dict[str, pd.Timestamp] = {}
    for day, members in sorted(timeline.items()):
        spells += [(security, since.pop(security), day) for security in since.keys() - members]
        since |= dict.fromkeys(members - since.keys(), day)
    return spells + [(security, day, pd.NaT) for security, day in since.items()]
