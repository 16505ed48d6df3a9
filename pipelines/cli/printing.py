"""Tables and findings on a terminal."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import click

from indexsmith.core.findings import one_line
from indexsmith.core.wording import table_lines

if TYPE_CHECKING:
    import pandas as pd


def say(text: str = "", err: bool = False, **style: Any) -> None:
    """Print a line of text, with any style. Control characters in it are shown, not obeyed."""
    shown = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)
    click.secho(shown, err=err, **style)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], right: Collection[str] = ()) -> None:
    """Print rows as aligned columns under a bold header. The columns named in `right` are aligned right."""
    heading, *lines = table_lines(header, rows, right)
    say(heading, bold=True)
    for line in lines:
        say(line)


def print_findings(findings: "pd.DataFrame", examples: int) -> None:
    """Print a count and a few examples of each kind of finding, with the kind that matters most first."""
    for kind, rows in findings.groupby("kind", sort=False):
        say(f"  {kind} ({len(rows):,})", fg="yellow")
        for row in rows[:examples].to_dict("records"):
            say(f"    {one_line(row)}")
