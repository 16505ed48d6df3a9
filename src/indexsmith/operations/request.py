"""What a run was asked to do, and the note that the last one left in the home."""

import datetime as dt
import hashlib
import json
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from indexsmith.files.writing import replacing
from indexsmith.inputs.folders import input_files
from indexsmith.warehouse.home import Home

DATA_VARIABLE = "INDEXSMITH_DATA"
STRICT_VARIABLE = "INDEXSMITH_STRICT"


@dataclass(frozen=True)
class Request:
    """The options of one run, as `indexsmith run` takes them."""

    data: tuple[Path, ...] = ()
    """The data folders. With none, the built-in synthetic market is used."""
    indexes: tuple[str, ...] = ()
    """The ids of the indexes to run. With none, all are run."""
    as_of: dt.date | None = None
    """Prices after this day are ignored."""
    strict: bool = False
    """Whether a warning about the input stops the run, unless it is acknowledged."""
    rebuild: bool = False
    """Whether all history is recalculated, stale or not."""
    approve: str | None = None
    """The reason for which whatever would be held is published."""
    reopen: tuple[str, ...] = ()
    """Sealed reviews to work out again, each as `ID:EFFECTIVE_DATE`."""
    expect: dt.date | None = None
    """The day that the prices must reach."""

    def as_json(self) -> dict[str, Any]:
        """Return the request as plain values that JSON can hold."""
        as_of = self.as_of and self.as_of.isoformat()
        folders = [str(folder.absolute()) for folder in self.data]
        return {
            "data": folders,
            "indexes": list(self.indexes),
            "as_of": as_of,
            "strict": self.strict,
            "rebuild": self.rebuild,
            "approve": self.approve,
            "reopen": list(self.reopen),
            "expect": self.expect and self.expect.isoformat(),
        }

    def files_hash(self) -> str:
        """Return a hash that changes whenever an input file does. No file is opened."""
        seen: list[Any] = [self.indexes, self.as_of]
        for path in input_files(self.data):
            try:
                status = path.stat()
                seen.append((str(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns))
            except OSError:
                seen.append(str(path))
        return hashlib.sha256(repr(seen).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class LastRun:
    """The note of a home's last run. It is outside the warehouse, so that the daemon can read it without a lock."""

    request: Request
    files_hash: str
    first_year: int
    last_year: int

    @staticmethod
    def of(home: Home) -> "LastRun | None":
        """Return the note of a home's last run, or None if it has none that can be read."""
        try:
            note = json.loads(home.last_run.read_text(encoding="utf-8"))
            as_of = dt.date.fromisoformat(note["as_of"]) if note["as_of"] else None
            request = Request(tuple(map(Path, note["data"])), tuple(note["indexes"]), as_of, note["strict"])
            return LastRun(request, note["stamp"], note["first_year"], note["last_year"])
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def save(self, home: Home) -> None:
        """Write this note to a home, in place of the one before."""
        note = self.request.as_json() | {
            "stamp": self.files_hash,  # The key that earlier releases wrote.
            "first_year": self.first_year,
            "last_year": self.last_year,
        }
        with replacing(home.last_run) as unfinished:
            unfinished.write_text(json.dumps(note, indent=2), encoding="utf-8")


def daemon_request(home: Home) -> Request:
    """Return the request that the daemon runs: for the data that the environment names, or else the last run's."""
    strict = os.environ.get(STRICT_VARIABLE, "").lower() in ("1", "true", "yes")
    if folders := os.environ.get(DATA_VARIABLE):
        return Request(tuple(Path(folder).resolve() for folder in folders.split(os.pathsep) if folder), strict=strict)
    request = next((last.request for part in home.shards_or_self if (last := LastRun.of(part))), Request())
    return replace(request, strict=request.strict or strict)
