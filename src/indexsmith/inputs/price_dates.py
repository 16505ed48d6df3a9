"""This module finds the days that the prices cover. A mistyped year is refused before the grid is sized from it."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from indexsmith.core.arrays import Flags, Ints
from indexsmith.core.errors import Problem
from indexsmith.core.findings import Finding
from indexsmith.core.trading_days import today
from indexsmith.files.rows import Fault, Rows
from indexsmith.files.size_limits import MAX_YEARS

_EPOCH = dt.date(1970, 1, 1)
_YEAR = 366


def day_number(date: dt.date) -> int:
    """Return a date as the number of days since 1970."""
    return (date - _EPOCH).days


def to_date(day: int) -> dt.date:
    """Return the date that is so many days after the start of 1970."""
    return _EPOCH + dt.timedelta(days=int(day))


def day_numbers(dates: pa.Array | pa.ChunkedArray) -> Ints:
    """Return a column of dates as numbers of days since 1970."""
    return dates.cast(pa.int32()).to_numpy()


def run_length_encode(values: Ints) -> tuple[Ints, Ints | None]:
    """Return the value and the length of each run of equal values.

    Unless the runs are long, as in a sorted column, it returns the values as they are, and None.
    """
    if np.count_nonzero(np.diff(values[:256])) > 32 or not len(values):
        return values, None
    starts = np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)
    return values[starts], np.diff(starts, append=len(values))


def priced_days(files: Sequence[Rows]) -> Ints:
    """Return the days on which there is any close, as day numbers in order."""
    first = day_number(dt.date.min)
    seen = np.zeros(day_number(dt.date.max) - first + 1, bool)
    for rows in files:
        for batch in rows.values.select(["date", "close"]).to_batches(2**18):
            dates = batch["date"].filter(batch["close"].is_valid()) if batch["close"].null_count else batch["date"]
            seen[(run_length_encode(day_numbers(dates))[0] - first).astype(np.intp)] = True
    return np.flatnonzero(seen) + first


def _priced_on(rows: Rows, days: Ints) -> Flags:
    """Return whether each row has a close on one of these days."""
    return np.isin(day_numbers(rows.values["date"]), days) & ~rows.blank("close")


def stray_dates(files: Sequence[Rows], days: Ints) -> list[Problem]:
    """Return a problem for each price that is in the future, or is cut off from the rest by a year without any."""
    past = days[days <= day_number(today())]
    strays = [(days[len(past) :], "lies in the future: correct the date")]
    runs = np.split(past, np.flatnonzero(np.diff(past) >= _YEAR) + 1)
    main = max(reversed(runs), key=len)
    if len(runs) > 1:
        others = f"the other prices ({to_date(main[0])} to {to_date(main[-1])})"
        message = f"is cut off from {others} by a year without prices: correct the date, or take the row out"
        strays.append((np.setdiff1d(past, main), message))
    problems = [
        problem
        for stray, message in strays
        if len(stray)
        for rows in files
        for problem in rows.problems(Fault("date", np.flatnonzero(_priced_on(rows, stray)), message))
    ]
    if len(main) and main[-1] - main[0] > MAX_YEARS * _YEAR:
        span = f"{to_date(main[0])} to {to_date(main[-1])}"
        problems.append(Problem(f"prices run from {span}; the limit is {MAX_YEARS} years", files[0].file))
    return problems


def unfinished_day(files: Sequence[Rows]) -> Finding:
    """Return the note that today's prices are left out, because New York has not closed yet."""
    today_only = np.array([day_number(today())])
    rows, positions = next((rows, at) for rows in files if len(at := np.flatnonzero(_priced_on(rows, today_only))))
    message = (
        f"{rows.place(positions[0])}: the prices of {today()} are left out, as New York has not "
        "closed yet. Supply that day again after the close"
    )
    return Finding("unfinished_day", message, date=today(), severity="info")


def closed_day_findings(files: Sequence[Rows], closed: Ints) -> list[Finding]:
    """Return a warning for each file and closed day on which it has prices."""
    findings: list[Finding] = []
    if not len(closed):
        return findings
    in_each_file = ((rows, at) for rows in files for at in rows.by_file(np.flatnonzero(_priced_on(rows, closed))))
    for rows, positions in in_each_file:
        days = day_numbers(rows.values["date"].take(positions))
        for day, first, count in zip(*np.unique(days, return_index=True, return_counts=True), strict=True):
            position, date = int(positions[first]), to_date(day)
            security = rows.values["security_id"][position].as_py()
            whose = f"the price of {security}" + (f" and {count - 1:,} more" if count > 1 else "")
            message = f"{rows.place(position)}: the exchange was closed on {date}; ignored {whose}"
            message += ". Correct the date, or take the rows out"
            findings.append(Finding("closed_day_price", message, security if count == 1 else None, date))
    return findings
