"""This module parses the TOML and JSON that users write.

Nesting beyond the limit is refused, as the code that walks it is recursive.
"""

import re
import tomllib
from collections.abc import Callable
from typing import Any, TypeVar

from indexsmith.core.errors import InputError, Problem
from indexsmith.files.size_limits import MAX_DEPTH

_Text = TypeVar("_Text", str, bytes)
_LONG_DOTTED_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_DEPTH}}}""")


def parse_shallow(parse: Callable[[_Text], Any], text: _Text, file: str) -> Any:
    """Return what `parse` makes of the text, unless that nests too deep."""
    try:
        level = [content := parse(text)]
    except RecursionError:
        raise _too_deep(file) from None
    for _ in range(MAX_DEPTH):
        nested = (each.values() if isinstance(each, dict) else each for each in level if isinstance(each, dict | list))
        level = [item for items in nested for item in items]
    if any(isinstance(each, dict | list) for each in level):
        raise _too_deep(file)
    return content


def parse_toml(text: str, file: str) -> dict[str, Any]:
    """Return the content of a TOML text, and refuse it if it nests too deep."""
    if _LONG_DOTTED_KEY.search(text):  # Parsing a key like a.b.c takes memory by the square of its parts.
        raise _too_deep(file)
    return parse_shallow(tomllib.loads, text, file)


def _too_deep(file: str) -> InputError:
    """Return the error for a file that nests deeper than the limit."""
    message = f"nests deeper than the limit of {MAX_DEPTH} levels. Look for brackets or dotted keys that repeat"
    return InputError(Problem(message, file))
