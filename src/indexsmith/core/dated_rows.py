"""This module looks up tables whose rows each hold from a day until the next row of the same key."""

import numpy as np

from indexsmith.core.arrays import Dates, Ints

BEGINNING = np.datetime64("0001-01-01")
_DAYS = 2**24
"""More than lie between any two dates, so that a key and a day make one sortable number."""


class DatedRows:
    """`DatedRows` finds the row that is in force for a key on a day."""

    def __init__(self, keys: Ints, valid_from: Dates) -> None:
        """Index rows by their keys and first days. A blank `valid_from` is the beginning of time."""
        self.keys = keys
        self.valid_from: Dates = np.where(np.isnat(valid_from), BEGINNING, valid_from.astype("datetime64[D]"))
        sort_keys = _sort_keys(keys, self.valid_from)
        order = sort_keys.argsort(kind="stable")
        self._sorted_keys, self._order = sort_keys[order], np.append(order, -1)

    def at(self, keys: Ints, days: Dates | np.datetime64) -> Ints:
        """Return the position of the row in force for each key and day, or -1 before a key's first."""
        found = self._order[self._sorted_keys.searchsorted(_sort_keys(keys, days), "right") - 1]
        return np.where(np.append(self.keys, -1)[found] == keys, found, -1)


def _sort_keys(keys: Ints, days: Dates | np.datetime64) -> Ints:
    """Return one number for each key and day, which sorts by key and then by day."""
    return keys.astype(np.int64) * _DAYS + (days - BEGINNING).astype(np.int64)
