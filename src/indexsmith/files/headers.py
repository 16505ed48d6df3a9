"""This module decides which of a file's headers is which of a table's columns."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import lru_cache

import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.errors import InputError, Problem
from indexsmith.core.findings import Finding
from indexsmith.files.columns import DELETED, NOTE, Column, Table, plain_name
from indexsmith.files.raw_sheet import RawSheet, empty_cells, parts_by_type
from indexsmith.files.read_options import ReadOptions
from indexsmith.files.rows import LISTED, cell_text, value_text
from indexsmith.files.values.date_spellings import parse_date
from indexsmith.files.values.placeholders import is_placeholder

_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "memo", "source")
_NAMELESS = re.compile(r"\s*|Unnamed: \d+(_level_\d+)?|__index_level_\d+__")
_PERCENT = re.compile(r"%|[\s_(\[]+(in )?(percent|pct)\b", re.IGNORECASE)
_DOLLARS = re.compile(r"[(\[]\s*(USD|US\$)\s*[)\]]")
_BOOKKEEPING = re.compile("updated|update(date|time)|lastupdate|modified|created|loaded|loaddate|announce|declar")
"""Dates that exports often have, and that decide nothing."""
_MOST_LONG_COLUMNS = 60
_DATES_SAMPLED = 20
_DECLARED, _PREFERRED, _OWN_NAME, _SYNONYM = range(4)
"""Of two headers for one column, the lower wins."""


def is_nameless(header: str) -> bool:
    """Return whether a header is blank, or is what pandas writes for a column without a name."""
    return bool(_NAMELESS.fullmatch(header))


def in_percent(header: str) -> bool:
    """Return whether a header says that its numbers are percentages."""
    return bool(_PERCENT.search(header))


def in_dollars(header: str) -> bool:
    """Return whether a header says that its numbers are US dollars."""
    return bool(_DOLLARS.search(header))


def is_remark(header: str) -> bool:
    """Return whether a header is that of a column of notes or comments."""
    return header_key(header) in _REMARKS


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """Return a header without its case, punctuation and unit, as it is compared with others."""
    return plain_name(_DOLLARS.sub("", _PERCENT.sub("", unicodedata.normalize("NFKC", header))))


def _is_ticker(sheet: RawSheet, position: int) -> bool:
    """Return whether a header such as NOTE is a ticker, as it is in capitals and its cells are mostly numbers."""
    if not sheet.header[position].strip().isupper():
        return False
    cells = pc.coalesce(*(part.cast(pa.string()) for part in parts_by_type(sheet.load([position])[0]))).drop_null()
    return (pc.mean(pc.match_substring_regex(cells, r"^\W*[0-9][0-9., ]*$")).as_py() or 0) >= 0.5


def _holds_dates(sheet: RawSheet, position: int) -> bool:
    """Return whether a column's first filled cells are mostly dates.

    A number is no date here, unless it is like 20250304.
    """
    try:
        (cells,) = sheet.load([position])
    except InputError:  # Damage in a column that is not needed stops nothing.
        return False
    filled = (part.drop_null().slice(0, _DATES_SAMPLED) for part in parts_by_type(cells))
    texts = [text for part in filled for cell in part if not is_placeholder(text := cell_text(cell).strip())]
    dates = [text for text in texts if not re.fullmatch(r"(?!(19|20)\d{6}$)\d*[.,]?\d*", text) and parse_date(text)]
    return 2 * len(dates) > len(texts)


def _without_empty_preferred(sheet: RawSheet, found: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return the candidates for a column, less any preferred header whose cells are all empty."""
    if len(found) == 1:
        return found
    return [(rank, at) for rank, at in found if rank != _PREFERRED or not empty_cells(*sheet.load([at])).all()] or found


@dataclass
class HeaderMatch:
    """A match says where in a file's header each of a table's columns is."""

    positions: dict[str, int]
    """Column -> its place in the header."""
    wide: list[int] = field(default_factory=list)
    """The places of the columns that are each one key's values."""
    findings: list[Finding] = field(default_factory=list)


class HeaderMatcher:
    """A matcher finds one table's columns among a file's headers, by their names and synonyms."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self.options = table, options
        self.columns = (*table.columns, DELETED)
        self._ignored = {plain_name(header) for header in (*table.ignored, *table.refused, *_REMARKS)}
        self._known: dict[str, tuple[int, Column]] = {
            **{plain_name(synonym): (_SYNONYM, column) for column in self.columns for synonym in column.synonyms},
            **{plain_name(column.name): (_OWN_NAME, column) for column in self.columns},
            **{plain_name(header): (_PREFERRED, column) for column in self.columns for header in column.preferred},
            **{header_key(header): (_DECLARED, table.column(name)) for name, header in options.columns.items()},
        }

    def _lookup(self, header: str) -> tuple[int, Column] | None:
        """Return the rank of a header and the column that it names, or None if it is not known."""
        known = self._known.get(header_key(header))
        is_amount = known and known[0] != _DECLARED and known[1].unit not in ("fraction", "percent", "ratio")
        if is_amount and in_percent(header):
            return None  # `Dividend %` is a yield, and no amount.
        return known

    def score(self, row: Sequence[str]) -> int:
        """Return how many of the table's columns a row names, which tells how likely it is to be the header."""
        named = {known[1].name for known in map(self._lookup, row[: 4 * _MOST_LONG_COLUMNS]) if known}
        if self.table.wide and len(row) > 1 and is_nameless(row[0]) and all(map(str.strip, row[1:])):
            named.add("date")
        return len(named)

    def match(self, sheet: RawSheet) -> HeaderMatch:
        """Return where each column is in a sheet, and refuse a header that lacks one or has one twice."""
        candidates: dict[str, list[tuple[int, int]]] = {}
        for position, header in enumerate(sheet.header):
            if known := self._lookup(header):
                candidates.setdefault(known[1].name, []).append((known[0], position))
        for name, header in self.options.columns.items():
            # A file of the same table that has the standard header needs no translation.
            if name not in candidates and not self.table.column(name).optional:
                raise InputError(Problem(f"has no header {header!r}, which the settings give for {name}", sheet.file))
        nameless = [position for position, header in enumerate(sheet.header) if is_nameless(header)]
        if self.table.wide and "date" not in candidates and nameless:  # A frame's index.
            candidates["date"] = [(_SYNONYM, nameless[0])]
        if self._is_wide(sheet.header, candidates):
            date = min(candidates["date"])[1]
            remarks = [at for at, header in enumerate(sheet.header) if is_remark(header) and not _is_ticker(sheet, at)]
            notes = [(NOTE.name, at) for _, at in candidates.get(NOTE.name, ()) if at in remarks]
            keys = sorted(set(range(len(sheet.header))) - {date, *nameless, *remarks})
            return HeaderMatch(dict([("date", date), *notes[:1]]), keys)

        candidates = {name: _without_empty_preferred(sheet, found) for name, found in candidates.items()}
        positions = {name: min(found)[1] for name, found in candidates.items()}
        problems = [
            problem for name, found in candidates.items() for problem in self._ambiguous_headers(sheet, name, found)
        ]
        problems += self._missing_columns(sheet, positions)
        if problems:
            raise InputError(problems)
        used, displaced = set(positions.values()), []
        for name, found in candidates.items():
            if min(found)[0] == _PREFERRED and len(found) > 1:
                used.update(position for _, position in found)
                displaced.append(self._preferred_header_note(sheet, name, found))
        return HeaderMatch(positions, findings=displaced + self._unknown_columns(sheet, positions, used))

    def _preferred_header_note(self, sheet: RawSheet, name: str, found: list[tuple[int, int]]) -> Finding:
        """Return a note that a column was read from its preferred header, and not from the usual one."""
        winner, other = (sheet.header[position].strip() for _, position in sorted(found)[:2])
        message = (
            f"{sheet.file}: {name} was read from {winner!r}, and not from {other!r}, which is taken to be adjusted"
        )
        return Finding("assumed_format", message, severity="info")

    def _is_wide(self, header: Sequence[str], candidates: dict[str, list[tuple[int, int]]]) -> bool:
        """Return whether a file has one column for each security or currency.

        LOW, OPEN and ID are tickers too, so a few headers in capitals do not make a file a long one.
        """
        if not self.table.wide or "date" not in candidates:
            return False
        if any(rank < _SYNONYM for name in self.table.wide for rank, _ in candidates.get(name, ())):
            return False
        date = min(candidates["date"])[1]
        others = [each.strip() for at, each in enumerate(header) if at != date and not is_nameless(each)]
        others = [each for each in others if each.isupper() or not is_remark(each)]
        fields = [each for each in others if header_key(each) in self._known or header_key(each) in self._ignored]
        fields = [each for each in fields if not is_remark(each)]
        if len(others) > _MOST_LONG_COLUMNS:
            return True
        both = all(name in candidates for name in self.table.wide)
        return not both and 2 * len(fields) <= len(others) > 0 and all(re.fullmatch("[A-Z]{1,5}", f) for f in fields)

    def _naming_advice(self, name: str) -> str:
        """Return the words that tell the user how to say which header is a column."""
        if self.options.section is None:
            return f"rename it {name}"
        return f"rename it {name}, or {self.options.advice(f'columns.{name}', '...')}"

    def _ambiguous_headers(self, sheet: RawSheet, name: str, found: list[tuple[int, int]]) -> list[Problem]:
        """Return a problem if two headers have an equal claim to be one column."""
        best = [sheet.header[position].strip() for rank, position in found if rank == min(found)[0]]
        if len(best) == 1 or name == NOTE.name or self.table.column(name).lenient:
            return []
        advice = (
            "Take one out" if header_key(best[0]) == header_key(best[1]) else f"Choose one: {self._naming_advice(name)}"
        )
        return [Problem(f"both {best[0]!r} and {best[1]!r} could be {name}. {advice}", sheet.file, column=name)]

    def _misspelt(self, key: str, absent: dict[str, str]) -> list[str]:
        """Return the plain names of the absent columns that a header may be meant for, the likeliest first."""
        likeness = {column.name: column.likeness for column in self.columns}
        ranked = get_close_matches(key, absent, cutoff=0)
        return [plain for plain in ranked if get_close_matches(key, [plain], cutoff=likeness[absent[plain]])]

    def _missing_columns(self, sheet: RawSheet, positions: dict[str, int]) -> list[Problem]:
        """Return a problem for each required column that the header lacks."""
        missing = [column.name for column in self.columns if not column.optional and column.name not in positions]
        if DELETED.name in positions:  # Rows that delete need only their keys.
            missing = [name for name in missing if name in self.table.keys]
        headers = [header.strip() for header in sheet.header]
        refused = {plain_name(header): why for header, why in self.table.refused.items()}
        listed = ", ".join(repr(value_text(header)) for header in headers[:12]) + (", ..." if len(headers) > 12 else "")
        problems = []
        for name in missing:
            message = (
                f"has no column {name}. Its header is {listed}; if one of these is it, {self._naming_advice(name)}"
            )
            for header in headers:
                if (why := refused.get(header_key(header))) and why[0] == name:
                    message = f"has no column {name}, and {header!r} cannot stand in for it: {why[1]}"
            if self.table.name == "prices" and missing == ["security_id"]:
                message += ". If it is one security's download, convert it with `indexsmith import`"
            problems.append(Problem(message, sheet.file))
        return problems

    def _unknown_columns(self, sheet: RawSheet, positions: dict[str, int], used: set[int]) -> list[Finding]:
        """Return a finding for each header that is not used.

        It is a warning if the column holds dates, or might be meant for one that is absent.
        """
        absent = {plain_name(column.name): column.name for column in self.columns if column.name not in positions}
        lacks_one = any(not self.table.column(name).extension for name in set(absent.values()) - {DELETED.name})
        absent.pop(NOTE.name, None)
        findings = []
        for position, header in enumerate(sheet.header):
            key = header_key(header)
            if position in used or key in self._ignored or is_nameless(header):
                continue
            near = self._misspelt(key[:80], absent)
            guess = f". If it is {absent[near[0]]}, {self._naming_advice(absent[near[0]])}" if near else ""
            message = (
                f"{sheet.file}: column {value_text(header.strip())!r} is not part of {self.table.name}: ignored{guess}"
            )
            if near or lacks_one:
                findings.append(Finding("unknown_column", message))
            elif self._may_date_the_rows(header, absent) and _holds_dates(sheet, position):
                findings.append(
                    Finding("unknown_column", message + self._advice_on_dates(absent), check="unknown_dates")
                )
            else:
                findings.append(Finding("unknown_column", message, severity="info"))
            if len(findings) == LISTED:
                break
        return findings

    def _may_date_the_rows(self, header: str, absent: dict[str, str]) -> bool:
        """Return whether an unknown column, if it holds dates, might be meant to say when each row counts."""
        if self._lookup(header):  # It is known, and another header has its column.
            return False
        return "valid_from" in absent.values() or not _BOOKKEEPING.search(header_key(header))

    def _advice_on_dates(self, absent: dict[str, str]) -> str:
        """Return the end of the message about an unknown column that holds dates."""
        if "valid_from" in absent.values():
            remedy = (
                f"If each row counts from its date, {self._naming_advice('valid_from')}; if not, take the column out"
            )
        else:
            dates = ", ".join(column.name for column in self.columns if column.kind == "date") or "none"
            remedy = f"The table's dates are {dates}: use it for one of those, or take the column out"
        return f", though it holds dates. {remedy}"
