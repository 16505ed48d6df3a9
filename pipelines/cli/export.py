"""`indexsmith export`."""

import datetime as dt
import shlex
from pathlib import Path

import click

from indexsmith.core.wording import counted
from indexsmith.pipelines.cli import options
from indexsmith.pipelines.cli.printing import say


@click.command()
@options.home
@options.out
@options.output_format("csv", "parquet", "xlsx")
@options.indexes
@click.option(
    "--table", "tables", multiple=True, metavar="NAME", help="Any published table, such as runs. Repeat it for several."
)
@click.option("--date", type=options.DATE, help="In place of the tables, write the files published for this day.")
@click.option(
    "--run", "run_id", metavar="RUN_ID", help="Write the levels as this run left them. `history` lists the runs."
)
@click.option(
    "--inputs", is_flag=True, help="With --run: write its input, as a data folder that gives the same levels."
)
def command(
    home: Path | None,
    out: Path,
    output_format: str,
    index_ids: tuple[str, ...],
    tables: tuple[str, ...],
    date: dt.date | None,
    run_id: str | None,
    inputs: bool,
) -> None:
    """Write the published tables, one file for each."""
    if date and tables:
        raise click.UsageError("give --date or --table, not both")
    if run_id is not None and (date or set(tables) - {"levels"}):
        raise click.UsageError("--run writes the levels alone, so leave out --date and --table")
    if inputs and (run_id is None or tables or index_ids):
        raise click.UsageError("--inputs writes one run's whole input: give --run, and neither --index nor --table")
    from indexsmith.analysis.exporting import export_day, export_run, export_tables
    from indexsmith.operations.record.past_runs import export_inputs, find_run, options_to_repeat
    from indexsmith.warehouse.access import reading
    from indexsmith.warehouse.home import Home
    from indexsmith.warehouse.published import SYNTHETIC_NOTICE, data_warnings

    folder = out / date.isoformat() if date else out
    existing = set(folder.glob("*/*" if date else "*"))
    with reading(Home.at(home)) as db:
        run = None if run_id is None else find_run(db, run_id)
        if run and inputs:
            written = export_inputs(db, run, out, output_format)
            repeating = options_to_repeat(db, run)
        elif run:
            written = export_run(db, out, output_format, index_ids, run)
        elif date:
            written = export_day(db, out, output_format, index_ids, date)
        else:
            written = export_tables(db, out, output_format, index_ids, tables)
        notices = [] if run else data_warnings(db, index_ids)
    if run and run["source"] == "synthetic":
        notices.append(SYNTHETIC_NOTICE)
    names = ", ".join(path.name for path in written)
    say(f"Wrote {counted(len(written), 'file')} to {folder}" if date else f"Wrote to {out}: {names}")
    if replaced := [str(path.relative_to(folder)) for path in written if path in existing]:
        named = ", ".join(replaced[:10]) + (", ..." if len(replaced) > 10 else "")
        notices.insert(0, f"Replaced {counted(len(replaced), 'file')} already there: {named}")
    for notice in notices:
        say(notice, fg="yellow")
    if run and inputs:
        again = "indexsmith", "run", "--data", str(out), "--home", "NEW_HOME", *repeating
        say(f"To repeat the run: {shlex.join(again)}")
