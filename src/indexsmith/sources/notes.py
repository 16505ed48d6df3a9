"""This module gathers what the user should know about an import or a fetch."""

from collections.abc import Iterable

from indexsmith.core import wording


class Notes:
    """`Notes` gathers remarks for the user. One that holds for many subjects is said once."""

    def __init__(self) -> None:
        self._subjects: dict[str, dict[str, None]] = {}

    def add(self, subject: str, text: str) -> None:
        """Record a remark about a subject, such as a file or a security."""
        self._subjects.setdefault(text, {})[subject] = None

    def lines(self) -> list[str]:
        """Return one line for each different remark, which starts with its subjects."""
        return [f"{first_few_distinct(subjects)}: {text}" for text, subjects in self._subjects.items()]


def first_few_distinct(names: Iterable[str], most: int = 12) -> str:
    """Return the first few different names, and a count of the others."""
    return wording.first_few(list(dict.fromkeys(names)), most)
