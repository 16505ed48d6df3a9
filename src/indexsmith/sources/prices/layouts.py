"""This module recognises the vendors' layouts in `data/vendor_layouts.toml`, and reads what a file's name tells."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from indexsmith.core.trading_days import NEW_YORK
from indexsmith.files.columns import NOT_NEGATIVE, Column, Table
from indexsmith.files.headers import header_key, is_nameless
from indexsmith.inputs.listing import table_stem
from indexsmith.inputs.schema import TABLES
from indexsmith.sources.prices.price_history import AS_TRADED
from indexsmith.sources.shipped import packaged_toml

_PRICES = TABLES["prices"]
_SECURITY = replace(_PRICES.column("security_id"), optional=True, synonyms=("ticker", "symbol"))
_COLUMNS = {
    "date": _PRICES.column("date"),
    "close": _PRICES.column("close"),
    "volume": _PRICES.column("volume"),
    "adjusted_close": Column("adjusted_close", "number", optional=True),
    "dividend": Column(
        "dividend", "number", optional=True, bounds=NOT_NEGATIVE, unit="money",
        synonyms=("dividends", "div", "divs", "cash dividend", "dividend amount", "div cash", "ex dividend"),
    ),
    "split": Column(
        "split", "number", optional=True, bounds=NOT_NEGATIVE, unit="ratio",
        synonyms=("splits", "stock split", "stock splits", "split ratio", "split factor", "split coefficient"),
    ),
    "capital_gain": Column("capital_gain", "number", optional=True, unit="money", synonyms=("capital gains",)),
}  # fmt: skip
_CURRENCY = replace(TABLES["securities"].column("currency"), default=None)


@dataclass(frozen=True)
class Layout:
    """A layout says which headers one vendor's price downloads have, and how their closes are adjusted.

    `data/vendor_layouts.toml` explains the attributes.
    """

    vendor: str
    columns: Mapping[str, str]
    optional: Sequence[str] = ()
    also: Sequence[str] = ()
    only: Sequence[str] | None = None
    file_name: str = ".*"
    stacked: bool = False
    adjustment: str | None = None
    assumed: bool = False
    date_order: str | None = None
    us_suffix: str = ""
    dividends_a_day_early: bool = False
    closes: Mapping[str, str] = field(default_factory=dict)
    """The headers of close and adjusted_close, in a file that has an unadjusted close."""

    @property
    def needed(self) -> list[str]:
        """Return the headers that a file in this layout must have."""
        optional = {*self.optional, "volume", "security_id"}
        return [*self.also, *(each for column, each in self.columns.items() if column not in optional)]

    def fits(self, header: Sequence[str], name: str, stacked: bool) -> bool:
        """Return whether a file with this header and name is in this layout."""
        present = {header_key(each) for each in header if not is_nameless(each)}
        allowed = [*self.columns.values(), *self.also, *(self.only or ()), _SECURITY.name, *_SECURITY.synonyms]
        allowed += [_CURRENCY.name, *_CURRENCY.synonyms]
        return (
            present >= set(map(header_key, self.needed))
            and (self.only is None or present <= set(map(header_key, allowed)))
            and (stacked or not self.stacked)
            and bool(re.fullmatch(self.file_name, name, re.DOTALL))
        )

    @property
    def table(self) -> Table:
        """Return the table that a file in this layout is read as."""
        adjusted = [_COLUMNS["adjusted_close"]] if "adjusted_close" in self.closes else []
        if not self.columns:
            columns = tuple(replace(each, optional=each.optional or each.kind == "text") for each in _PRICES.columns)
            actions = (_COLUMNS[name] for name in ("dividend", "split", "capital_gain"))
            return replace(_PRICES, name="download", columns=(*columns, *actions, _CURRENCY, *adjusted))
        columns = (_SECURITY, _CURRENCY, *(column for name, column in _COLUMNS.items() if name in self.columns))
        return Table("download", "One day of a download", (*columns, *adjusted), keys=("security_id", "date"))


UNKNOWN = Layout("unknown vendor", {})
"""Any file that would pass for a prices table, with or without the securities' ids and their actions."""


@cache
def layouts() -> tuple[Layout, ...]:
    """Return the vendors' layouts, in the order in which they are tried."""
    return tuple(Layout(**layout) for layout in packaged_toml("vendor_layouts")["layouts"])


@cache
def known_headers() -> frozenset[str]:
    """Return the keys of the headers that price downloads are known to use."""
    headers = {each for layout in layouts() for each in (*layout.columns.values(), *layout.also)}
    headers |= {each for name in ("date", "close") for each in (*_COLUMNS[name].synonyms, *_COLUMNS[name].preferred)}
    return frozenset(map(header_key, headers)) - {"ticker"}


def recognise(header: Sequence[str], path: Path, stacked: bool) -> Layout:
    """Return the first layout that a file fits, or `UNKNOWN`."""
    return next((layout for layout in layouts() if layout.fits(header, _bare_name(path), stacked)), UNKNOWN)


def with_unadjusted_close(layout: Layout, header: Sequence[str], adjustment: str | None) -> Layout:
    """Return the layout with its closes chosen. An unadjusted one wins, unless the user asks for the adjusted one."""

    def first_of(*names: str) -> str | None:
        """Return the file's header for the first of these names that it has, or None."""
        return next((each for name in names for each in header if header_key(each) == header_key(name)), None)

    close = _COLUMNS["close"]
    unadjusted, other = first_of(*close.preferred), first_of(close.name, *close.synonyms)
    if layout.adjustment or not unadjusted:
        return layout
    if adjustment not in (None, AS_TRADED):
        return replace(layout, closes={"close": other} if other else {})
    closes = {"close": unadjusted} | ({"adjusted_close": other} if other else {})
    return replace(layout, closes=closes, adjustment=AS_TRADED)


def ticker_in_name(path: Path) -> str | None:
    """Return the ticker in a file's name, or None."""
    for pattern in packaged_toml("vendor_layouts")["ticker_in_name"]:
        if (found := re.fullmatch(pattern, _bare_name(path))) and found[1].lower() not in packaged_toml(
            "vendor_layouts"
        )["not_tickers"]:
            return found[1].upper()
    return None


def is_field(header: str) -> bool:
    """Return whether a header names a kind of figure, so that its column cannot be a security's closes."""
    return bool(re.fullmatch(packaged_toml("vendor_layouts")["fields"], header_key(header), re.VERBOSE))


def download_date(path: Path) -> dt.date | None:
    """Return the day on which a file was downloaded, if its name has the time, or else None."""
    found = re.search(packaged_toml("vendor_layouts")["download_time_in_name"], path.name)
    return dt.datetime.fromtimestamp(int(found[1]) / 1000, NEW_YORK).date() if found else None


def _bare_name(path: Path) -> str:
    """Return a file's name without its suffixes, or the ` (1)` that a browser adds."""
    return re.sub(r" ?\(\d+\)$", "", table_stem(path) or path.stem)
