"""This module reads each different value of a column once: millions of rows hold only thousands of dates and ids."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.arrays import Flags, Ints
from indexsmith.files.rows import Fault


class DistinctValues:
    """`DistinctValues` holds a column's different values, and which of them each cell has."""

    def __init__(self, cells: pa.ChunkedArray) -> None:
        self.cells = cells
        encoded = cells if pa.types.is_dictionary(cells.type) else cells.dictionary_encode()
        if not all(chunk.dictionary.equals(encoded.chunk(0).dictionary) for chunk in encoded.chunks[1:]):
            encoded = encoded.unify_dictionaries()
        chunks = encoded.chunks or [pa.array([], encoded.type)]
        self.values: pa.Array = chunks[0].dictionary
        self._codes = pa.chunked_array([chunk.indices for chunk in chunks])

    def spread(self, results: pa.Array) -> pa.ChunkedArray:
        """Return one result for each cell, given one for each different value."""
        return results.take(self._codes)

    def spread_text(self, results: pa.Array) -> pa.ChunkedArray:
        """Return one text for each cell, dictionary-encoded, given one for each different value."""
        encoded = results.dictionary_encode()
        one_to_one = len(encoded.dictionary) == len(results)
        codes = self._codes.cast(pa.int32()) if one_to_one else self.spread(encoded.indices)
        chunks = [pa.DictionaryArray.from_arrays(chunk, encoded.dictionary, safe=False) for chunk in codes.chunks]
        return pa.chunked_array(chunks, encoded.type)

    def positions(self, chosen: Flags) -> Ints:
        """Return the positions of the cells that hold one of the chosen values."""
        if not chosen.any():
            return np.empty(0, int)
        return np.flatnonzero(pc.fill_null(self.spread(pa.array(chosen)), False).to_numpy())

    def read(self, column: str, reader: Callable[[str], Any], result: pa.DataType) -> tuple[pa.Array, list[Fault]]:
        """Return what `reader` makes of each different value, and a fault for the cells that it refuses.

        The values are trimmed first. `reader` refuses one by raising a ValueError.
        """
        texts = self.values.to_pylist()
        results: list[Any] = [None] * len(texts)
        refusals: dict[str, str] = {}
        for position, text in enumerate(texts):
            if text and (trimmed := trim(text)):
                try:
                    results[position] = reader(trimmed)
                except ValueError as error:
                    refusals[text] = str(error)
        refused = self.positions(np.array([text in refusals for text in texts], bool))
        faults = [Fault(column, refused, refusals.__getitem__, self.cells)] if len(refused) else []
        return pa.array(results, result), faults


def trim(text: str) -> str:
    """Return a text without the spaces around it, the invisible ones included."""
    return text.strip().strip("\x00\ufeff\u200b\u200e\u200f\u2060").strip()
