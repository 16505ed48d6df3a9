"""This module holds rows once they are typed, with what is wrong with them and where each came from."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from indexsmith.core.arrays import Coded, Flags, Ints
from indexsmith.core.errors import Problem
from indexsmith.core.findings import Finding
from indexsmith.files.columns import DELETED, Column, Table

LISTED = 20
"""How many problems or findings of one sort are listed before the rest are only counted."""

RowNumbers = range | Ints
ARROW_TYPES = {"text": pa.string(), "date": pa.date32(), "number": pa.float64(), "flag": pa.bool_()}


def sign_column(name: str) -> str:
    """Return the name under which `Rows.values` keeps the currency signs written beside a column's figures."""
    return f"_{name}_sign"


def value_text(value: object) -> str:
    """Return a value as its author would have written it in a cell, cut to 80 characters."""
    if value is None or value is pd.NaT:
        return ""
    if isinstance(value, pd.Timestamp):
        return str(value.date())
    text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def as_array(numbers: RowNumbers) -> Ints:
    """Return row numbers as an array, if they are a range."""
    return np.arange(numbers.start, numbers.stop) if isinstance(numbers, range) else numbers


def with_rest_counted(problems: Sequence[Problem], total: int) -> list[Problem]:
    """Return the first few of `total` like problems, and one more that counts the others."""
    listed = list(problems[:LISTED])
    if total > len(listed):
        listed.append(Problem(f"and {total - len(listed):,} more like these", listed[-1].file, None, listed[-1].column))
    return listed


@dataclass(frozen=True)
class Fault:
    """A fault is something wrong with some cells of one column. It stays in arrays, as there may be millions."""

    column: str
    positions: Ints
    message: str | Callable[[str], str]
    """Or what to say of a given cell."""
    cells: pa.ChunkedArray | None = None
    """The column as written, if it is at hand."""


@dataclass
class Rows:
    """`Rows` holds the typed rows of one file, or of several alike files one after another."""

    file: str
    """The first, if there are several."""
    values: pa.Table
    """The columns that the file has, under their standard names. A blank or unreadable cell is null."""
    numbers: RowNumbers
    headers: Mapping[str, str] = field(default_factory=dict)
    """What the file calls each column."""
    wide: tuple[str, str] | None = None
    ratios: pa.ChunkedArray | None = None
    """The ratio column as written: what `1:4` means depends on the rest of the row."""
    faults: list[Fault] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    cells: Mapping[str, pa.ChunkedArray] = field(default_factory=dict)
    """The columns that have blanks, as written, so that a message can quote an `n/a`."""
    files: Coded | None = None
    """Each row's file, if there are several."""

    def __len__(self) -> int:
        return self.values.num_rows

    def file_of(self, position: int) -> str:
        """Return the file that a row came from."""
        return self.file if self.files is None else self.files.labels[self.files.codes[position]]

    def place(self, position: int) -> str:
        """Return a row's file and number, as a message starts."""
        return f"{self.file_of(position)}, row {self.numbers[position]}"

    def by_file(self, positions: Ints) -> list[Ints]:
        """Split ascending positions into one array for each file that they fall in."""
        if self.files is None or not len(positions):
            return [positions] if len(positions) else []
        return np.split(positions, np.flatnonzero(np.diff(self.files.codes[positions])) + 1)

    def has(self, column: str) -> bool:
        """Return whether the file has this column."""
        return column in self.values.column_names

    def blank(self, column: str) -> Flags:
        """Return whether each row is blank in this column. All are, if the file lacks it."""
        return self.values[column].is_null().to_numpy() if self.has(column) else np.ones(len(self), bool)

    def deleted(self) -> Flags:
        """Return whether each row deletes its key from the earlier folders."""
        if not self.has(DELETED.name):
            return np.zeros(len(self), bool)
        return self.values[DELETED.name].fill_null(False).to_numpy()

    def faulty(self, *columns: str) -> Flags:
        """Return whether each row has a fault in one of these columns, or in any if none is named."""
        faulty = np.zeros(len(self), bool)
        for fault in self.faults:
            if not columns or fault.column in columns:
                faulty[fault.positions] = True
        return faulty

    def refuse(self, column: str, where: Flags, message: str) -> None:
        """Record a fault in one column of the chosen rows, except where the cell has one already."""
        if where.any() and len(positions := np.flatnonzero(where & ~self.faulty(column))):
            self.faults.append(Fault(column, positions, message, self.cells.get(column)))

    def where(self, keep: Flags) -> "Rows":
        """Return the rows that `keep` chooses, without the faults and findings."""
        if keep.all():
            return replace(self, cells={}, faults=[], findings=[])
        values, numbers = self.values.filter(keep), as_array(self.numbers)[keep]
        files = None if self.files is None else Coded(self.files.codes[keep], self.files.labels)
        return replace(self, values=values, numbers=numbers, files=files, ratios=None, cells={}, faults=[], findings=[])

    def problems(self, fault: Fault) -> list[Problem]:
        """Return the first few of the fault's problems in each file, and a count of the others."""
        in_each_file = (replace(fault, positions=positions) for positions in self.by_file(fault.positions))
        return [problem for each in in_each_file for problem in self._problems_in_one_file(each)]

    def _problems_in_one_file(self, fault: Fault) -> list[Problem]:
        """Return the first few problems of a fault that lies in one file, and a count of the others."""
        cells = fault.cells if fault.cells is not None or not self.has(fault.column) else self.values[fault.column]
        problems = []
        for position in fault.positions[:LISTED].tolist():
            value = "" if cells is None else cell_text(cells[position])
            header = self.headers.get(fault.column, fault.column)
            if self.wide and fault.column == self.wide[1]:
                header = self.values[self.wide[0]][position].as_py()
            message = fault.message if isinstance(fault.message, str) else fault.message(value)
            problems.append(
                Problem(message, self.file_of(position), int(self.numbers[position]), header, value_text(value))
            )
        return with_rest_counted(
            list(dict.fromkeys(problems)), len(fault.positions) - len(problems) + len(set(problems))
        )

    def frame(self, table: Table, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """Return the rows as a frame of the table's columns, with the defaults filled in, then `_file` and `_row`."""
        return self._frame(table.columns if columns is None else map(table.column, columns), defaults=True)

    def as_given(self, table: Table) -> pd.DataFrame:
        """Return the rows as a frame of the table's columns, in which a blank stays blank, then `_file` and `_row`."""
        return self._frame(table.columns, defaults=False)

    def _frame(self, columns: Iterable[Column], defaults: bool) -> pd.DataFrame:
        """Return these columns as a frame, followed by `_file` and `_row`."""
        frame = {column.name: self._column_values(column, defaults) for column in columns}
        files = np.full(len(self), None)
        files[:] = self.file if self.files is None else self.files.texts()
        return pd.DataFrame({**frame, "_file": files, "_row": as_array(self.numbers)}, copy=False)

    def _column_values(self, column: Column, defaults: bool) -> NDArray[Any]:
        """Return one column as a NumPy array. It is all blanks or defaults if the file lacks it."""
        blank = column.default if defaults else None
        if not self.has(column.name) or not len(self):
            if column.kind == "flag" and defaults:
                return np.full(len(self), bool(blank))
            cells = np.full(len(self), None, {"date": "datetime64[ns]", "number": "float"}.get(column.kind, "object"))
            if blank:
                cells[:] = blank
            return cells
        given = self.values[column.name]
        if column.kind == "text":
            encoded = (
                given if pa.types.is_dictionary(given.type) else given.cast(pa.string()).dictionary_encode()
            ).combine_chunks()
            words = np.array([*encoded.dictionary.to_pylist(), blank], object)
            return words[encoded.indices.fill_null(-1).to_numpy()]
        given = given.cast(ARROW_TYPES[column.kind])
        if column.kind == "date":
            given = given.cast(pa.timestamp("ns"))
        return np.array((given.fill_null(bool(blank)) if column.kind == "flag" and defaults else given).to_numpy())


def no_rows(table: Table) -> pd.DataFrame:
    """Return an empty frame with a table's columns and types."""
    return Rows("", pa.table({}), range(0)).as_given(table)


def cell_text(cell: pa.Scalar) -> str:
    """Return an Arrow cell as the text that its author would have written."""
    if isinstance(cell, pa.StructScalar):
        return "".join(map(cell_text, cell.values())) if cell.is_valid else ""
    try:
        value = cell.as_py()
    except (ValueError, OverflowError):  # A date beyond the year 9999.
        value = cell.value
    return value if isinstance(value, str) else value_text(value)
