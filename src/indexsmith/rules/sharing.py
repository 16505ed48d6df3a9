"""The results of rules and fields on one market, kept so that similar indexes work nothing out twice."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from indexsmith.market.market import Market

T = TypeVar("T")
_MOST_ENTRIES = 8_000_000
"""Results × securities. A result has a few numbers for each security, so this comes to a few hundred megabytes."""


class SharedResults:
    """A cache that forgets the result that was used longest ago, so that a long sweep cannot fill the memory."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._results: OrderedDict[Hashable, Any] = OrderedDict()

    @staticmethod
    def of(market: Market) -> "SharedResults":
        """Return the market's cache of rule and field results."""
        return market.cached(SharedResults, lambda: SharedResults(_MOST_ENTRIES // max(len(market.ids), 1000)))

    def get(self, key: Hashable) -> Any:
        """Return the result under a key, or None."""
        if (result := self._results.pop(key, None)) is not None:
            self._results[key] = result
        return result

    def put(self, key: Hashable, result: T) -> T:
        """Keep a result under a key, and return it. If the cache is full, the least recently used result goes."""
        self._results[key] = result
        if len(self._results) > self._capacity:
            self._results.popitem(last=False)
        return result

    def get_or_make(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return the result under a key, making it first if there is none."""
        found = self.get(key)
        return self.put(key, make()) if found is None else found
