"""What `indexsmith run` says when it is done."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from indexsmith.audits.input_audits import open_notes, open_warnings
from indexsmith.core.wording import counted, option_words
from indexsmith.operations.run import Run
from indexsmith.pipelines.cli.printing import print_findings, print_table, say
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.published import SYNTHETIC_NOTICE, latest_levels

_NOTES_WORTH_SAYING = ["carried_price", "no_dividends", "unfinished_day", "review_would_differ"]


def summarise(run: Run, home_option: str, data_option: str) -> None:
    """Print what a run published, skipped and found, and what to do next. The options are as the user typed them."""
    db, home, findings, ruling = run.db, run.home, run.audit.findings, run.ruling
    published = latest_levels(db)
    say()
    if any(row["source"] == "synthetic" for row in published):
        say(f"{SYNTHETIC_NOTICE} Give --data DIR to use your own.\n", fg="yellow")
    rows = [_table_row(row, row["index_id"] in ruling.held) for row in published]
    if rows:
        print_table(("index", "basis", "last date", "level", "change", ""), rows, right=("level", "change"))
    if any(row[1] == "stand_in" for row in rows):
        say("stand_in: something licensed or unpublished was replaced. `explain` and the report say what.")
    print_skipped_and_findings(run.results.skipped, findings)
    _print_corrections(db, run.run_id)
    for index_id, hold in ruling.approved.items():
        say(f"Approved for {index_id}: {'. '.join(hold.reasons)}.")
    if home.shard:
        if not published:
            say("This shard has published no index.")
        return
    if not published:
        say(
            "\nNothing was published. To index your own securities, define a basket in indexsmith.toml: "
            "`indexsmith init DIR` writes an example."
        )
    elif not ruling.held:
        example = next((row for row in published if row["date"] and not row["out_of_date"]), published[0])
        index = option_words("--index", [example["index_id"]])
        say(f"\nThe day's files are in {home.published}. Next:", bold=True)
        say(f"  indexsmith report{home_option} --out report")
        say(f"  indexsmith export{home_option} --out results")
        say(f"  indexsmith explain{home_option}{index} --date {example['data_to']}")
        say(f"  indexsmith check{data_option}" if len(open_warnings(findings)) else f"  indexsmith ui{home_option}")


def print_skipped_and_findings(skipped: Mapping[str, str], findings: pd.DataFrame) -> None:
    """Print which indexes were skipped and why, and an example of each kind of warning and note."""
    if skipped:
        say("\nSkipped:", bold=True)
        by_reason: dict[str, list[str]] = {}
        for index_id, reason in skipped.items():
            by_reason.setdefault(reason.removeprefix(f"{index_id} "), []).append(index_id)
        say("\n".join(f"  {', '.join(ids)}: {reason}" for reason, ids in by_reason.items()))
    if len(warnings := open_warnings(findings)):
        say(f"\nWarnings ({len(warnings):,}), with the weightiest of each kind:", bold=True)
        print_findings(warnings, examples=1)
    if len(notes := open_notes(findings[findings["kind"].isin(_NOTES_WORTH_SAYING)])):
        say("\nNotes:", bold=True)
        print_findings(notes, examples=1)


def _table_row(index: dict[str, Any], is_held: bool) -> tuple[str, ...]:
    """Return an index's row in the summary: its id, basis, last date, level, change and notes."""
    basis = "synthetic" if index["source"] == "synthetic" else index["basis"]
    level, before, variant = index["level"], index["previous_level"], index["headline_variant"]
    if level is None:
        return index["index_id"], basis, "", "", "", "its first review has yet to take effect"
    change = (
        f"{level - (before or 0):+.2f}"
        if variant == "dividend_points"
        else f"{level / before - 1:+.2%}"
        if before
        else ""
    )
    notes = [
        variant.replace("_", " ") if variant != "price" else "",
        "held" if is_held else "out of date" if index["out_of_date"] else "",
    ]
    return (
        index["index_id"],
        basis,
        str(index["date"]),
        f"{level:,.2f}",
        change,
        ", ".join(filter(None, notes)),
    )


def _print_corrections(db: Connection, run_id: str) -> None:
    """Print the days that a run restated, and those that it was too late to restate, by index."""
    for table, what in (("restatements", "Restated"), ("out_of_time_corrections", "Out of time, so left as published")):
        query = (
            f"SELECT index_id, count(DISTINCT date), min(date), max(date) FROM {table} WHERE run_id = ? "
            "GROUP BY 1 ORDER BY 1"
        )
        if rows := db.execute(query, [run_id]).fetchall():
            say(f"\n{what} (the correction notice is among the published files):", bold=True)
            say(
                "\n".join(
                    f"  {index_id}: {counted(days, 'day')}, {first} to {last}" for index_id, days, first, last in rows
                )
            )
