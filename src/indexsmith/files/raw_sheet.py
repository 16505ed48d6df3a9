"""This module holds cells as a file has them, before they are matched to a table or typed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.arrays import Flags
from indexsmith.core.findings import Finding
from indexsmith.files.rows import RowNumbers

HEADER_ROWS = 60
"""How far down the header is looked for."""
MIXED = pa.struct([("text", pa.string()), ("number", pa.float64()), ("date", pa.date32())])
"""A spreadsheet's column: each cell has a type of its own, and fills one of these fields."""

HeaderScore = Callable[[Sequence[str]], int]
"""How many of a row's cells are headers that the reader knows."""
Loader = Callable[[Sequence[int]], list[pa.ChunkedArray]]


@dataclass
class RawSheet:
    """A raw sheet is the header and the untyped cells of one file, or of one sheet of a workbook."""

    file: str
    header: list[str]
    load: Loader
    """The columns at these positions: text, or typed if the file is. An empty cell is null."""
    numbers: RowNumbers
    """Each row's number, as a spreadsheet shows it."""
    delimiter: str | None = None
    """None unless the file is text."""
    above: list[list[str]] = field(default_factory=list)
    """The rows above the header."""
    findings: list[Finding] = field(default_factory=list)


def loader(columns: Sequence[pa.ChunkedArray]) -> Loader:
    """Return a function that picks from these columns by position, for a sheet's `load`."""
    return lambda positions: [columns[position] for position in positions]


def find_header(rows: Sequence[Sequence[str]], score: HeaderScore) -> tuple[tuple[int, int], int]:
    """Return how much the likeliest row looks like a header, and its position. Of equals, the first wins."""
    ranks = [(score(row), sum(bool(cell.strip()) for cell in row)) for row in rows]
    best = max(ranks, default=(0, 0))
    if best[0] == 0:  # Nothing is known, so the fullest row may well be data: a message should quote the first.
        best = next((rank for rank in ranks if rank[1] > 1), best)
    return best, ranks.index(best) if ranks else 0


def parts_by_type(cells: pa.ChunkedArray) -> list[pa.ChunkedArray]:
    """Return a column of mixed types as columns of one type each, of which at most one is filled in any row."""
    if cells.type != MIXED:
        return [cells]
    fields = cells.flatten()
    return [part for part in fields if part.null_count < len(part)] or fields[:1]


def empty_cells(cells: pa.ChunkedArray) -> Flags:
    """Return whether each cell is null or has only spaces."""
    empty = np.ones(len(cells), bool)
    for part in parts_by_type(cells):
        if part.type == pa.string():
            empty &= pc.utf8_is_space(part).fill_null(True).to_numpy()
        else:
            empty &= part.is_null().to_numpy() if part.null_count else False
    return empty


def extremes(cells: pa.ChunkedArray) -> tuple[float, float]:
    """Return the least and the greatest of some numbers, or NaN if one of them is NaN.

    NumPy is several times quicker at it than Arrow.
    """
    filled = [chunk.drop_null().to_numpy() for chunk in cells.chunks if chunk.null_count < len(chunk)]
    lows, highs = [each.min() for each in filled], [each.max() for each in filled]
    return np.min([np.inf, *lows]), np.max([-np.inf, *highs])


def is_text(cells: pa.ChunkedArray) -> bool:
    """Return whether a column holds text, dictionary-encoded or not."""
    kind = cells.type.value_type if pa.types.is_dictionary(cells.type) else cells.type
    return pa.types.is_string(kind) or pa.types.is_large_string(kind)
