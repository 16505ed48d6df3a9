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
    """A home folder, with the path of each thing in it. A shard is a home too."""

    path: Path

    @staticmethod
    def at(path: str | os.PathLike[str] | None = None) -> "Home":
        """Return the home at a path, or else the one that `INDEXSMITH_HOME` names, or else the default."""
        return Home(Path(path or os.environ.get(HOME_VARIABLE) or DEFAULT_HOME).expanduser().absolute())

    @property
    def shard(self) -> int | None:
        """Return the home's number, from 1, if it is a shard of another home."""
        return int(self.path.name) if _SHARDS(self.path.parent.name) and self.path.name.isdecimal() else None

    @property
    def root(self) -> "Home":
        """Return the home that this is a shard of, or else itself. Shards share its published files and Dagster."""
        return Home(self.path.parent.parent) if self.shard else self

    @property
    def shards_or_self(self) -> list["Home"]:
        """Return the home's shards, or only itself if it has none.

        Their number only grows, so the folder with the most is the one in use.
        """
        counts = [int(found[1]) for each in self.path.glob("*-shards") if (found := _SHARDS(each.name))]
        return self.split_in(max(counts)) if counts else [self]

    def split_in(self, count: int) -> list["Home"]:
        """Return the shards that the home has when it is split into so many."""
        return [Home(self.path / f"{count}-shards" / str(number + 1)) for number in range(count)]

    @property
    def layout(self) -> Path:
        """Return the path of the file that says which shard has each index. Only a shard has one."""
        return self.path.parent / "layout.json"

    @property
    def warehouse(self) -> Path:
        """Return the path of the DuckDB warehouse."""
        return self.path / "warehouse.duckdb"

    @property
    def snapshot(self) -> Path:
        """Return the path of the copy of the warehouse that the last run left, which no run ever locks."""
        return self.path / "snapshot.duckdb"

    @property
    def set_aside(self) -> Path:
        """Return the folder for warehouses and snapshots that were replaced. Only the user deletes them."""
        return self.path / "set-aside"

    @property
    def lock(self) -> Path:
        """Return the path of the lock file through which runs take turns."""
        return self.path / "run.lock"

    @property
    def lock_holder(self) -> Path:
        """Return the path of the file with the process id of the run that last took the lock."""
        return self.path / "run.pid"

    @property
    def last_run(self) -> Path:
        """Return the path of the file that says how the last run ended."""
        return self.path / "last-run.json"

    @property
    def failures(self) -> Path:
        """Return the path of the log of failed runs."""
        return self.root.path / "failures.log"

    @property
    def published(self) -> Path:
        """Return the folder of the files that are published to clients."""
        return self.root.path / "published"

    @property
    def published_lock(self) -> Path:
        """Return the path of the lock file through which shards take turns at moving files into `published`."""
        return self.root.path / "published.lock"

    @property
    def data_docs(self) -> Path:
        """Return the folder of the audits' Data Docs."""
        return self.path / "audits"

    @property
    def dagster(self) -> Path:
        """Return the folder of the Dagster instance."""
        return self.root.path / "dagster"

    @property
    def cluster(self) -> Path:
        """Return the folder of the Dagster instance whose runs go to Celery workers."""
        return self.root.path / "cluster"


def file_name(text: str) -> str:
    """Return a name for a file or folder that is safe whatever the text, and different for each text."""
    if re.fullmatch(r"[A-Z0-9][A-Z0-9_-]{0,63}", text) and not re.fullmatch(r"CON|PRN|AUX|NUL|INDEX|COM\d|LPT\d", text):
        return text
    readable = re.sub(r"[^A-Za-z0-9_-]+", "_", text).strip("_-")[:48]
    return f"{readable or 'index'}.{hashlib.sha256(text.encode()).hexdigest()[:8]}"
