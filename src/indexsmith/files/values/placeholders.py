"""This module knows how people and programs write a blank, true and false."""

PLACEHOLDERS = frozenset(
    {"", "-", "--", "–", "—", ".", "na", "n/a", "n.a.", "#n/a", "#n/a n/a", "<na>", "nan", "nat", "null", "none", r"\n"}
)
"""What people and programs write for a blank, in lower case. An identifier is never taken for one."""

_TRUE = frozenset({"true", "t", "yes", "y", "1", "1.0", "wahr", "vrai", "verdadero", "ja", "oui"})
_FALSE = frozenset({"false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso", "nein", "non"})


def is_placeholder(text: str) -> bool:
    """Return whether a text stands for a blank, as `n/a` and `-` do."""
    return text.casefold() in PLACEHOLDERS


def parse_flag(text: str) -> bool | None:
    """Return a text as true or false, or None for a blank. Anything else raises a ValueError."""
    if is_placeholder(text):
        return None
    if text.casefold() not in _TRUE | _FALSE:
        raise ValueError("must be true or false (or yes or no, or 1 or 0)")
    return text.casefold() in _TRUE
