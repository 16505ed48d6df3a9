"""The `indexsmith` command. Each subcommand is a module that imports the library only when it runs."""

import errno
from importlib import import_module
from typing import Any

import click

from indexsmith.errors import IndexsmithError
from indexsmith.version import __version__

_MODULES = {
    "run": "run",
    "export": "export",
    "calendar": "calendar",
    "check": "check",
    "explain": "explain",
    "report": "report",
    "compare": "compare",
    "live": "live",
    "init": "init",
    "import": "import_",
    "fetch": "fetch",
    "ui": "ui",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"{__name__}.{_MODULES[cmd_name]}").command if cmd_name in _MODULES else None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except IndexsmithError as error:
            raise click.ClickException(str(error)) from None
        except OSError as error:
            if error.errno == errno.EPIPE:
                raise  # Click ends quietly when the reader of a pipe has gone.
            raise click.ClickException(f"{error.filename or 'A file'}: {error.strerror or error}") from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="indexsmith", message="%(prog)s %(version)s")
def main() -> None:
    """Turn raw prices and corporate actions into audited index holdings and levels.

    Start with `indexsmith run`, which needs no data. Exit status: 0 done, 1 input refused or run failed, 2 wrong call.
    """
