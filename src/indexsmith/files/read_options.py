"""This module reads the `[input]` settings, which settle what a file does not say about itself."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from indexsmith.core.errors import SETTINGS_FILE, InputError, Problem, suggestion, unknown_keys
from indexsmith.files.columns import DELETED, Table

DATE_ORDERS = ("day_first", "month_first", "year_first")
DECIMAL_MARKS = (".", ",")
_KEYS = ("date_order", "decimal", "encoding", "sheet")


@dataclass(frozen=True)
class ReadOptions:
    """These options are what the user has declared about how one table's files are written."""

    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """Column -> the header that holds it."""
    section: str | None = "input"
    """Where these are set; None if on the command line."""

    def advice(self, key: str, *values: str) -> str:
        """Return the words that tell the user how to declare one of these values, for a message."""
        if self.section is None:
            return "give " + " or ".join(f'--{key.replace("_", "-")} "{value}"' for value in values)
        choices = " or ".join(f'"{value}"' for value in values)
        return f"set {key} = {choices} under [{self.section}] in {SETTINGS_FILE}"


def options_for(table: Table, *sections: Mapping[str, Any]) -> ReadOptions:
    """Return a table's options from checked `[input]` sections.

    The later section wins, and within one the table's own settings do.
    """
    given: dict[str, Any] = {}
    for section in sections:
        given |= {key: section[key] for key in _KEYS if key in section} | section.get(table.name, {})
    return ReadOptions(**given, section=f"input.{table.name}")


def check_section(section: Mapping[str, Any], tables: Mapping[str, Table], file: str) -> None:
    """Refuse an `[input]` section that has unknown keys or wrong values."""
    problems = unknown_keys(section, (*_KEYS, *tables), "input", file) + _wrong_values(section, "input", file)
    for name in sorted(section.keys() & tables.keys()):
        own, place = section[name], f"input.{name}"
        if not isinstance(own, dict):
            problems.append(Problem(f"{name} must be a section, written [{place}]", file))
            continue
        problems += unknown_keys(own, (*_KEYS, "columns"), place, file) + _wrong_values(own, place, file)
        headers = own.get("columns", {})
        if isinstance(headers, dict) and all(isinstance(header, str) for header in headers.values()):
            known = [column.name for column in (*tables[name].columns, DELETED)]
            problems += unknown_keys(headers, known, f"{place}.columns", file)
        else:
            problems.append(Problem(f'columns in [{place}] must be like {{ security_id = "Code" }}', file))
    if problems:
        raise InputError(problems)


def is_encoding(name: str) -> bool:
    """Return whether Python knows a text encoding of this name."""
    try:
        return bool("a".encode(codecs.lookup(name).name))
    except (LookupError, ValueError):
        return False


def _wrong_values(section: Mapping[str, Any], place: str, file: str) -> list[Problem]:
    """Return a problem for each option in a section whose value is not allowed."""
    problems = []
    for key in _KEYS:
        value = section.get(key)
        if value is None:
            continue
        if not isinstance(value, str):
            reason = "must be text in quotes"
        elif key == "date_order" and value not in DATE_ORDERS:
            reason = f"cannot be {value!r}. {suggestion(value, DATE_ORDERS)}"
        elif key == "decimal" and value not in DECIMAL_MARKS:
            reason = 'must be "." or ","'
        elif key == "encoding" and not is_encoding(value):
            reason = f'cannot be {value!r}: name a text encoding, such as "cp1252"'
        else:
            continue
        problems.append(Problem(f"{key} in [{place}] {reason}", file))
    return problems
