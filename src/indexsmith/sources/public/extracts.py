"""This module recognises the layouts in `data/public_layouts.toml`, and reads their rows under our column names."""

import datetime as dt
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.errors import InputError, Problem
from indexsmith.files.cells import typed_rows
from indexsmith.files.columns import Column, Table
from indexsmith.files.headers import header_key, is_nameless
from indexsmith.files.raw_sheet import RawSheet, loader
from indexsmith.files.read_options import ReadOptions
from indexsmith.files.rows import as_array, cell_text
from indexsmith.files.values.date_spellings import AmbiguousDate, is_dotted, parse_date
from indexsmith.files.values.placeholders import is_placeholder
from indexsmith.inputs.merging import Report
from indexsmith.inputs.single_table import checked_frame
from indexsmith.sources.notes import Notes, first_few_distinct
from indexsmith.sources.public.documents import Document
from indexsmith.sources.shipped import packaged_toml

_COLUMNS = {
    "date": Column("date", "date", trading_days=True),
    "series": Column("series", "text"),
    "first_day_out": Column("first_day_out", "date", optional=True, open_ended=True),
    **{name: Column(name, "number", optional=True, unit="large") for name in ("value", "price", "market_cap", "level")},
    **{name: Column(name, "number", optional=True, unit="percent") for name in ("weight", "rate")},
}
"""Any other is text that may be blank."""
_BLANK = re.compile(r"-*|<[ \d.]+%?")
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "source")
_TOTAL = re.compile(r"(?i)(grand )?totals?:?")
_AS_OF = re.compile(r"(?i)\bas of\b[\s:,]*(.+)")
_CREATED = re.compile(r"(?i)File Creation Time: *(\d\d)(\d\d)(\d{4}).*")


@dataclass(frozen=True)
class PublicLayout:
    """A public layout says which headers one kind of download has, and which of our columns each one is.

    `data/public_layouts.toml` explains the attributes.
    """

    name: str
    kind: str
    columns: Mapping[str, Sequence[str]]
    optional: Sequence[str] = ()
    also: Sequence[str] = ()
    only: Sequence[str] | None = None
    series: str | None = None
    date_order: str | None = None
    leave_out: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    weak: Sequence[str] = ()

    @cached_property
    def _keys(self) -> dict[str, list[str]]:
        """Return, for each of our columns, the headers that may hold it, in the plain form that `header_key` gives."""
        return {name: list(map(header_key, headers)) for name, headers in self.columns.items()}

    def positions(self, header: Sequence[str], keys: Mapping[str, int]) -> dict[str, int] | None:
        """Return where each column is in a header, or None if the header is not this layout's."""
        found = {}
        for name, choices in self._keys.items():
            if present := [keys[key] for key in choices if key in keys]:
                found[name] = present[0]
            elif name not in self.optional:
                return None
        others = {key: at for key, at in keys.items() if at not in found.values()}
        if not keys.keys() >= set(map(header_key, self.also)):
            return None
        if self.only is not None and others.keys() - set(map(header_key, self.only)):
            return None
        if self.series:
            if not others or not all(re.fullmatch(self.series, header[at].strip()) for at in others.values()):
                return None
            found |= {header[at].strip().upper(): at for at in others.values()}
        return found


@dataclass(frozen=True)
class Extract:
    """An extract is the table that was found in a download of a known layout, under our own column names."""

    layout: PublicLayout
    file: str
    rows: pd.DataFrame
    """Those of the layout's columns that the file has, with `_file` and `_row`."""
    left_out: pd.DataFrame
    """The rows that the layout does not want."""
    as_of: pd.Timestamp | None = None
    """The date that is written above or below the table."""

    @property
    def name(self) -> str:
        """Return the file's name, without its folder."""
        return Path(self.file).name

    def rows_with_tickers(self, notes: Notes, *columns: str) -> pd.DataFrame:
        """Return the rows that fill these columns. The others are named in a note."""
        lacking = self.rows[list(columns)].isna().any(axis=1)
        self.name_rows(lacking, notes)
        return self.rows[~lacking]

    def name_rows(self, without_ticker: pd.Series, notes: Notes) -> None:
        """Add a note that names the rows which are left out for having no ticker."""
        if without_ticker.any():
            numbers = first_few_distinct(f"row {number}" for number in self.rows["_row"][without_ticker])
            notes.add(self.name, f"left out for having no ticker: {numbers}. Fill it in, and import the file again")

    def refusal(self, advice: str) -> InputError:
        """Return an error that says what the file is, followed by `advice`."""
        return InputError(Problem(f"is {self.layout.name}{advice}", self.file))


@cache
def public_layouts() -> list[PublicLayout]:
    """Return the layouts of public downloads, in the order in which they are tried."""
    return [PublicLayout(**layout) for layout in packaged_toml("public_layouts")["layouts"]]


def _find_layout(header: Sequence[str]) -> tuple[PublicLayout, dict[str, int]] | None:
    """Return the first layout that a header fits, and where its columns are, or None."""
    keys = {header_key(each): at for at, each in reversed(list(enumerate(header[:200]))) if not is_nameless(each)}
    keys = {key: at for key, at in keys.items() if key not in _REMARKS}
    return next(((layout, found) for layout in public_layouts() if (found := layout.positions(header, keys))), None)


def public_score(row: Sequence[str]) -> int:
    """Return how much a row looks like the header of a public download.

    A whole layout outranks any number of known headers. A lone `Ticker` may be a title, so it counts for little.
    """
    found = _find_layout(row)
    return 0 if found is None else 1 if len(found[1]) == 1 else 100


def extracts_of(document: Document, options: ReadOptions) -> list[Extract]:
    """Return an extract for each of a document's tables that is in a known layout."""
    sheets = sheets_in(document, _find_layout)
    return [_extract(sheet, *found, options) for sheet in sheets if (found := _find_layout(sheet.header))]


def sheets_in(document: Document, wanted: Callable[[Sequence[str]], object]) -> Sequence[RawSheet]:
    """Return a document's tables. In JSON, those are the lists of records whose keys are `wanted`."""
    return document.sheets or list(_lists_of_records(document.content, document.file, wanted))


def _lists_of_records(content: Any, file: str, wanted: Callable[[Sequence[str]], object]) -> Iterator[RawSheet]:
    """Yield as a sheet each list of records, at any depth of some JSON, whose keys are `wanted`."""
    if isinstance(content, dict) and isinstance(content.get("fields"), list) and isinstance(content.get("data"), list):
        fields, rows = list(map(str, content["fields"])), content["data"]
        content = [dict(zip(fields, row, strict=False)) for row in rows if isinstance(row, list)]
    if not isinstance(content, dict | list):
        return
    items = list(content.values()) if isinstance(content, dict) else content
    if items and all(isinstance(item, dict) for item in items):
        header = list(dict.fromkeys(key for item in items for key in item))
        if wanted(header):

            def load(positions: Sequence[int]) -> list[pa.ChunkedArray]:
                """Return the records' values under the keys at these positions, as columns of text."""
                cells = ([item.get(header[at]) for item in items] for at in positions)
                return [pa.chunked_array([[None if c is None else str(c) for c in each]], "string") for each in cells]

            yield RawSheet(file, header, load, range(1, 1 + len(items)))
            return
    for item in items:
        yield from _lists_of_records(item, file, wanted)


def _extract(sheet: RawSheet, layout: PublicLayout, positions: dict[str, int], options: ReadOptions) -> Extract:
    """Return a sheet's data as an extract: typed, without its titles and totals, and with any date beside it."""
    headers = [sheet.header[at] for at in positions.values()]
    cells = sheet.load(list(positions.values()))
    texts = pd.DataFrame({name: _texts(each) for name, each in zip(positions, cells, strict=True)}, dtype=object)
    filled = ~texts.map(lambda text: bool(_BLANK.fullmatch(text))).to_numpy(bool)
    for at, name in enumerate(texts):
        if name in layout.columns and name not in _COLUMNS:  # N/A is no ticker, but NA is one.
            filled[:, at] &= np.array([text.isalpha() or not is_placeholder(text) for text in texts[name]], bool)
    # A second table may lack the optional columns.
    same = (texts == [each.strip() for each in headers]).drop(columns=list(layout.optional), errors="ignore")
    repeats = same.sum(axis=1).to_numpy() > same.shape[1] // 2
    body = ~repeats & ~_is_margin(texts, filled)
    firsts = _texts(sheet.load([0])[0])
    if body.any():
        last = np.flatnonzero(body)[-1]
        body[last] = not any(map(_TOTAL.fullmatch, (firsts[last], texts.iloc[last, 0])))
    if layout.kind == "holdings":  # The table ends with its last figure, and a second one may follow.
        sized = filled[:, [name in ("value", "weight") for name in texts]].any(axis=1)
        sized &= ~np.logical_or.accumulate(repeats)
        body &= np.logical_or.accumulate(sized[::-1])[::-1]
    kept = [pa.chunked_array([pa.array(filled[:, n])]) for n in range(len(cells))]
    cells = [pc.if_else(keep, each, None).filter(body) for keep, each in zip(kept, cells, strict=True)]

    columns = [
        _COLUMNS.get(name) or Column(name, "text" if name in layout.columns else "number", optional=True)
        for name in positions
    ]
    table = Table("download", layout.name, tuple(columns), keys=())
    options = replace(options, columns=dict(zip(positions, headers, strict=True)))
    sheet_body = RawSheet(sheet.file, headers, loader(cells), as_array(sheet.numbers)[body], sheet.delimiter)
    dates = texts.loc[body, [column.name for column in columns if column.kind == "date"]]
    order = _date_order(pd.unique(dates.to_numpy().ravel()), layout, options)
    try:
        rows = checked_frame([typed_rows(sheet_body, table, replace(options, date_order=order))], table, Report())
    except InputError:
        if order == options.date_order:
            raise
        # A spreadsheet may have saved the dates again in its own order.
        rows = checked_frame([typed_rows(sheet_body, table, options)], table, Report())
    if rows.empty:
        raise InputError(Problem(f"is {layout.name}, but has no rows. Download it again", sheet.file))
    unwanted = np.zeros(len(rows), bool)
    for name, pattern in layout.leave_out.items():
        if name in rows:
            unwanted |= rows[name].fillna("").str.fullmatch(f"(?:{pattern})", case=False).to_numpy(bool)
    for name, meanings in layout.codes.items():
        if name in rows:
            rows[name] = rows[name].fillna("").str.upper().map({code.upper(): to for code, to in meanings.items()})
    margins = [" ".join(row) for row in sheet.above] + list(compress(firsts, ~body))
    return Extract(layout, sheet.file, rows[~unwanted], rows[unwanted], _as_of_date(margins, layout, options))


def _texts(cells: pa.ChunkedArray) -> list[str]:
    """Return a column's cells as trimmed text."""
    if cells.type == pa.string():
        return [(text or "").strip() for text in cells.to_pylist()]
    return [cell_text(cell).strip() for cell in cells]


def _is_margin(texts: pd.DataFrame, filled: np.ndarray) -> np.ndarray:
    """Return whether each row is empty, or is a title or legal text, with words in one cell and nothing else."""
    worded = texts.map(lambda text: " " in text and not parse_date(text)).to_numpy(bool).any(axis=1)
    return ~filled.any(axis=1) | ((filled.sum(axis=1) == 1) & worded & (texts.shape[1] > 1))


def _date_order(dates: Iterable[str], layout: PublicLayout, options: ReadOptions) -> str | None:
    """Return the order to read these dates in: the user's, day first if they have dots, or else the layout's.

    Dots show that a spreadsheet has saved the dates again.
    """
    return options.date_order or ("day_first" if any(map(is_dotted, dates)) else layout.date_order)


def _as_of_date(lines: Sequence[str], layout: PublicLayout, options: ReadOptions) -> pd.Timestamp | None:
    """Return the date that the lines around a table give for it, as in "As of ...", or None."""
    for line in map(str.strip, lines):
        date: dt.date | AmbiguousDate | None = None
        if created := _CREATED.fullmatch(line):
            date = parse_date(f"{created[3]}-{created[1]}-{created[2]}")
        elif len(line) < 100 and (stated := _AS_OF.search(line)):
            date = parse_date(stated[1])
        if isinstance(date, AmbiguousDate):
            order = _date_order([line], layout, options) or "month_first"
            date = date.read(order) or date.read("day_first") or date.read("month_first")
        if date and 1900 < date.year < 2200:
            return pd.Timestamp(date).as_unit("ns")
    return None
