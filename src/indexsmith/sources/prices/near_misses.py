"""This module finds the known layout that a download would be in, if it did not lack one column.

Any table that fits no layout is tried as prices, so the layouts of other downloads count here too.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from indexsmith.core.errors import Problem
from indexsmith.files.headers import header_key
from indexsmith.sources.prices.layouts import UNKNOWN, layouts
from indexsmith.sources.public.extracts import public_layouts

_COMMON_HEADERS = frozenset({
    "date", "timestamp", "ticker", "symbol", "name", "open", "high", "low", "close", "price", "volume", "dividend",
    "dividends", "split",
})  # fmt: skip
"""Headers that say nothing of where a file came from."""


@dataclass(frozen=True)
class NearMiss:
    """A near miss is a known layout, and the one column of it that a file lacks."""

    layout: str
    lacks: str
    matched: int
    """How many of the layout's headers are there."""

    def __str__(self) -> str:
        return f"looks like {self.layout}, but has no column {self.lacks!r}"

    def problem(self, file: str) -> Problem:
        """Return the problem that tells the user to download the file again with that column."""
        return Problem(f"{self}. Download it again with that column", file)


@dataclass(frozen=True)
class _LayoutHeaders:
    """This class holds the headers that one layout needs, and all those that it knows."""

    name: str
    needs: dict[str, frozenset[str]]
    """For each column that must be there, its usual header and the keys of all that may hold it."""
    keys: frozenset[str]
    """Of all the headers that the layout knows."""


def _layout_headers(name: str, needs: Sequence[Sequence[str]], others: Iterable[str]) -> _LayoutHeaders:
    """Return a layout's headers as keys, to compare a file's with."""
    keys = {choices[0]: frozenset(map(header_key, choices)) for choices in needs}
    return _LayoutHeaders(name, keys, frozenset(map(header_key, others)).union(*keys.values()))


@cache
def _all_layout_headers() -> list[_LayoutHeaders]:
    """Return the headers of every known layout, of prices and of other downloads."""
    outlines = [
        _layout_headers(f"a download from {each.vendor}", [[header] for header in each.needed], each.columns.values())
        for each in layouts()
        if each.vendor != UNKNOWN.vendor
    ]
    for layout in public_layouts():
        needs = [headers for name, headers in layout.columns.items() if name not in layout.optional]
        others = [header for name in layout.optional for header in layout.columns[name]]
        outlines.append(_layout_headers(layout.name, [*needs, *([header] for header in layout.also)], others))
    return outlines


def near_miss(header: Sequence[str]) -> NearMiss | None:
    """Return the layout that has most in common with a header, of those that lack just one column in it."""
    keys, found = {header_key(each) for each in header[:200]}, []
    for outline in _all_layout_headers():
        if len(shared := keys & outline.keys) > 1 and shared - _COMMON_HEADERS:
            lacking = [usual for usual, choices in outline.needs.items() if keys.isdisjoint(choices)]
            if len(lacking) == 1:
                found.append(NearMiss(outline.name, lacking[0], len(shared)))
    return max(found, key=lambda each: each.matched, default=None)
