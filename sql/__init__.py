"""The warehouse's migrations, and the queries behind audits, publication and the published files."""

from functools import cache
from pathlib import Path

_FOLDER = Path(__file__).parent


@cache
def query(name: str) -> str:
    return (_FOLDER / f"{name}.sql").read_text(encoding="utf-8")


def migrations() -> dict[int, str]:
    """By version, in order. A released migration is never edited: a change is a new file."""
    files = sorted((_FOLDER / "migrations").glob("*.sql"))
    return {int(path.stem.split("_")[0]): path.read_text(encoding="utf-8") for path in files}
