"""The manifest of a day's folder: which run wrote each file and when, its hash, and the notices about that day."""

import datetime as dt
import hashlib
import json
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

MANIFEST = "manifest.json"


@dataclass(frozen=True)
class PublishingRun:
    """The run that publishes some files, and when it did."""

    run_id: str
    published_at: dt.datetime

    def folder(self, kind: str) -> str:
        """Return the name of this run's folder for one kind of notice, or for the files that it sets aside."""
        return f"{kind}-{self.published_at:%Y-%m-%dT%H%M%S}Z-{self.run_id[:8]}"


def write_manifest(day: Path, run: PublishingRun, notices: Iterable[str], aside: Path | None, draft: Path) -> None:
    """Write a day's manifest if it has changed. The old one is copied to `aside`, unless it only gains files.

    Each is first written to `draft`, outside the published folder, so that a kill leaves nothing unfinished there.
    """
    for leftover in day.glob(f".{MANIFEST}.*.tmp"):  # An earlier release drafted it in place.
        leftover.unlink()
    path, written_by = day / MANIFEST, {"run_id": run.run_id, "published_at": f"{run.published_at:%Y-%m-%dT%H:%M:%S}Z"}
    try:
        before = json.loads(path.read_bytes())
        known, earlier_notices = dict(before["files"]), list(before["notices"])
    except (OSError, ValueError, KeyError, TypeError):
        known, earlier_notices = {}, []
    files = {}
    for file in sorted(each for each in day.glob("*/*") if each.is_file()):
        name, sha256 = file.relative_to(day).as_posix(), hashlib.sha256(file.read_bytes()).hexdigest()
        files[name] = known[name] if known.get(name, {}).get("sha256") == sha256 else {"sha256": sha256, **written_by}
    all_notices = list(dict.fromkeys([*earlier_notices, *notices]))
    if (files, all_notices) == (known, earlier_notices):
        return
    only_gains = known and all_notices == earlier_notices and all(files.get(name) == known[name] for name in known)
    if aside and path.exists() and not only_gains and not (aside / MANIFEST).exists():
        aside.mkdir(parents=True, exist_ok=True)
        shutil.copy2(path, draft)
        draft.replace(aside / MANIFEST)
    manifest = {"date": day.name, **written_by, "notices": all_notices, "files": files}
    draft.write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
    draft.replace(path)
