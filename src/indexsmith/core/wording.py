"""This module words counts, lists, paths and tables as plain text for messages."""

import os
import shlex
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def first_few(names: Sequence[str], most: int = 5) -> str:
    """Return the first few names and a count of the others, such as "A, B and 7 more"."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def path_text(path: Path | str) -> str:
    """Return a path as valid text, to show or to store.

    Under an ASCII locale, `str` gives a non-Latin name as what is not valid text.
    """
    try:
        return str(path).encode().decode()
    except UnicodeEncodeError:
        return os.fsencode(path).decode("utf-8", "replace")


def option_words(name: str, values: Iterable[Path | None]) -> str:
    """Return a command-line option as the user would type it again, once for each of its values."""
    return "".join(f" {name} {shlex.quote(str(value))}" for value in values if value)


def table_lines(
    header: Sequence[str], rows: Iterable[Sequence[str]], right: Collection[str] = (), indent: str = ""
) -> list[str]:
    """Return a table as lines of aligned text. The columns named in `right` are aligned to the right.

    Nothing is cut to fit a terminal, so the output can be searched and pasted.
    """
    lines = [header, *rows]
    widths = [max(len(line[n]) for line in lines) for n in range(len(header))]
    layout = "  ".join(
        f"{{:{'>' if name in right else '<'}{width}}}" for name, width in zip(header, widths, strict=True)
    )
    return [indent + layout.format(*line).rstrip() for line in lines]
