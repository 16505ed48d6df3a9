"""Commands that a message suggests."""

import shlex
from collections.abc import Iterable
from pathlib import Path


def option_words(name: str, values: Iterable[Path | None]) -> str:
    """An option as the user would type it again."""
    return "".join(f" {name} {shlex.quote(str(value))}" for value in values if value)
