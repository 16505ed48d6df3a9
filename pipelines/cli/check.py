"""`indexsmith check`."""

import datetime as dt
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from indexsmith.core.wording import counted, option_words
from indexsmith.pipelines.cli import options
from indexsmith.pipelines.cli.printing import print_findings, print_table, say

if TYPE_CHECKING:
    from indexsmith.audits.readiness import Readiness

_COLUMNS = ["severity", "kind", "security_id", "date", "message", "index_id", "effect", "acknowledged"]
_DOWNLOADS = {
    "prices": "PRICE_DOWNLOADS",
    "corporate_actions": "DIVIDEND_AND_SPLIT_DOWNLOADS",
    "securities": "EXCHANGE_LISTINGS",
    "fundamentals": "SEC_COMPANY_FACTS",
    "financing_rates": "FRED_RATES",
}


@click.command()
@options.data
@options.as_of
@options.output_format("text", "csv")
@click.option("--strict", is_flag=True, help="Exit with status 1 if a warning is not acknowledged.")
def command(data: tuple[Path, ...], as_of: dt.date | None, output_format: str, strict: bool) -> None:
    """Audit the input data, and say which indexes it is enough for. Nothing is written."""
    from indexsmith.audits.in_memory import TrialCalculation
    from indexsmith.audits.input_audits import open_notes, open_warnings
    from indexsmith.audits.readiness import readiness
    from indexsmith.calculation.loading import load
    from indexsmith.files.writing import csv_text
    from indexsmith.operations.policy import Policy
    from indexsmith.warehouse.frames import as_arrow
    from indexsmith.warehouse.published import SYNTHETIC_NOTICE

    market = load(data or None, as_of)
    Policy.of(market.settings)
    trial = TrialCalculation(market)
    findings = trial.findings()
    warnings, errors = open_warnings(findings), findings[findings["severity"] == "error"]
    if market.source == "synthetic":
        say(SYNTHETIC_NOTICE, err=output_format == "csv", fg="yellow")
    if output_format == "csv":
        click.echo(csv_text(as_arrow(findings[_COLUMNS])), nl=False)
    else:
        verdict = "It fails a suite that blocks." if len(errors) else "The input can be used."
        say(f"{len(market.ids):,} securities, {market.first_date} to {market.last_date}. {verdict}")
        _print_readiness(readiness(trial), data[0] if data else None)
        for title, rows in (("Errors", errors), ("Warnings", warnings), ("Notes", open_notes(findings))):
            if len(rows):
                say(f"\n{title} ({len(rows):,}), ranked by their effect on an index:", bold=True)
                print_findings(rows, examples=5)
        accepted = int(findings["acknowledged"].sum())
        say(f"\n{counted(len(warnings), 'warning')}" + (f"; {accepted:,} more acknowledged." if accepted else "."))
        if len(warnings):
            say(
                "Add --format csv for all of them. "
                "To accept one, copy its row into acknowledgements.csv in a data folder."
            )
    if len(errors) or (strict and len(warnings)):
        raise SystemExit(1)


def _print_readiness(indexes: Sequence["Readiness"], folder: Path | None) -> None:
    """Print which indexes the data is enough for, and for the others, the commands that would get what they lack."""
    tables = list(dict.fromkeys(table for each in indexes for table in each.coverage))
    ready = sum(not each.why_not for each in indexes)
    say(f"\n{ready:,} of {len(indexes):,} indexes are ready. The share of its securities that each table covers now:\n")
    rows = [
        [
            *(each.index_id, "not ready" if each.why_not else "ready"),
            each.draws_on + ("" if each.size is None else f" ({each.size:,})"),
            *(f"{each.coverage[table]:.0%}" if table in each.coverage else "" for table in tables),
        ]
        for each in indexes
    ]
    print_table(["index", "status", "draws on", *tables], rows, right=tables)
    if "corporate_actions" in tables:
        say("corporate_actions counts those with an action in the last year, which not every security has.")

    by_reason: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for each in (each for each in indexes if each.why_not or each.gaps):
        why = (each.why_not or f"has too little in {', '.join(each.gaps)}").removeprefix(f"{each.index_id} ")
        by_reason.setdefault((why, each.gaps), []).append(each.index_id)
    for (why, gaps), ids in by_reason.items():
        say(f"\n{', '.join(ids)}: {why}")
        for number, command in enumerate(
            _commands_to_fill(ids, gaps, option_words("--out", [folder])) if folder else ()
        ):
            say(f"  {'or ' if number == 1 else '   '}{command}")


def _commands_to_fill(index_ids: Sequence[str], gaps: Sequence[str], out: str) -> list[str]:
    """Return the commands that would fill these gaps: one that fetches everything, then an import for each table."""
    universes = [gap.partition("(")[2].removesuffix(")") for gap in gaps if gap.startswith("memberships (")]
    commands = [f"indexsmith fetch --for {index_ids[0] if len(index_ids) == 1 else 'all'}{out} --contact EMAIL"]
    commands += [f"indexsmith import MEMBER_LIST --universe {shlex.quote(name)}{out}" for name in universes]
    commands += [f"indexsmith import {_DOWNLOADS[gap]}{out}" for gap in gaps if gap in _DOWNLOADS]
    return commands if gaps else []
