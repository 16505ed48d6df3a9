"""This module remembers the file and row that each price came from."""

from functools import cached_property

import numpy as np

from indexsmith.core.arrays import Coded, Ints
from indexsmith.files.rows import RowNumbers, Rows

Cells = slice | Ints
"""Cells of the grid, numbered row by row. A file that is whole and in order fills them in slices."""


class Origins:
    """`Origins` finds the file and row that gave each cell of the price grid."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape = shape
        self._files: list[tuple[str | Coded, RowNumbers, list[Cells]]] = []

    def add(self, rows: Rows, cells: list[Cells]) -> None:
        """Record the cells that a file's rows filled. Files must be added in the order read, before any lookup."""
        self._files.append((rows.file if rows.files is None else rows.files, rows.numbers, cells))

    @cached_property
    def positions(self) -> Ints:
        """Return each cell's place among all the files' rows, counted from 1. It is 0 if no row gave the cell."""
        positions, seen = np.zeros(self._shape, np.int32), 0
        for _, _, batches in self._files:
            for cells in batches:
                count = cells.stop - cells.start if isinstance(cells, slice) else len(cells)
                positions.ravel()[cells] = np.arange(seen + 1, seen + 1 + count, dtype=np.int32)
                seen += count
            batches.clear()
        positions[-1] = 0
        return positions

    def of(self, row: int, column: int) -> tuple[str, int] | None:
        """Return the file and row number of one cell's price, or None if no row gave it."""
        position = int(self.positions[row, column]) - 1
        if position < 0:
            return None
        for file, numbers, _ in self._files:
            if position < len(numbers):
                return file if isinstance(file, str) else file.labels[file.codes[position]], int(numbers[position])
            position -= len(numbers)
        return None
