"""This module defines the errors that reach users. The command line prints each one's message without a traceback."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from indexsmith.core.wording import path_text

SETTINGS_FILE = "indexsmith.toml"


class IndexsmithError(Exception):
    """This error reports something that the user can put right."""


@dataclass(frozen=True)
class Problem:
    """A problem is one thing wrong with the input. `message` says what is wrong and what to do."""

    message: str
    file: str | None = None
    row: int | None = None
    """As a spreadsheet shows it: the header of a plain CSV file is row 1."""
    column: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        place = [
            self.file and path_text(self.file),
            f"row {self.row}" if self.row is not None else None,
            f"column {self.column}" if self.column else None,
            f"value {self.value!r}" if self.value is not None else None,
        ]
        where = ", ".join(part for part in place if part)
        return f"{where}: {self.message}" if where else self.message


class InputError(IndexsmithError, ValueError):
    """This error refuses the input as a whole. `problems` lists why."""

    def __init__(self, problems: str | Problem | Sequence[Problem]) -> None:
        if isinstance(problems, str):
            problems = Problem(problems)
        self.problems: list[Problem] = [problems] if isinstance(problems, Problem) else list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        return "\n".join([f"{len(self.problems)} problems in the input:", *(f"  {each}" for each in self.problems)])


class MissingInputError(InputError):
    """This error says that an index cannot be calculated from this market. A run over all indexes skips it."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return "Did you mean ...?" with the nearest of `choices`, or a list of them all if none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]}?"
    return f"Choose from: {', '.join(by_lower_case.values())}."


def unknown_keys(
    given: Iterable[str], known: Iterable[str], section: str, file: str | None = SETTINGS_FILE
) -> list[Problem]:
    """Return a problem for each key in a section of the settings that is not a known one."""
    known = list(known)
    where = f" in [{section}]" if section else ""
    return [Problem(f"unknown key {key!r}{where}. {suggestion(key, known)}", file) for key in given if key not in known]
