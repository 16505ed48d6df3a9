"""The known layout that a download would be in, if it did not lack one column.

Any table that fits no layout is tried as prices, so the layouts of other downloads count here too.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from indexsmith.core.errors import Problem
from indexsmith.files.headers import header_key
from indexsmith.sources.prices.layouts import UNKNOWN, layouts
from indexsmith.sources.public.extracts import public_layouts

_ANYONES = frozenset({
    "date", "timestamp", "ticker", "symbol", "name", "open", "high", "low", "close", "price", "volume", "dividend",
    "dividends", "split",
})  # fmt: skip
"""Headers that say nothing of where a file came from."""


@dataclass(frozen=True)
class NearMiss:
    layout: str
    lacks: str
    matched: int
    """How many of the layout's headers are there."""

    def __str__(self) -> str:
        return f"looks like {self.layout}, but has no column {self.lacks!r}"

    def problem(self, file: str) -> Problem:
        return Problem(f"{self}. Download it again with that column", file)


@dataclass(frozen=True)
class _Outline:
    name: str
    needs: dict[str, frozenset[str]]
    """For each column that must be there, its usual header and the keys of all that may hold it."""
    keys: frozenset[str]
    """Of all the headers that the layout knows."""


def _outline(name: str, needs: Sequence[Sequence[str]], others: Iterable[str]) -> _Outline:
    keys = {choices[0]: frozenset(map(header_key, choices)) for choices in needs}
    return _Outline(name, keys, frozenset(map(header_key, others)).union(*keys.values()))


@cache
def _outlines() -> list[_Outline]:
    outlines = [
        _outline(f"a download from {each.vendor}", [[header] for header in each.needed], each.columns.values())
        for each in layouts()
        if each.vendor != UNKNOWN.vendor
    ]
    for layout in public_layouts():
        needs = [headers for name, headers in layout.columns.items() if name not in layout.optional]
        others = [header for name in layout.optional for header in layout.columns[name]]
        outlines.append(_outline(layout.name, [*needs, *([header] for header in layout.also)], others))
    return outlines


def near_miss(header: Sequence[str]) -> NearMiss | None:
    """Return the layout that has most in common with a header, of those that lack just one column in it."""
    keys, found = {header_key(each) for each in header[:200]}, []
    for outline in _outlines():
        if len(shared := keys & outline.keys) > 1 and shared - _ANYONES:
            lacking = [usual for usual, choices in outline.needs.items() if keys.isdisjoint(choices)]
            if len(lacking) == 1:
                found.append(NearMiss(outline.name, lacking[0], len(shared)))
    return max(found, key=lambda each: each.matched, default=None)
