"""What a check has to say about input that was accepted, or about a result."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "warning", "info"]


@dataclass(frozen=True)
class Finding:
    kind: str
    """A short fixed name, such as `stale_price`, by which findings are grouped and acknowledged."""
    message: str
    security_id: str | None = None
    date: dt.date | None = None
    index_id: str | None = None
    severity: Severity = "warning"
    size: float = 0.0
    """The share of the security's value that is in doubt. Times its weight, it is the effect on an index."""
