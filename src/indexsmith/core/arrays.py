"""This module names the array types that the library passes around."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Flags = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
Texts = NDArray[np.object_]


@dataclass(frozen=True)
class Coded:
    """A `Coded` column holds repeated text as positions in a list of labels.

    It is quicker to make than a pandas Categorical.
    """

    codes: Ints
    labels: Texts

    def __len__(self) -> int:
        return len(self.codes)

    def texts(self) -> Texts:
        """Return the text of each row."""
        return self.labels[self.codes]


Columns = dict[str, NDArray[Any] | Coded]
"""A table, without the cost of a DataFrame."""


def repeated(text: str, count: int) -> Coded:
    """Return a column that has the same text in each of `count` rows."""
    return Coded(np.zeros(count, np.int8), np.array([text], object))
