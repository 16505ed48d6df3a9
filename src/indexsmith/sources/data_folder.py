"""This module merges downloads into a data folder. Its tables keep their other rows, and any added columns."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from filelock import FileLock, Timeout

from indexsmith.core.errors import IndexsmithError, InputError, Problem
from indexsmith.core.trading_days import TradingCalendar
from indexsmith.files.cells import typed_rows
from indexsmith.files.columns import DELETED, Column, Table
from indexsmith.files.headers import HeaderMatcher, header_key, is_nameless
from indexsmith.files.read_options import ReadOptions, options_for
from indexsmith.files.reading import read_rows, read_sheets
from indexsmith.files.rows import ARROW_TYPES, Rows
from indexsmith.files.writing import replacing, write_as
from indexsmith.inputs.currency_signs import signed_columns, with_signs_read
from indexsmith.inputs.folders import input_section
from indexsmith.inputs.listing import list_folder
from indexsmith.inputs.merging import Report, has_key
from indexsmith.inputs.schema import TABLES
from indexsmith.inputs.settings import read_settings
from indexsmith.inputs.single_table import checked_frame
from indexsmith.inputs.symbols import Symbols

_IMPORT_ELSEWHERE = "Import into another folder, and give both with --data"
_KeepSigns = Callable[[Rows, Table], Rows]


@contextmanager
def open_folder(path: Path) -> Iterator["DataFolder"]:
    """Yield a data folder to write to, creating it if need be, and lock it against other imports and fetches."""
    if path.exists() and not path.is_dir():
        raise InputError(Problem("is a file: give a folder to write the tables to", str(path)))
    path.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(path / ".import.lock", timeout=5):
            yield DataFolder(path)
    except Timeout:
        raise IndexsmithError(f"another import or fetch is writing to {path}. Try again once it has ended") from None


class DataFolder:
    """A data folder lets its tables be read and changed in memory. Nothing is written until `save`."""

    def __init__(self, path: Path) -> None:
        self.path, self.settings = path, read_settings([path])
        self._listing, self._section = list_folder(path), input_section(path)
        if self._listing.problems:
            raise InputError(self._listing.problems)
        self._tables: dict[str, StoredTable] = {}
        self._seen: dict[str, pd.DataFrame] = {}
        self.texts: dict[str, str] = {}
        """Other files to write, by name."""

    def table(self, name: str) -> "StoredTable":
        """Return a table to change. One that could not be written back as it is, such as a workbook, is refused."""
        if name not in self._tables:
            files, options = self._listing.tables.get(name, []), options_for(TABLES[name], self._section)
            self._tables[name] = StoredTable(self.path, TABLES[name], files, options, self._with_signs_as_currency)
        return self._tables[name]

    def rows(self, name: str) -> pd.DataFrame:
        """Return a table's rows to look at, in whatever form the folder has them."""
        if name in self._tables or not (paths := self._listing.tables.get(name)):
            return self.table(name).rows
        if name not in self._seen:
            self._seen[name] = self._read_only(TABLES[name], paths)
        return self._seen[name]

    def _read_only(self, table: Table, paths: Sequence[Path]) -> pd.DataFrame:
        """Return the rows of a table's files as one frame, without those that delete."""
        problems: list[Problem] = []
        files = read_rows(paths, table, options_for(table, self._section), problems)
        if problems:
            raise InputError(problems)
        return pd.concat([rows.where(~rows.deleted()).as_given(table) for rows in files], ignore_index=True)

    def symbols(self) -> Symbols:
        """Return the lookup from tickers to securities that the folder's `symbols` table gives."""
        return Symbols(
            self.rows("symbols").sort_values(["symbol", "start_date"], na_position="first", ignore_index=True)
        )

    def currencies(self) -> dict[str, str]:
        """Return the currency of each security that states one."""
        return self.rows("securities").groupby("security_id")["currency"].first().dropna().to_dict()

    def _with_signs_as_currency(self, rows: Rows, table: Table) -> Rows:
        """Return the rows with their currency signs moved into `currency`, and refuse a sign that would be lost.

        Figures are written back without their signs.
        """
        if not signed_columns(rows, table):
            return rows
        read = with_signs_read(self.symbols().resolve(rows, table), table, self.currencies(), spelt_out=True)
        if lost := [each.message for each in read.findings if each.kind == "other_currency"]:
            raise InputError(f"{lost[0]}. Until then the table cannot be added to, as the sign would be lost")
        at = read.values.column_names.index
        for name in filter(rows.has, ("security_id", "other_id")):
            read = replace(read, values=read.values.set_column(at(name), name, rows.values[name]))
        return read

    def calendar(self, first: pd.Timestamp, last: pd.Timestamp) -> TradingCalendar:
        """Return a trading calendar that covers these days, less the folder's closures."""
        return TradingCalendar.around(first.year, last.year, self.settings.closures)

    def save(self) -> dict[str, int]:
        """Write the changed tables and texts, and return the length of each table written.

        All is written in full before any file takes the place of the old.
        """
        changed = {name: stored for name, stored in self._tables.items() if stored.unsaved is not None}
        lengths = {}
        with ExitStack() as drafts:
            for name, stored in changed.items():
                if stored.unsaved is not None and (len(stored.unsaved) or name != "prices"):
                    write_as(stored.unsaved, stored.path, drafts.enter_context(replacing(stored.path)))
                    lengths[name] = len(stored.unsaved)
            for name, text in self.texts.items():
                drafts.enter_context(replacing(self.path / name)).write_text(text, encoding="utf-8")
        for stored in changed.values():
            stored.unsaved = None
        self.texts = {}
        return lengths


class StoredTable:
    """A stored table is one table of a data folder, whose rows can be replaced and then written back to its file."""

    def __init__(
        self, folder: Path, table: Table, files: Sequence[Path], options: ReadOptions, keep_signs: _KeepSigns
    ) -> None:
        self.table = table
        self.path = files[0] if files else folder / f"{table.name}.csv"
        self.unsaved: pa.Table | None = None
        self._given: list[str] = []
        if self.path.parent != folder or self.path.suffix.lower() not in (".csv", ".parquet"):
            raise self._refusal("is not one CSV or Parquet file, so it cannot be added to")
        if options.decimal == "," and self.path.suffix.lower() == ".csv":
            raise self._refusal("is declared to have decimal commas, and would be written with points")
        self.rows = self._read(options, keep_signs) if files else Rows("", pa.table({}), range(0)).as_given(table)
        """With all the table's columns. A blank is blank, not its default."""

    def _refusal(self, reason: str) -> InputError:
        """Return the error that says why this table's file cannot be added to."""
        return InputError(Problem(f"{reason}. {_IMPORT_ELSEWHERE}", str(self.path)))

    def _read(self, options: ReadOptions, keep_signs: _KeepSigns) -> pd.DataFrame:
        """Return the file's rows, with any added columns, and refuse a layout that cannot be written back."""
        headers = HeaderMatcher(self.table, options)
        sheets = read_sheets(self.path, headers.score, options, self.table.name)
        match = headers.match(sheets[0])
        if match.wide or DELETED.name in match.positions:
            raise self._refusal("has one column for each security, or rows that delete, so it cannot be added to")
        others = {header.strip() for at, header in enumerate(sheets[0].header) if at not in match.positions.values()}
        if any(
            header_key(header) == column.name for header in others for column in self.table.columns if column.preferred
        ):
            raise self._refusal("has both adjusted and unadjusted closes, so it cannot be added to")
        added = [Column(header, "text", optional=True) for header in sorted(others) if not is_nameless(header)]
        self.table = replace(self.table, columns=(*self.table.columns, *added)) if added else self.table
        rows = keep_signs(typed_rows(sheets[0], self.table, options), self.table)
        self._given = [column.name for column in self.table.columns if rows.has(column.name)]
        checked = checked_frame([rows], self.table, Report())
        if all(column.default is None for column in self.table.columns):
            return checked
        given = rows.as_given(self.table)
        return given[given["_row"].isin(checked["_row"])]

    def replace(self, superseded: pd.Series, new: pd.DataFrame) -> None:
        """Put the `new` rows in place of the `superseded` ones.

        A row whose key stays keeps the cells that `new` lacks.
        """
        keys = [key for key in self.table.keys if key in new]
        self._given = [column.name for column in self.table.columns if column.name in (*new.columns, *self._given)]
        old = self.rows.loc[superseded, [name for name in self._given if name in keys or name not in new]]
        if len(old) and len(old.columns) > len(keys):
            new = new.merge(old.drop_duplicates(keys), on=keys, how="left")
        rows = pa.concat_tables(
            self._to_arrow(rows.reindex(columns=self._given)) for rows in (self.rows[~superseded], new)
        )
        order = [key for key in self.table.keys if key in self._given]
        if self.table.name == "prices":
            order.reverse()
        undated_first = {key: rows[key].fill_null(dt.date.min) if key == "valid_from" else rows[key] for key in order}
        self.unsaved = rows.take(pc.sort_indices(pa.table(undated_first), [(key, "ascending") for key in order]))
        self.rows = Rows(str(self.path), self.unsaved, range(2, 2 + len(rows))).as_given(self.table)

    def merge(self, new: pd.DataFrame) -> None:
        """Add the `new` rows, in place of any with the same keys."""
        self.replace(self.has_key(new, [key for key in self.table.keys if key in new]), new)

    def has_key(self, other: pd.DataFrame, keys: list[str]) -> pd.Series:
        """Return whether each stored row agrees with a row of `other` in these columns."""
        return pd.Series(has_key(self.rows, other, keys), self.rows.index)

    def _to_arrow(self, rows: pd.DataFrame) -> pa.Table:
        """Return a frame as an Arrow table with the types of the table's columns."""
        kinds = {name: ARROW_TYPES[self.table.column(name).kind] for name in rows}
        return pa.table(
            {
                name: pa.array(rows[name], from_pandas=True).cast(kind)
                if rows[name].notna().any()
                else pa.nulls(len(rows), kind)
                for name, kind in kinds.items()
            }
        )
