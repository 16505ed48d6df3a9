"""This module reads a bad close as a missing one, so that one row holds up only the indexes that it touches."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from indexsmith.core.arrays import Flags
from indexsmith.core.findings import Finding
from indexsmith.files.rows import LISTED, Rows

_MOST_LISTED = 1000


def set_aside_faults(rows: Rows, allowed: Flags) -> tuple[Rows, list[Finding]]:
    """Return the rows with a blank close in place of each fault that `allowed` covers, and a warning for each."""
    if not rows.has("close"):
        return rows, []
    findings = []
    for fault in rows.faults:
        positions = fault.positions[allowed[fault.positions]]
        keys = rows.values.select(["security_id", "date"]).take(positions).to_pydict()
        for number, (security, date) in enumerate(zip(keys["security_id"], keys["date"], strict=True)):
            if number < _MOST_LISTED:
                why = str(rows.problems(replace(fault, positions=positions[number : number + 1]))[0])
            else:
                why = f"{rows.place(positions[number])}: its {fault.column} cannot be used"
            findings.append(_finding(why, security, date))
    closes = pc.if_else(rows.faulty() & allowed, None, rows.values["close"])
    values = rows.values.set_column(rows.values.column_names.index("close"), "close", closes)
    left = [replace(fault, positions=fault.positions[~allowed[fault.positions]]) for fault in rows.faults]
    return replace(rows, values=values, faults=[fault for fault in left if len(fault.positions)]), findings


def set_aside_clashes(clashes: pd.DataFrame) -> list[Finding]:
    """Return a warning for each security and day whose rows disagree. `clashes` has all those rows."""
    said: dict[tuple[str, dt.date], list[str]] = {}
    for row in clashes.to_dict("records"):
        close = "no close" if np.isnan(row["close"]) else f"{row['close']:.10g}"
        said.setdefault((row["security_id"], row["date"].date()), []).append(
            f"{row['_file']}, row {row['_row']} ({close})"
        )
    return [_finding(f"{' and '.join(rows[:LISTED])} disagree: keep one", *key) for key, rows in said.items()]


def _finding(why: str, security: str, date: dt.date) -> Finding:
    """Return the warning that one close is set aside."""
    message = f"{why}. Meanwhile the close of {security} on {date} is set aside, and any earlier one is carried"
    return Finding("close_set_aside", message, security, date, size=1.0)


def in_place_of_blanks(
    findings: Iterable[Finding], set_aside: Iterable[Finding], as_of: dt.date | None
) -> list[Finding]:
    """Return the findings with those of the closes set aside, which replace the warnings that they are blank."""
    set_aside = [each for each in set_aside if not (as_of and each.date and each.date > as_of)]
    cells = {(each.security_id, each.date) for each in set_aside}
    kept = [each for each in findings if each.kind != "blank_close" or (each.security_id, each.date) not in cells]
    return kept + set_aside
