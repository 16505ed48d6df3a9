"""This module defines what reading hands to the rest of the library: typed, merged tables and a grid of prices."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import pandas as pd

from indexsmith.core.arrays import Dates, Floats, Texts
from indexsmith.core.errors import Problem
from indexsmith.core.findings import Finding
from indexsmith.core.trading_days import TradingCalendar
from indexsmith.inputs.origins import Origins
from indexsmith.inputs.own_suites import OwnSuite
from indexsmith.inputs.schema import TABLES
from indexsmith.inputs.settings import Settings


@dataclass(frozen=True)
class PriceGrid:
    """A price grid holds the closes and volumes by trading day (rows) and security (columns)."""

    calendar: TradingCalendar
    days: Dates
    """Every trading day from the first price date to the last, and one more: the next open, which has no prices."""
    security_ids: Texts
    """Sorted. Every id in prices (after `as_of` too), memberships, funds and holdings, and each company spun off
    without a price that `securities` lists or whose ex-date is still to come."""
    close: Floats
    """NaN without a price. C-ordered and writable: building the market fills the gaps in place."""
    volume: Floats | None
    """0 without a price or a volume. None if no row has a volume."""
    volume_from: int
    """The first row on which any volume is given."""
    priced_ids: frozenset[str]
    """The ids in prices, after `as_of` too."""
    origins: Origins
    remarks: pd.DataFrame
    """date, security_id, given_id and note, for the prices that came under another symbol or carry a note."""


@dataclass(frozen=True)
class Inputs:
    """`Inputs` is all that was read from the data folders, validated and merged."""

    prices: PriceGrid
    tables: Mapping[str, pd.DataFrame]
    """Every table but prices, empty if not supplied, sorted by key, with all its columns and their defaults filled in.

    Symbols are resolved, and a dated row's blanks hold the values before them.
    Dates are datetime64[ns] (NaT if blank), numbers float64 (NaN), flags bool and text object (None).
    `_file` and `_row` say where each row came from.
    """
    settings: Settings
    findings: tuple[Finding, ...]
    """What was tolerated while reading: repeated rows, blank closes, prices on closed days."""
    files: tuple[str, ...]
    """The absolute path of every file read, settings included."""
    given: Mapping[str, pd.DataFrame]
    """The same tables under the symbols that they came with, with their blanks and a `note`.

    Written to a data folder with the prices, they give the same market.
    """
    as_of: dt.date | None
    suites: tuple[OwnSuite, ...] = ()


def in_released_shape(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Return the tables without the tables and columns that came after the first release, unless they are in use."""

    shaped = {}
    for name, rows in tables.items():
        if not TABLES[name].extension:
            added = [each for each in TABLES[name].columns if each.extension]
            unused = [
                each.name
                for each in added
                if all(pd.isna(cell) or cell == each.default for cell in rows[each.name].unique())
            ]
            shaped[name] = without_columns(rows, unused) if unused else rows
        elif len(rows):
            shaped[name] = rows
    return shaped


def without_columns(rows: pd.DataFrame, names: Collection[str]) -> pd.DataFrame:
    """Return a frame without these columns. Unlike `drop`, it copies nothing."""
    return pd.DataFrame({name: cells for name, cells in rows.items() if name not in names}, copy=False)


def other_place(rows: pd.DataFrame, others: pd.DataFrame) -> list[str]:
    """Return the place of each row's counterpart in `others`. Its file is named only if it is another."""
    places = zip(rows["_file"], others["_file"], others["_row"], strict=True)
    return [f"row {number}" if file == own else f"{file}, row {number}" for own, file, number in places]


def problems_in(rows: pd.DataFrame, column: str, message: str) -> list[Problem]:
    """Return one problem for each of these rows of an input table. `message` may name their columns in braces."""
    if not len(rows):
        return []
    problems = []
    for row in rows.to_dict("records"):
        shown = {name: cell.date() if isinstance(cell, pd.Timestamp) else cell for name, cell in row.items()}
        value = "" if pd.isna(row[column]) else str(shown[column])
        problems.append(Problem(message.format(**shown), row["_file"], int(row["_row"]), column, value))
    return problems
