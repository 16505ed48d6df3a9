"""This module reads a user's Great Expectations suites: the JSON files in a data folder's `expectations` folder."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from indexsmith.core.errors import InputError, Problem, suggestion
from indexsmith.files.formats.nesting import parse_shallow
from indexsmith.inputs.listing import is_hidden
from indexsmith.inputs.schema import TABLES

FOLDER = "expectations"
RESULT_KEYS = {
    "levels": ("index_id", "variant", "date"),
    "divisors": ("index_id", "date"),
    "review_weights": ("index_id", "effective_date", "security_id"),
    "constituents": ("index_id", "date", "security_id"),
}
_EXAMPLE = '{"expectations": [{"type": "expect_column_values_to_not_be_null", "kwargs": {"column": "sector"}}]}'


@dataclass(frozen=True)
class OwnSuite:
    """An own suite is the expectations that a user has written for one table."""

    file: Path
    table: str
    expectations: tuple[Mapping[str, Any], ...]


def suite_files(folders: Sequence[Path]) -> list[Path]:
    """Return the suites' files in these data folders. Of two with one name, the later folder's wins."""
    found = [path for folder in folders for path in sorted((folder / FOLDER).glob("*.[jJ][sS][oO][nN]"))]
    return list({path.name.lower(): path for path in found if not is_hidden(path)}.values())


def read_suite(path: Path) -> OwnSuite:
    """Return the suite in a file, and refuse it if its shape is wrong. Great Expectations checks the rest."""

    def refusal(message: str) -> InputError:
        """Return an error about this file."""
        return InputError(Problem(message, str(path)))

    try:
        content = parse_shallow(json.loads, path.read_bytes(), str(path))
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise refusal(f"cannot be read as JSON: {error}") from None
    expectations = content.get("expectations") if isinstance(content, dict) else None
    if not isinstance(expectations, list) or not all(map(_is_expectation, expectations)):
        raise refusal(f"must be a suite, such as {_EXAMPLE}")
    meta = content.get("meta")
    table = str(meta["table"] if isinstance(meta, dict) and "table" in meta else path.stem).lower()
    if table not in (*TABLES, *RESULT_KEYS):
        advice = suggestion(table, (*TABLES, *RESULT_KEYS))
        raise refusal(
            f'there is no table {table!r}: name the file after one, or give "meta": {{"table": ...}}. {advice}'
        )
    for number, each in enumerate(expectations, start=1):
        if each.get("severity", "warning") not in ("critical", "warning", "info"):
            raise refusal(f'the severity of expectation {number} must be "critical" (to block), "warning" or "info"')
        if _is_code(each["kwargs"]):
            advice = 'Write it as col("close") > 5, with "condition_parser": "great_expectations"'
            raise refusal(f"the row_condition of expectation {number} is pandas code, which is never run. {advice}")
    return OwnSuite(path, table, tuple(expectations))


def _is_expectation(given: object) -> bool:
    """Return whether a JSON value has the shape of an expectation."""
    return isinstance(given, dict) and isinstance(given.get("type"), str) and isinstance(given.get("kwargs"), dict)


def _is_code(arguments: Mapping[str, Any]) -> bool:
    """Return whether an expectation's row condition is pandas code, which is never run."""
    condition = arguments.get("row_condition")
    if isinstance(condition, str):
        return arguments.get("condition_parser") != "great_expectations"
    return "pass_through" in json.dumps(condition)
