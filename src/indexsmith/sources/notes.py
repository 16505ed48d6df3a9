"""What the user should know of an import or a fetch."""

from collections.abc import Iterable

from indexsmith.core import wording


class Notes:
    """One that holds for many subjects is said once."""

    def __init__(self) -> None:
        self._subjects: dict[str, dict[str, None]] = {}

    def add(self, subject: str, text: str) -> None:
        self._subjects.setdefault(text, {})[subject] = None

    def lines(self) -> list[str]:
        return [f"{some(subjects)}: {text}" for text, subjects in self._subjects.items()]


def some(names: Iterable[str], most: int = 12) -> str:
    """Return the first few different names, and a count of the others."""
    return wording.some(list(dict.fromkeys(names)), most)
