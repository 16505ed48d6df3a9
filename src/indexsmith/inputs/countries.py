"""This module finds a country's two-letter ISO code, from its code or its English name."""

import re
import unicodedata
from functools import cache

from indexsmith.files.columns import plain_name
from indexsmith.files.values.placeholders import is_placeholder

_OTHER_NAMES = {
    "AE": ("UAE",),
    "BN": ("Brunei",),
    "CD": ("Democratic Republic of the Congo", "DR Congo"),
    "CI": ("Ivory Coast",),
    "CN": ("Mainland China", "PRC"),
    "CV": ("Cape Verde",),
    "FK": ("Falkland Islands",),
    "GB": ("UK", "Great Britain", "Britain", "England", "Scotland", "Wales", "Northern Ireland", "England and Wales"),
    "HK": ("Hong Kong SAR",),
    "IE": ("Republic of Ireland",),
    "KR": ("Korea", "Korea (South)", "Republic of Korea"),
    "MK": ("Macedonia",),
    "MM": ("Burma",),
    "MO": ("Macau",),
    "NL": ("Holland",),
    "PS": ("Palestine",),
    "RU": ("Russia",),
    "SZ": ("Swaziland",),
    "TR": ("Turkey",),
    "VA": ("Vatican City",),
    "VG": ("BVI",),
    "VI": ("US Virgin Islands",),
}
"""Names in common use that ISO 3166 does not list."""


def country(text: str) -> str | None:
    """Return a country's two-letter code, or None for a blank. Anything else raises a ValueError."""
    if re.fullmatch("[A-Za-z]{2}", text) and text.upper() != "UK":  # Before the placeholders: NA is Namibia.
        return text.upper()
    if is_placeholder(text):
        return None
    if code := _codes_by_name().get(_plain(text)):
        return code
    raise ValueError("must be a country's ISO code or English name, such as US, IRL or Ireland")


def country_or_text(text: str) -> str:
    """Return a country's two-letter code, or the text in capitals if it is no name that is known."""
    try:
        return country(text) or text.upper()
    except ValueError:
        return text.upper()


@cache
def _codes_by_name() -> dict[str, str]:
    """Return the two-letter code for each known name and code of a country, in its plain form."""
    import pycountry  # Not at the top: most files have only two-letter codes.

    spellings = ("alpha_2", "alpha_3", "name", "official_name", "common_name")
    codes = {
        name: each.alpha_2 for each in pycountry.countries for name in (getattr(each, one, "") for one in spellings)
    }
    codes |= {name: code for code, names in _OTHER_NAMES.items() for name in names}
    return {_plain(name): code for name, code in codes.items() if name}


def _plain(name: str) -> str:
    """Return the name without its accents, case, punctuation and `the`."""
    name = unicodedata.normalize("NFKD", name).casefold().replace("&", "and")
    return plain_name(re.sub(r"\bthe\b", "", re.sub(r"\bst\b", "saint", name)))
