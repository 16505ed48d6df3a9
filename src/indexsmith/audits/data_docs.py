"""This module writes the Data Docs: a page for each suite that was validated, and its result as JSON.

The library's own pages load their scripts from the internet and do not escape the data, so these are ours.
"""

import datetime as dt
import json
import os
import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

if TYPE_CHECKING:
    from indexsmith.audits.validation import ValidatedSuite


def write_site(folder: Path, suites: Sequence["ValidatedSuite"]) -> None:
    """Write the Data Docs of these suites to a folder. The old pages stay until the new ones are whole."""
    unfinished = folder.with_name(f".{folder.name}-{os.getpid()}")
    unfinished.mkdir(parents=True, exist_ok=True)
    environment = jinja2.Environment(loader=jinja2.PackageLoader("indexsmith.audits", "."), autoescape=True)
    environment.filters |= {"cell": _cell_text, "page": _page_name}
    template, now = environment.get_template("data_docs.html"), f"{dt.datetime.now(dt.UTC):%Y-%m-%d %H:%M} UTC"
    (unfinished / "index.html").write_text(template.render(suites=suites, now=now), encoding="utf-8")
    for suite in suites:
        (unfinished / f"{_page_name(suite)}.html").write_text(template.render(suite=suite, now=now), encoding="utf-8")
        (unfinished / f"{_page_name(suite)}.json").write_text(json.dumps(suite.result, indent=1), encoding="utf-8")
    for old in [folder, *folder.parent.glob(f".{folder.name}-*")]:
        if old != unfinished:
            shutil.rmtree(old, ignore_errors=True)
    unfinished.rename(folder)


def _page_name(suite: "ValidatedSuite") -> str:
    """Return a suite's name in a form that is safe as a file name."""
    return re.sub(r"[^A-Za-z0-9_-]", lambda match: f"~{ord(match[0]):x}", suite.name)[:200]


def _cell_text(value: Any, column: str = "") -> str:
    """Return a value as the text of a cell on a page."""
    if isinstance(value, float):
        return f"{value:.3%}" if column == "effect" else f"{value:.12g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(_cell_text, value[:12])) + (f" and {len(value) - 12:,} more" if len(value) > 12 else "")
    return "" if value is None else str(value)
