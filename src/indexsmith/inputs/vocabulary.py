"""This module has the words and codes that text columns allow, and their standard spellings."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping

from indexsmith.core.errors import suggestion
from indexsmith.files.columns import plain_name
from indexsmith.files.values.placeholders import is_placeholder

ENDINGS = ("delisting", "merger", "bankruptcy")
"""The actions after which a security is gone for good."""
EXITS = (*ENDINGS, "removal")
ACTION_TYPES = ("dividend", "special_dividend", "split", "stock_dividend", "spin_off", "distribution", "rights", *EXITS)
SECURITY_TYPES = ("common", "reit", "etf", "other")
BASES = ("as_published", "stand_in")
ADJUSTMENTS = ("as_traded", "split_adjusted", "fully_adjusted")
FUND_CATEGORIES = (
    "aggregate_bond",
    "large_cap_500",
    "nasdaq_100",
    "dividend_equity",
    "options_overlay",
    "high_yield_bonds",
    "investment_grade_bonds",
    "mlps",
    "mbs",
    "active_fixed_income",
    "preferred_securities",
    "reits",
    "growth_and_income",
    "utilities",
    "build_america_bonds",
    "other",
)

_MINOR_UNITS = {"GBp": "GBp", "GBX": "GBp", "ZAc": "ZAc", "ZAC": "ZAc", "ZAX": "ZAc"}


def one_of(words: Iterable[str], aliases: Mapping[str, str] | None = None) -> Callable[[str], str | None]:
    """Return a function that gives the standard spelling of one of these words, and refuses any other text."""
    allowed = tuple(words)
    by_plain_name = {plain_name(word): word for word in allowed}
    by_plain_name |= {plain_name(alias): word for alias, word in (aliases or {}).items()}

    def tidy(text: str) -> str | None:
        """Return the word that a text stands for, or None for a blank. Anything else raises a ValueError."""
        if is_placeholder(text):
            return None
        if word := by_plain_name.get(plain_name(unicodedata.normalize("NFKC", text).replace("&", "and"))):
            return word
        nearest = suggestion(text, allowed)
        raise ValueError(f"must be one of {', '.join(allowed)}" + (f". {nearest}" if nearest.endswith("?") else ""))

    return tidy


def free_text(text: str) -> str | None:
    """Return a text as it is, or None if it stands for a blank."""
    return None if is_placeholder(text) else text


def optional_id(text: str) -> str | None:
    """Return an identifier as it is, or None for a blank such as `-` or `N/A`. NA and NULL are identifiers."""
    return None if is_placeholder(text) and not text.isalpha() else text


def upper_case(text: str) -> str | None:
    """Return a text in capitals with single spaces, or None if it stands for a blank."""
    return None if is_placeholder(text) else " ".join(text.upper().split())


def currency(text: str) -> str | None:
    """Return a currency's code, or None for a blank. Anything else raises a ValueError.

    It is in capitals, except where the case is all that tells pence from pounds.
    """
    if is_placeholder(text):
        return None
    if minor := _MINOR_UNITS.get(text) or (text.upper().endswith("X") and _MINOR_UNITS.get(text.upper())):
        return minor
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise ValueError("must be a currency's three-letter ISO code, such as USD or EUR (GBp for pence)")
    return text.upper()
