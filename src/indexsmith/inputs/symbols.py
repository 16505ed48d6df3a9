"""This module turns tickers into the ids that securities keep for life. It is done once, as the rows are read."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from indexsmith.core.arrays import Ints
from indexsmith.core.errors import Problem
from indexsmith.files.columns import Column, Table
from indexsmith.files.rows import LISTED, Rows, with_rest_counted
from indexsmith.inputs.model import other_place, problems_in

AS_GIVEN = {"security_id": "_given_security_id", "other_id": "_given_other_id"}
"""Where the symbol is kept in a row whose id was replaced."""
OPEN_START = pd.Timestamp("1900-01-01")
"""What a blank start_date is compared as. No table has an earlier date."""

_DAYS = 2**24
"""More than lie between any two dates, so that a symbol's number and a day make one sortable key."""


class Symbols:
    """`Symbols` looks up which security a ticker means on a day, in the `symbols` table."""

    def __init__(self, table: pd.DataFrame) -> None:
        """Index the `symbols` table, which must be sorted by its key."""
        self._table = table
        codes, self._symbols = pd.factorize(table["symbol"])
        self._first = codes * _DAYS + _day_numbers(table["start_date"].fillna(OPEN_START))
        self._last = codes * _DAYS + _day_numbers(table["end_date"].fillna(pd.Timestamp.max.floor("D")))

    def __len__(self) -> int:
        return len(self._table)

    def overlaps(self) -> list[Problem]:
        """Return a problem for each row that starts while an earlier row of the same symbol still holds."""
        reach = np.maximum.accumulate(self._last)
        later = np.flatnonzero(self._first[1:] <= reach[:-1]) + 1
        if not len(later):
            return []
        rows, earlier = self._table.iloc[later[:LISTED]], self._table.iloc[reach.searchsorted(reach[later - 1])]
        message = (
            "{symbol} means {security_id} from {start_date}, while {other} still has it meaning {meant}. "
            "Give that row an end_date before this one starts"
        )
        rows = rows.assign(other=other_place(rows, earlier[:LISTED]), meant=earlier["security_id"].to_numpy()[:LISTED])
        return with_rest_counted(problems_in(rows, "start_date", message), len(later))

    def resolve(self, rows: Rows, table: Table) -> Rows:
        """Return the rows with each ticker replaced by the id of the security that it means on the row's date.

        The tickers that were replaced are kept in the columns of `AS_GIVEN`.
        """
        date = table.dated_by if table.takes_symbols else None
        if not (len(self) and len(rows) and date and rows.has(date)):
            return rows
        values = rows.values
        for name in filter(rows.has, AS_GIVEN):
            given = values[name].combine_chunks()
            positions, spells = self._matching_rows(given, values[date])
            if len(positions):
                values = values.set_column(
                    values.column_names.index(name), name, self._replace_ids(given, positions, spells)
                )
                kept = np.ones(len(given), bool)
                kept[positions] = False
                codes = pa.array(given.indices.fill_null(0).to_numpy(), mask=kept)
                values = values.append_column(AS_GIVEN[name], pa.DictionaryArray.from_arrays(codes, given.dictionary))
        return replace(rows, values=values)

    def _matching_rows(self, ids: pa.DictionaryArray, dates: pa.ChunkedArray) -> tuple[Ints, Ints]:
        """Return the rows whose id is another security's symbol on their date, and their rows of `symbols`."""
        code_of = np.append(self._symbols.get_indexer(ids.dictionary.to_pylist()), -1)
        indices = ids.indices.fill_null(-1).to_numpy()
        positions = np.flatnonzero((code_of >= 0)[indices])
        days = dates.take(positions).cast(pa.int32()).fill_null(-_DAYS // 2).to_numpy()
        keys = code_of[indices[positions]] * _DAYS + days
        spells = self._first.searchsorted(keys, "right") - 1
        renames = (self._table["symbol"] != self._table["security_id"]).to_numpy()
        found = (spells >= 0) & (keys <= self._last[spells]) & renames[spells]
        return positions[found], spells[found]

    def _replace_ids(self, ids: pa.DictionaryArray, positions: Ints, spells: Ints) -> pa.DictionaryArray:
        """Return the ids, with those at `positions` replaced by the securities of these rows of `symbols`."""
        meant = self._table["security_id"]
        words = pd.Index([*ids.dictionary.to_pylist(), *meant]).unique()
        codes = ids.indices.fill_null(0).to_numpy().copy()
        codes[positions] = words.get_indexer(meant)[spells]
        blank = ids.is_null().to_numpy(zero_copy_only=False) if ids.null_count else None
        return pa.DictionaryArray.from_arrays(pa.array(codes, mask=blank), pa.array(words, pa.string()), safe=False)


def with_given_ids(table: Table) -> Table:
    """Return a table with the added columns in which `Symbols.resolve` keeps the tickers."""
    kept = [Column(AS_GIVEN[each.name], "text", optional=True) for each in table.columns if each.name in AS_GIVEN]
    return replace(table, columns=(*table.columns, *kept))


def unresolved(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the rows under the symbols that they came with."""
    kept = {name: given for name, given in AS_GIVEN.items() if given in frame}
    if not kept:
        return frame
    ids = {name: frame[given].where(frame[given].notna(), frame[name]) for name, given in kept.items()}
    return frame.assign(**ids).drop(columns=list(kept.values()))


def _day_numbers(dates: pd.Series) -> Ints:
    """Return dates as numbers of days since 1970."""
    return dates.to_numpy("datetime64[D]").astype(np.int64)
