"""How figures, dates and the warehouse's codes are written on a page."""

import datetime as dt
import json
from collections.abc import Callable
from typing import Any

from indexsmith.core.wording import counted

MISSING = "–"

BASIS_MEANINGS = {
    "as_published": "The published methodology, or holdings that were supplied.",
    "stand_in": "Something that the sponsor does not publish is replaced, so levels differ from the official ones.",
    "custom": "Rules or parameters of the user's own.",
}

_VARIANTS = {
    "price": "Price return",
    "gross": "Gross total return",
    "net": "Net total return",
    "leveraged_price": "Leveraged price return",
    "leveraged_gross": "Leveraged gross return",
}
_CODES = {
    "stand_in": "Stand-in",
    "handl": "HANDL",
    "dog": "Factor Dog",
    "laggard": "Factor Laggard",
    "factor_family": "Factor Family",
    "momentum_plus": "Momentum Plus",
    "dividend_accelerator": "Dividend Accelerator",
    "dividend_point": "Dividend Point",
    "baskets": "Basket",
    "supplied": "Supplied holdings",
    "parent": "Parent's review",
    "build_america_bonds": "Build America Bonds",
    "mbs": "MBS",
    "mlps": "MLPs",
    "reits": "REITs",
}


def words(code: str) -> str:
    """Return a code from the warehouse, such as `stand_in`, as a page shows it."""
    return _CODES.get(code) or (code[:1].upper() + code[1:]).replace("_", " ")


def variant_name(code: str) -> str:
    """Return a variant's name as a page shows it, such as "Price return"."""
    return _VARIANTS.get(code) or words(code)


def number(value: float | None, decimals: int = 2, signed: bool = False) -> str:
    """Return a number with thousands separators and a true minus sign, or a dash if it is missing."""
    if value is None:
        return MISSING
    rounded = round(value, decimals)
    sign = "−" if rounded < 0 else "+" if signed and rounded > 0 else ""
    return f"{sign}{abs(rounded):,.{decimals}f}"


def percent(value: float | None, decimals: int = 2, signed: bool = False) -> str:
    """Return a fraction as a percentage, or a dash if it is missing."""
    return MISSING if value is None else f"{number(100 * value, decimals, signed)}%"


def day(date: dt.date | None) -> str:
    """Return a date such as "8 Mar 2024", or a dash if it is missing."""
    return MISSING if date is None else f"{date.day} {date:%b %Y}"


def setting(value: Any) -> str:
    """Return a parameter's value as the settings would have it, or a dash if it is missing."""
    return MISSING if value is None else json.dumps(value, ensure_ascii=False)


FILTERS: dict[str, Callable[..., Any]] = {
    each.__name__: each for each in (words, variant_name, number, percent, day, setting, counted)
}
