"""Options that several commands share."""

import datetime as dt
from pathlib import Path
from typing import Any

import click

from indexsmith.core.errors import IndexsmithError
from indexsmith.operations.reasons import checked_reason


class _Date(click.ParamType):
    """An option's type: an ISO date from 1900 to 2200."""

    name = "date"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> dt.date:
        try:
            date = dt.date.fromisoformat(str(value))
        except ValueError:
            self.fail(f"{value!r} is not a date. Write it as 2024-03-08", param, ctx)
        if not 1900 <= date.year <= 2200:
            self.fail(f"{value} is not between the years 1900 and 2200", param, ctx)
        return date


class _DateOrToday(_Date):
    """An option's type: a date, or the word "today"."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> dt.date:
        from indexsmith.core.trading_days import today

        return today() if str(value).lower() == "today" else super().convert(value, param, ctx)


def _reason(ctx: click.Context, param: click.Parameter, value: str | None) -> str | None:
    """Return the reason given with `--approve`, and refuse one that cannot go on record."""
    try:
        return None if value is None else checked_reason(value)
    except IndexsmithError as error:
        raise click.BadParameter(str(error)) from None


DATE, DATE_OR_TODAY = _Date(), _DateOrToday()
PATH = click.Path(path_type=Path)

data = click.option(
    "--data", multiple=True, type=PATH, metavar="DIR",
    help="A folder of input tables. Repeat it for several; the later wins. Default: the built-in synthetic market.",
)  # fmt: skip
home = click.option(
    "--home", type=PATH, metavar="DIR",
    help="The folder for the warehouse and all else that is written. Default: $INDEXSMITH_HOME, or ./indexsmith-home.",
)  # fmt: skip
indexes = click.option(
    "--index", "index_ids", multiple=True, metavar="ID", help="Only this index. Repeat it for several."
)
as_of = click.option("--as-of", type=DATE, help="Ignore prices after this date.")
strict = click.option(
    "--strict", is_flag=True, help="Publish nothing while the input has a warning that is not acknowledged."
)
approve = click.option(
    "--approve", metavar="REASON", callback=_reason,
    help="Make a change to a launched index that needs an approval. Who, when and why go on record.",
)  # fmt: skip
out = click.option("--out", required=True, type=PATH, metavar="DIR", help="The folder to write to.")


def output_format(*choices: str) -> Any:
    """Return a `--format` option with these choices, of which the first is the default."""
    return click.option(
        "--format",
        "output_format",
        type=click.Choice(choices, case_sensitive=False),
        default=choices[0],
        show_default=True,
    )
