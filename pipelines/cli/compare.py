"""`indexsmith compare`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from indexsmith.core.wording import counted
from indexsmith.pipelines.cli import options
from indexsmith.pipelines.cli.printing import print_table, say

if TYPE_CHECKING:
    from indexsmith.analysis.comparison import Comparison

_SHOWN = 50


@click.command()
@click.argument("official", type=options.PATH, metavar="FILE")
@options.home
@click.option("--index", "index_id", metavar="ID", help="Our index. Not needed if only one is published.")
@click.option("--variant", help="price, gross, net and so on. Default: the one that carries the index's symbol.")
@click.option(
    "--tolerance", type=click.FloatRange(min=0), help="In index points (default 0.01), or as a weight (default 0.0001)."
)
@click.option("--rebase", is_flag=True, help="Scale our levels to the official one on the first common day.")
@click.option("--date", type=options.DATE, help="The close that a fund's holdings are for, if the file does not say.")
@click.option("--date-order", type=click.Choice(["day_first", "month_first", "year_first"]), help="If it is ambiguous.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, if it is ambiguous.")
@options.output_format("text", "csv", "json")
@click.option(
    "--strict", is_flag=True, help="Exit with status 1 if a day is beyond the tolerance, or we are behind FILE."
)
def command(official: Path, output_format: str, strict: bool, **choices: Any) -> None:
    """Reconcile our levels or weights with official ones.

    FILE has the columns date and level; or date, security_id and weight. It may also be Nasdaq's index history or a
    fund's holdings, as downloaded.
    """
    from indexsmith.analysis.comparison import compare
    from indexsmith.files.writing import csv_text
    from indexsmith.warehouse.frames import as_arrow

    result = compare(official, **choices)
    rows = result.differences.assign(date=result.differences["date"].dt.date)
    if output_format == "csv":
        click.echo(
            csv_text(as_arrow(rows.assign(basis=result.summary["basis"], source=result.summary["source"]))), nl=False
        )
    elif output_format == "json":
        say(json.dumps(result.summary | {"differences": rows.to_dict("records")}, indent=2, default=str))
    else:
        _print_comparison(result)
    if strict and (len(rows) or result.summary["days_behind"]):
        raise SystemExit(1)


def _print_comparison(result: "Comparison") -> None:
    """Print a comparison's summary, and the first of the days that differ."""
    from indexsmith.warehouse.published import SYNTHETIC_NOTICE

    found, rows = result.summary, result.differences
    what = f"{found['variant']} levels" if "variant" in found else "end-of-day weights"
    say(
        f"{found['index_id']} ({found['basis']}), {what}: "
        f"{counted(found['days_compared'], 'day')}, {found['first_date']} to {found['last_date']}."
    )
    if found["source"] == "synthetic":
        say(SYNTHETIC_NOTICE, fg="yellow")
    if found["days_only_official"] or found["days_only_ours"]:
        say(
            f"Days not compared: {found['days_only_official']:,} in the file only, "
            f"{found['days_only_ours']:,} published only."
        )
    if found["days_behind"]:
        say("The file goes on after our last published day.", fg="yellow")
    if "tracking_difference" in found:
        returns = f"ours {found['our_return']:+.4%}, official {found['official_return']:+.4%}"
        error = f" Tracking error: {found['tracking_error']:.4%} a year." if found["tracking_error"] is not None else ""
        say(f"Tracking difference: {found['tracking_difference']:+.4%} ({returns}).{error}")
    if "largest_active_share" in found:
        say(f"On the worst day, {found['largest_active_share']:.4%} of the index is held differently.")
        names = "On the last, {names_in_common:,} of our {names_ours:,} names are among its {names_official:,}."
        say(names.format_map(found))
    say(
        f"{found['days_apart']:,} day{'s are' if found['days_apart'] != 1 else ' is'} more than "
        f"{found['tolerance']:g} apart.",
        bold=True,
    )
    if len(rows):
        digits, numbers = 4 if "variant" in found else 6, ("ours", "official", "difference")
        shown = rows[:_SHOWN].assign(
            date=rows["date"].dt.strftime("%Y-%m-%d"), events=rows["events"].replace("", "no action or review")
        )
        print_table(
            list(shown),
            [
                [f"{cell:.{digits}f}" if name in numbers else cell for name, cell in row.items()]
                for row in shown.to_dict("records")
            ],
            numbers,
        )
    if len(rows) > _SHOWN:
        say(
            f"These are the first {_SHOWN} of {len(rows):,}; --format csv lists them all. "
            "If the levels have different bases, add --rebase."
        )
