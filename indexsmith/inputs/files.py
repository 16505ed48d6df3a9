"""One file, read against one table."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from indexsmith.errors import InputError, Problem
from indexsmith.inputs import vocabulary
from indexsmith.inputs.columns import DELETED, Table
from indexsmith.inputs.distinct import Distinct
from indexsmith.inputs.rows import ARROW_TYPES, Rows
from indexsmith.inputs.sheet import Sheet


def read_rows(path: Path, table: Table) -> list[Rows]:
    if path.suffix == ".parquet":
        cells = pq.read_table(path, read_dictionary=["security_id"])
    else:
        types = dict.fromkeys((column.name for column in (*table.columns, DELETED)), pa.string())
        convert = pyarrow.csv.ConvertOptions(column_types=types, null_values=[""], strings_can_be_null=True)
        cells = pyarrow.csv.read_csv(path, convert_options=convert)
    first = 1 if path.suffix == ".parquet" else 2
    return [_typed(Sheet(str(path), cells.column_names, cells.columns, range(first, first + len(cells))), table)]


def frame_rows(frame: pd.DataFrame, table: Table) -> Rows:
    cells = pa.Table.from_pandas(frame, preserve_index=False)
    return _typed(Sheet(table.name, cells.column_names, cells.columns, range(1, 1 + len(cells))), table)


def _typed(sheet: Sheet, table: Table) -> Rows:
    values, faults = {}, []
    for column in (*table.columns, DELETED):
        if column.name not in sheet.header:
            if not column.optional:
                raise InputError(Problem(f"has no column {column.name}", sheet.file))
            continue
        cells = sheet.columns[sheet.header.index(column.name)]
        if column.kind in ("text", "flag"):
            distinct = Distinct(cells if pa.types.is_dictionary(cells.type) else cells.cast(pa.string()))
            reader = vocabulary.flag if column.kind == "flag" else column.tidy or str
            results, refused = distinct.read(column.name, reader, ARROW_TYPES[column.kind])
            values[column.name] = (distinct.spread if column.kind == "flag" else distinct.spread_text)(results)
            faults += refused
        else:
            values[column.name] = pc.cast(cells, ARROW_TYPES[column.kind])
    rows = Rows(sheet.file, pa.table(values), sheet.numbers, faults=faults)
    for column in table.columns:
        if column.bounds and rows.has(column.name):
            numbers = rows.values[column.name].to_numpy()
            outside = (numbers < column.bounds.lowest) | (numbers > column.bounds.highest) | np.isinf(numbers)
            rows.refuse(column.name, outside, f"must be {column.bounds.description}")
    return rows


def read_table(path: Path, table: Table, options: object = None) -> pd.DataFrame:
    return pd.concat([rows.frame(table) for rows in read_rows(Path(path), table)], ignore_index=True)
