"""The warehouse's migrations, and the queries behind audits, publication and the published files."""

from functools import cache
from pathlib import Path

_FOLDER = Path(__file__).parent


@cache
def query(name: str) -> str:
    """Return the text of the query in a file of this package, named as in `explain/positions`."""
    return (_FOLDER / f"{name}.sql").read_text(encoding="utf-8")


def migrations() -> dict[int, str]:
    """Return each migration's script by its version, in order.

    A released one is never edited: a change is a new file.
    """
    files = sorted((_FOLDER / "migrations").glob("*.sql"))
    return {int(path.stem.split("_")[0]): path.read_text(encoding="utf-8") for path in files}
