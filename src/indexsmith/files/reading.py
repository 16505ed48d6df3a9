"""This module reads files or a frame as rows of one table. A file's format is told from its bytes, not its name."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa

from indexsmith.core.errors import InputError, Problem
from indexsmith.core.wording import path_text
from indexsmith.files.batches import rows_in_batches
from indexsmith.files.cells import TableBody, body_of, typed_rows
from indexsmith.files.columns import Table
from indexsmith.files.formats.delimited import read_delimited
from indexsmith.files.formats.parquet import read_parquet
from indexsmith.files.formats.unpacking import read_bytes
from indexsmith.files.formats.workbooks import read_workbook
from indexsmith.files.headers import HeaderMatcher
from indexsmith.files.raw_sheet import HeaderScore, RawSheet
from indexsmith.files.read_options import ReadOptions
from indexsmith.files.rows import Rows, value_text

_READ_WHOLE_BYTES = 2**20
"""Of a larger Parquet file, only the columns that are used are read."""


def read_rows(paths: Sequence[Path], table: Table, options: ReadOptions, problems: list[Problem]) -> list[Rows]:
    """Return the rows of one table's files, in order. Why any file cannot be read is added to `problems`."""
    return rows_in_batches(_bodies(paths, HeaderMatcher(table, options), problems), options, problems)


def _bodies(paths: Sequence[Path], known: HeaderMatcher, problems: list[Problem]) -> Iterator[TableBody]:
    """Yield the body of each sheet of each file. Why any file cannot be read is added to `problems`."""
    before = None
    for path in paths:
        try:
            sheets = read_sheets(path, known.score, known.options, known.table.name, before)
            bodies = [body_of(_with_partition_keys(sheet, path, known.table), known) for sheet in sheets]
        except InputError as error:
            problems += error.problems
        else:
            before = sheets[0]
            yield from bodies


def read_sheets(
    path: Path, score: HeaderScore, options: ReadOptions, table_name: str, before: RawSheet | None = None
) -> list[RawSheet]:
    """Return a file's cells as they are written. `before` is the last file of the same table."""
    file = path_text(path)
    try:
        if not path.is_file():
            raise InputError(Problem("is not a file" if path.exists() else "there is no such file", file))
        size = path.stat().st_size
        if size > _READ_WHOLE_BYTES:
            with path.open("rb") as stream:
                if stream.read(4) == b"PAR1":
                    return [read_parquet(path, file, size)]
        raw = read_bytes(path)
    except OSError as error:
        raise InputError(Problem(f"cannot be read: {error.strerror}", file)) from None
    if raw.startswith(b"PAR1"):
        return [read_parquet(raw, file, size)]
    if raw.startswith(b"PK\x03\x04"):
        return read_workbook(raw, file, score, options, table_name)
    if path.suffix.lower() in (".parquet", ".pq") and b"\0" in raw[:4096]:
        raise InputError(Problem("is damaged, or is not a Parquet file. Save or copy it again", file))
    return [read_delimited(raw, file, score, options, before)]


def frame_rows(frame: pd.DataFrame, table: Table, options: ReadOptions) -> Rows:
    """Return a pandas frame as typed rows of a table. A named or dated index counts as columns."""
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
        index = frame.index.set_names([name or "" for name in frame.index.names]).to_frame(index=False)
        frame = pd.concat([index.drop(columns=frame.columns, errors="ignore"), frame.reset_index(drop=True)], axis=1)

    def load(positions: Sequence[int]) -> list[pa.ChunkedArray]:
        """Return the frame's columns at these positions."""
        return [_from_series(frame.iloc[:, position]) for position in positions]

    return typed_rows(
        RawSheet(table.name, list(map(str, frame.columns)), load, range(1, 1 + len(frame))), table, options
    )


def _from_series(series: pd.Series) -> pa.ChunkedArray:
    """Return a pandas column as an Arrow one, as text if its cells are of several types."""
    try:
        cells = pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):  # Cells of several types.
        cells = pa.array([None if pd.isna(cell) is True else value_text(cell) for cell in series], pa.string())
    return cells if isinstance(cells, pa.ChunkedArray) else pa.chunked_array([cells])


def _with_partition_keys(sheet: RawSheet, path: Path, table: Table) -> RawSheet:
    """Return a sheet with the columns that its folders' names give, as in prices/security_id=AAPL/part-0.parquet."""
    keys = {}
    for folder in path.parents:
        name, equals, value = folder.name.partition("=")
        if not equals:
            break
        if name not in sheet.header and any(column.name == name for column in table.columns):
            keys[name] = None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(path_text(value))
    if not keys:
        return sheet
    added = {
        position: pa.chunked_array([pa.repeat(pa.scalar(value, pa.string()), len(sheet.numbers))])
        for position, value in enumerate(keys.values(), start=len(sheet.header))
    }

    def load(positions: Sequence[int]) -> list[pa.ChunkedArray]:
        """Return the columns at these positions, from the file or from its folders' names."""
        in_file = [position for position in positions if position not in added]
        columns = dict(zip(in_file, sheet.load(in_file), strict=True)) | added
        return [columns[position] for position in positions]

    return replace(sheet, header=[*sheet.header, *keys], load=load)
