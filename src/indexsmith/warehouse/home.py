"""The home folder, which holds everything that the product writes."""

import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path

HOME_VARIABLE = "INDEXSMITH_HOME"
DEFAULT_HOME = "indexsmith-home"
_SHARDS = re.compile(r"([1-9][0-9]{0,2})-shards").fullmatch


@dataclass(frozen=True)
class Home:
    path: Path

    @staticmethod
    def at(path: str | os.PathLike[str] | None = None) -> "Home":
        return Home(Path(path or os.environ.get(HOME_VARIABLE) or DEFAULT_HOME).expanduser().absolute())

    @property
    def shard(self) -> int | None:
        """Its number, from 1, if it is a shard of another home."""
        return int(self.path.name) if _SHARDS(self.path.parent.name) and self.path.name.isdecimal() else None

    @property
    def whole(self) -> "Home":
        """The home that it is a shard of; or itself. Shards share its published files, alerts and Dagster instance."""
        return Home(self.path.parent.parent) if self.shard else self

    @property
    def parts(self) -> list["Home"]:
        """Its shards, or else itself. Their number only grows, so the folder with the most is the one in use."""
        counts = [int(found[1]) for each in self.path.glob("*-shards") if (found := _SHARDS(each.name))]
        return self.split_in(max(counts)) if counts else [self]

    def split_in(self, count: int) -> list["Home"]:
        return [Home(self.path / f"{count}-shards" / str(number + 1)) for number in range(count)]

    @property
    def layout(self) -> Path:
        """Of a shard: the file that says which shard has each index."""
        return self.path.parent / "layout.json"

    @property
    def warehouse(self) -> Path:
        return self.path / "warehouse.duckdb"

    @property
    def snapshot(self) -> Path:
        """A copy of the warehouse as the last run left it, which no run ever locks."""
        return self.path / "snapshot.duckdb"

    @property
    def set_aside(self) -> Path:
        """The folder for warehouses and snapshots that were replaced. Only the user deletes them."""
        return self.path / "set-aside"

    @property
    def lock(self) -> Path:
        return self.path / "run.lock"

    @property
    def lock_holder(self) -> Path:
        return self.path / "run.pid"

    @property
    def last_run(self) -> Path:
        return self.path / "last-run.json"

    @property
    def failures(self) -> Path:
        return self.whole.path / "failures.log"

    @property
    def published(self) -> Path:
        return self.whole.path / "published"

    @property
    def published_lock(self) -> Path:
        """Shards take turns at moving files into `published`."""
        return self.whole.path / "published.lock"

    @property
    def data_docs(self) -> Path:
        return self.path / "audits"

    @property
    def dagster(self) -> Path:
        return self.whole.path / "dagster"

    @property
    def cluster(self) -> Path:
        """The Dagster instance whose runs go to Celery workers."""
        return self.whole.path / "cluster"


def file_name(text: str) -> str:
    """A name for a file or folder that is safe whatever the text, and different for each text."""
    if re.fullmatch(r"[A-Z0-9][A-Z0-9_-]{0,63}", text) and not re.fullmatch(r"CON|PRN|AUX|NUL|INDEX|COM\d|LPT\d", text):
        return text
    readable = re.sub(r"[^A-Za-z0-9_-]+", "_", text).strip("_-")[:48]
    return f"{readable or 'index'}.{hashlib.sha256(text.encode()).hexdigest()[:8]}"
