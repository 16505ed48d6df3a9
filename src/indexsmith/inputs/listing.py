"""This module finds which files of a data folder hold which table."""

from dataclasses import dataclass, field
from difflib import get_close_matches
from operator import attrgetter
from pathlib import Path

from indexsmith.core.errors import SETTINGS_FILE, Problem
from indexsmith.core.findings import Finding
from indexsmith.core.wording import path_text
from indexsmith.files.columns import plain_name
from indexsmith.inputs.schema import TABLES

_TEXT = (".csv", ".tsv", ".txt", ".tab")
_SUFFIXES = (*_TEXT, *(f"{suffix}.gz" for suffix in _TEXT), ".gz", ".parquet", ".pq", ".xlsx", ".xlsm")
_BY_PLAIN_NAME = {plain_name(name): name for name in TABLES}
_LIKELY_MEANT = {
    "dividends": "corporate_actions",
    "splits": "corporate_actions",
    "actions": "corporate_actions",
    "fx": "fx_rates",
    "withholding": "withholding_rates",
}


@dataclass
class Listing:
    """A listing has a folder's files by table, and what is wrong with the way that they are named."""

    tables: dict[str, list[Path]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


def is_hidden(path: Path) -> bool:
    """Return whether a file is hidden, a spreadsheet's lock file, or a marker that Spark or the like has left."""
    return path.name.startswith((".", "~$", "_")) or path.name.lower() in ("thumbs.db", "desktop.ini")


def table_stem(path: Path) -> str | None:
    """Return a file's name without its suffixes, or None if they are not those of a file that can be read."""
    suffix = next(filter(path.name.lower().endswith, _SUFFIXES), None)
    return path.name[: -len(suffix)] if suffix else None


def files_under(folder: Path) -> list[Path]:
    """Return every file in a folder that is not hidden, at any depth."""
    found = []
    for path in sorted(folder.iterdir(), key=attrgetter("name")):
        if path.is_dir() and not is_hidden(path):
            loops = path.is_symlink() and any(path.resolve() == above.resolve() for above in path.parents)
            found += [] if loops else files_under(path)
        elif not is_hidden(path):
            found.append(path)
    return found


def list_folder(folder: Path) -> Listing:
    """Return the files of each table in a data folder, with a finding for those that will not be read."""
    listing = Listing()
    if not folder.is_dir():
        reason = "is a file: give the folder that holds it" if folder.exists() else "there is no such folder"
        listing.problems.append(Problem(reason, str(folder)))
        return listing
    holders: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        if is_hidden(path) or path.name == SETTINGS_FILE:
            continue
        stem = path.name if path.is_dir() else table_stem(path)
        table = _BY_PLAIN_NAME.get(plain_name(stem or ""))
        if table is None:
            listing.findings += _unread_file_findings(path)
        elif table in holders:
            message = f"{holders[table].name} holds {table} too. Keep one, or put both in a folder named {table}"
            listing.problems.append(Problem(message, str(path)))
        else:
            holders[table] = path
            files = files_under(path) if path.is_dir() else [path]
            listing.tables[table] = [file for file in files if holds_rows(file)]
            listing.findings += [
                Finding("unread_file", f"{path_text(file)} was not read: {table} must be CSV, TSV, Parquet or xlsx")
                for file in files
                if not holds_rows(file) and file.suffix.lower() != ".md" and file.stem.lower() != "readme"
            ]
    return listing


def holds_rows(path: Path) -> bool:
    """Return whether a file's name is that of a table that can be read, and not of a readme."""
    return table_stem(path) is not None and path.stem.lower() != "readme"


def _unread_file_findings(path: Path) -> list[Finding]:
    """Return what to say of a file that is no table.

    It is a warning if the file looks meant for one, as the results would then silently lack it.
    """
    name, shown = plain_name(path.name.partition(".")[0]), path_text(path)
    if path.suffix.lower() in (".md", ".py", ".ipynb", ".pdf", ".log", ".lock"):
        return []
    if name in _BY_PLAIN_NAME and path.is_file():
        return [Finding("unread_file", f"{shown} was not read: a table must be CSV, TSV, Parquet or xlsx")]
    if name == "indexsmith" and path.is_file():
        return [Finding("unread_file", f"{shown} was not read: settings must be in {SETTINGS_FILE}")]
    near = get_close_matches(name, _BY_PLAIN_NAME, n=1, cutoff=0.8)
    near += [table for table in _BY_PLAIN_NAME if name.startswith(table) or name.endswith(table)]
    if meant := _BY_PLAIN_NAME[near[0]] if near else _LIKELY_MEANT.get(name):
        advice = f"If it holds {meant}, name it {meant}.csv (or .parquet, .xlsx), or put it in a folder named {meant}"
        return [Finding("unread_file", f"{shown} was not read. {advice}")]
    if path.is_file() and table_stem(path):
        return [Finding("unread_file", f"{shown} was not read: no table has that name", severity="info")]
    return []
