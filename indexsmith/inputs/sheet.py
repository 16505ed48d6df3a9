"""Cells as a file holds them, before they are matched to a table or typed."""

from dataclasses import dataclass, field

import pyarrow as pa

from indexsmith.findings import Finding
from indexsmith.inputs.rows import RowNumbers


@dataclass
class Sheet:
    file: str
    header: list[str]
    columns: list[pa.ChunkedArray]
    """Text, or typed if the file is. An empty cell is null."""
    numbers: RowNumbers
    """Each row's number, as a spreadsheet shows it."""
    delimiter: str | None = None
    """None unless the file is text."""
    findings: list[Finding] = field(default_factory=list)
