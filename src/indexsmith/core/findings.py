"""This module defines findings, which are the warnings and notes that checks raise."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

Severity = Literal["error", "warning", "info"]
DAILY_MOVE = 0.02
"""The `size` of a price that is missing or a day old."""


@dataclass(frozen=True)
class Finding:
    """A finding is what a check has to say about input that was accepted, or about a result."""

    kind: str
    """A short fixed name, such as `stale_price`, by which findings are grouped and acknowledged.

    `finding_kinds.py` describes each of the product's own.
    """
    message: str
    security_id: str | None = None
    date: dt.date | None = None
    index_id: str | None = None
    severity: Severity = "warning"
    size: float = 0.0
    """The share of the security's value that is in doubt. Times its weight, it is the effect on an index."""
    securities: tuple[str, ...] = ()
    """Those that it concerns, if they are several. With none here or in `security_id`, it concerns a whole index."""
    level_date: dt.date | None = None
    """The first day whose level it would change, if that is not `date`."""
    until: dt.date | None = None
    """The last such day, if there are several."""
    check: str | None = None
    """The name of the check that found it, if an earlier release had its kind but not that check."""


def one_line(row: Mapping[str, Any]) -> str:
    """Return a row of the `findings` table as one line of text: its subject, date, message and effect."""
    date = str(row["date"])[:10] if str(row["date"]) not in ("None", "NaT") else None
    subject = " ".join(filter(None, (row["security_id"] or row["index_id"], date)))
    matters = row["index_id"] and row["effect"] >= 5e-5 and row["severity"] != "error"
    effect = f" [effect on {row['index_id']}: up to {row['effect']:.2%}]" if matters else ""
    return f"{subject}{': ' if subject else ''}{row['message']}{effect}"
