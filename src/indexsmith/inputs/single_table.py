"""This module reads one table on its own, outside any data folder."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from indexsmith.core.errors import InputError
from indexsmith.files.columns import Table
from indexsmith.files.read_options import ReadOptions
from indexsmith.files.reading import read_rows
from indexsmith.files.rows import Rows
from indexsmith.inputs.merging import Report, valid_rows, without_repeats
from indexsmith.inputs.row_rules import check_rows


def read_table(path: Path, table: Table, options: ReadOptions | None = None) -> pd.DataFrame:
    """Return a file's rows in its own order, checked, with each key once. `_file` and `_row` give their places."""
    report = Report()
    files = read_rows([Path(path)], table, options or ReadOptions(), report.problems)
    if report.problems:
        raise InputError(report.problems)
    return checked_frame(files, table, report)


def checked_frame(files: Sequence[Rows], table: Table, report: Report) -> pd.DataFrame:
    """Return the files' rows as one frame with each key once, and refuse them if any breaks the table's rules."""
    for rows in files:
        check_rows(rows, table)
    (sound,) = valid_rows([files], table, report)
    frame = pd.concat([rows.where(~rows.deleted()).frame(table) for rows in sound], ignore_index=True)
    frame = without_repeats(frame, table, report) if table.keys else frame
    if report.problems:
        raise InputError(report.problems)
    return frame.reset_index(drop=True)
