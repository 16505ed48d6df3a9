"""The `indexsmith` command. Each subcommand is a module that imports the library only when it runs."""

import errno
from importlib import import_module
from keyword import iskeyword
from typing import Any

import click

from indexsmith.core.errors import IndexsmithError
from indexsmith.core.version import __version__
from indexsmith.pipelines.cli.interrupts import interrupts_as_messages

_TASKS = {
    "Get data": ("init", "import", "fetch", "check"),
    "Calculate and publish": ("run", "ui", "calendar", "live"),
    "Keep the record": ("launch", "history", "retire", "restore"),
    "Read the results": ("export", "report", "explain", "compare"),
    "Use several machines": ("cluster", "worker"),
}
_FOLDERS = {"Keep the record": "record.", "Use several machines": "scaling."}


class _Commands(click.Group):
    """The group of subcommands, each imported on demand and listed under its task."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in _TASKS.values() for name in names]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        for task, names in _TASKS.items():
            if cmd_name in names:
                module = f"{cmd_name}_" if iskeyword(cmd_name) else cmd_name
                return import_module(f"{__name__}.{_FOLDERS.get(task, '')}{module}").command
        return None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for task, names in _TASKS.items():
            with formatter.section(task):
                commands = {name: command for name in names if (command := self.get_command(ctx, name))}
                formatter.write_dl([(f"{name:<8}", each.get_short_help_str(66)) for name, each in commands.items()])

    def invoke(self, ctx: click.Context) -> Any:
        """Run a subcommand, and turn the errors that a user can put right into messages without a traceback."""
        try:
            with interrupts_as_messages():
                return super().invoke(ctx)
        except IndexsmithError as error:
            raise click.ClickException(str(error)) from None
        except OSError as error:
            if error.errno == errno.EPIPE:
                raise  # Click ends quietly when the reader of a pipe has gone.
            in_the_way = error.errno in (errno.EEXIST, errno.ENOTDIR)
            why = "a file is in the way of this folder. Give another path" if in_the_way else error.strerror or error
            raise click.ClickException(f"{error.filename or 'A file'}: {why}") from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="indexsmith", message="%(prog)s %(version)s")
def main() -> None:
    """Turn raw prices and corporate actions into audited index holdings and levels.

    Start with `indexsmith run`, which needs no data. Exit status: 0 done, 1 input refused or run failed, 2 wrong call,
    3 a launched index was held.
    """
