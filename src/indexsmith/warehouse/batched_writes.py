"""Changes to the working tables, gathered so that sibling indexes share their statements and one transaction."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from indexsmith.core.arrays import Coded, Columns
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import as_arrow, registered, transaction

_ROWS_AT_ONCE = 500_000
_ROW_GROUP = 122_880
_ALL_YEARS = range(1, 9999)

_Deletions = dict[tuple[str, str, str], list[Any]]
_Additions = dict[tuple[str, str, Any], list[Any]]


class BatchedWrites:
    """Deletions and insertions that another thread writes in batches, while the next rows are made.

    For any one index, call `delete` before `add`.
    """

    def __init__(self, db: Connection, writer: Executor) -> None:
        self._db, self._writer = db, writer
        self._writing: Future[None] | None = None
        self._deletions: _Deletions = defaultdict(list)
        self._additions: _Additions = defaultdict(list)
        self._rows = 0

    def delete(self, table: str, key: str | int, where: str = "true", by: str = "index_id") -> None:
        """Queue the deletion of a table's rows whose column `by` equals `key`, and that meet `where`."""
        self._deletions[table, by, where].append(key)

    def add(self, table: str, rows: Columns | pd.DataFrame | pa.Table, select: str = "*") -> None:
        """Queue rows for insertion into a table, through the SQL `select` list. A full batch is written at once."""
        if count := len(next(iter(rows.values())) if isinstance(rows, dict) else rows):
            part = rows if isinstance(rows, dict) else as_arrow(rows)
            self._additions[table, select, tuple(part) if isinstance(part, dict) else part.schema].append(part)
            self._rows += count
        if self._rows > _ROWS_AT_ONCE:
            self._submit_batch()

    def flush(self) -> None:
        """Write all that is queued, and wait until it is done. Only after this may the connection be used."""
        self._submit_batch().result()

    def _submit_batch(self) -> Future[None]:
        """Give the queued changes to the writing thread, once it has finished the batch before."""
        tables = {
            key: _concatenate(parts) if isinstance(parts[0], dict) else pa.concat_tables(parts)
            for key, parts in self._additions.items()
        }
        if self._writing:
            self._writing.result()
        self._writing = self._writer.submit(self._write, self._deletions, tables)
        self._deletions, self._additions, self._rows = defaultdict(list), defaultdict(list), 0
        return self._writing

    def _write(self, deletions: _Deletions, additions: dict[tuple[str, str, Any], pa.Table]) -> None:
        """Carry out one batch: its deletions, and then its insertions."""
        for (table, by, where), keys in deletions.items():
            with registered(self._db, keys=pa.table({"key": keys})):
                self._db.execute(f"DELETE FROM {table} WHERE {by} IN (FROM keys) AND {where}")
        for (table, select, _), rows in additions.items():
            # As a stream, because the transaction keeps hold of a table until it ends.
            stream = pa.RecordBatchReader.from_batches(rows.schema, iter(rows.to_batches(_ROW_GROUP)))
            with registered(self._db, new_rows=stream):
                self._db.execute(f"INSERT INTO {table} BY NAME SELECT {select} FROM new_rows")


@contextmanager
def batched_writes(db: Connection) -> Iterator[BatchedWrites]:
    """Yield a queue of changes, all of which are written in one transaction by the end of the block."""
    with transaction(db), ThreadPoolExecutor(1) as writer:
        yield (changes := BatchedWrites(db, writer))
        changes.flush()


def _concatenate(parts: Sequence[Columns]) -> pa.Table:
    """Return one Arrow table of parts with the same columns. Converting each by itself would cost far more."""

    def column(pieces: list[Any]) -> Any:
        """Return the pieces of one column end to end. Coded text becomes a categorical."""
        if not isinstance(pieces[0], Coded):
            return np.concatenate(pieces)
        lists = {id(each.labels): each.labels for each in pieces}
        codes, labels = pd.factorize(np.concatenate(list(lists.values())))
        recoded = dict(zip(lists, np.split(codes, np.cumsum([len(each) for each in lists.values()])), strict=False))
        codes = np.concatenate([recoded[id(each.labels)][each.codes] for each in pieces])
        return pd.Categorical.from_codes(codes, labels, validate=False)

    return as_arrow({name: column([part[name] for part in parts]) for name in parts[0]})


def in_years(column: str, years: Collection[int]) -> str:
    """Return an SQL condition that a date column is in these years. It uses ranges, so that DuckDB can skip blocks."""
    runs = ([year for _, year in run] for _, run in groupby(enumerate(sorted(years)), lambda each: each[1] - each[0]))
    return f"({' OR '.join(_span(column, run[0], run[-1]) for run in runs) or 'false'})"


def outside_years(column: str, years: Collection[int]) -> str:
    """Return an SQL condition that a date column is in none of these years."""
    edges = [_ALL_YEARS[0] - 1, *sorted(years), _ALL_YEARS[-1] + 1]
    gaps = (_span(column, before + 1, after - 1) for before, after in pairwise(edges) if after - before > 1)
    return f"({' OR '.join(gaps)})"


def _span(column: str, first: int, last: int) -> str:
    """Return an SQL condition that a date column is in the years from `first` to `last`."""
    return f"{column} BETWEEN '{first:04}-01-01' AND '{last:04}-12-31'"
