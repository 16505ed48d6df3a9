"""`indexsmith run`."""

import gc
import re
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from indexsmith.core.errors import IndexsmithError, InputError
from indexsmith.core.wording import option_words
from indexsmith.inputs.settings import read_settings
from indexsmith.pipelines.cli import options
from indexsmith.pipelines.cli.printing import say
from indexsmith.pipelines.cli.scaling.shards import DONE, HELD, arrange_shards, run_each
from indexsmith.warehouse.home import Home

if TYPE_CHECKING:
    from indexsmith.audits.auditor import Auditor
    from indexsmith.operations.deciding import Ruling
    from indexsmith.operations.request import Request


@click.command()
@options.data
@options.home
@options.indexes
@options.as_of
@options.strict
@click.option(
    "--rebuild",
    is_flag=True,
    help="Recalculate all history, even if that removes published days or old dividend points.",
)
@click.option("--dry-run", is_flag=True, help="Say what would be published, restated and held. Write nothing.")
@options.approve
@click.option(
    "--reopen", multiple=True, metavar="ID:EFFECTIVE_DATE", help="Work this sealed review out again. Needs --approve."
)
@click.option("--expect", type=options.DATE_OR_TODAY, metavar="DATE|today", help="Fail if the prices end before it.")
def command(
    data: tuple[Path, ...],
    home: Path | None,
    index_ids: tuple[str, ...],
    dry_run: bool,
    reopen: tuple[str, ...],
    **choices: Any,
) -> None:
    """Calculate, audit and publish the indexes."""
    if wrong := [each for each in reopen if not re.fullmatch(r".+:\d{4}-\d\d-\d\d", each)]:
        raise click.BadParameter(f"write {wrong[0]!r} as in NQFFLUSM:2025-04-04", param_hint="--reopen")
    if reopen and not choices["approve"]:
        raise click.UsageError("--reopen needs --approve REASON")
    place, folders = Home.at(home), tuple(each.resolve() for each in data)
    asked = {"data": folders, "indexes": index_ids, "reopen": reopen, **choices}
    typed_options = option_words("--home", [home]), option_words("--data", data)
    _split_if_asked(place, folders, dry_run)
    if (parts := place.shards_or_self) == [place]:
        status = _run_one_home(place, asked, dry_run, typed_options)
    else:
        status = run_each(parts, lambda shard: _run_one_home(shard, asked, dry_run, typed_options))
        if status == DONE and not dry_run:
            say(f"The day's files are in {place.published}.")
    gc.freeze()  # Nor is there any point in a last collection on the way out.
    if status:
        raise SystemExit(status)


def _split_if_asked(home: Home, folders: tuple[Path, ...], dry_run: bool) -> None:
    """Split the home into as many shards as the settings ask for, and raise the alert if that fails."""
    try:
        settings = read_settings(folders)
    except InputError:
        return  # The run says what is wrong.
    try:
        arrange_shards(home, settings, dry_run)
    except (IndexsmithError, OSError) as error:
        from indexsmith.operations.alerts import alert_of_run

        if not dry_run:
            alert_of_run(home, str(uuid.uuid4()), str(error))
        raise


def _run_one_home(home: Home, asked: dict[str, Any], dry_run: bool, typed_options: tuple[str, str]) -> int:
    """Do a run, or a dry run, in one home or shard. Return the exit status."""
    from indexsmith.audits.auditor import Auditor

    with Auditor(home.data_docs) as auditor:
        if not dry_run:
            auditor.warm_up()
        with _without_garbage_collection():
            from indexsmith.operations.request import Request

        request = Request(**asked)
        ruling = _print_dry_run(home, request) if dry_run else _run_and_publish(home, request, auditor, *typed_options)
    if ruling.held:
        say(f"\n{'Would be' if dry_run else 'Launched indexes are'} {ruling.hold_message()}", err=True, fg="red")
    return HELD if ruling.held else DONE


def _run_and_publish(home: Home, request: "Request", auditor: "Auditor", *typed_options: str) -> "Ruling":
    """Do a run through Dagster, print its summary and return its ruling. Raise the alert if it fails or holds."""
    with _without_garbage_collection():
        from indexsmith.warehouse.migrations import described_tables

        threading.Thread(target=described_tables).start()  # DuckDB works it out while Dagster is imported.
        from indexsmith.operations.alerts import alert_of_run
        from indexsmith.operations.run import Run
        from indexsmith.pipelines.cli.summary import summarise
        from indexsmith.pipelines.execution import execute
        from indexsmith.pipelines.resources import Warehouse

    run_id = str(uuid.uuid4())
    try:
        with Warehouse.of(home).get_connection() as db:
            run = Run(home, db, auditor, request, run_id)
            with _progress() as report_progress:
                report_progress("Reading the input" if request.data else "Making the synthetic market")
                execute(run, report_progress)
            summarise(run, *typed_options)
    except Exception as error:
        alert_of_run(home, run_id, str(error))
        raise
    if run.ruling.held:
        alert_of_run(home, run_id, run.ruling.hold_message())
    return run.ruling


def _print_dry_run(home: Home, request: "Request") -> "Ruling":
    """Do a dry run, print what would be published, and return its ruling."""
    from indexsmith.operations.run import dry_run
    from indexsmith.pipelines.cli.summary import print_skipped_and_findings

    with _progress() as report:
        run = dry_run(home, request, report)
    say("\nA dry run: nothing was written.", bold=True)
    if (ruling := run.ruling).refusal:
        raise IndexsmithError(ruling.refusal)
    say("\n".join(ruling.changes("would be")) or "  No index would be published.")
    print_skipped_and_findings(run.results.skipped, run.audit.findings)
    return ruling


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Switch garbage collection off during a block of imports, and make it rarer afterwards.

    Modules are never garbage, so collecting while they load only costs time.
    """
    gc.disable()
    yield
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()


@contextmanager
def _progress() -> Iterator[Callable[[str], None]]:
    """Yield a function that reports each step: by a spinner on a terminal, and by a line in a log."""
    if sys.stderr.isatty():
        from rich.console import Console

        with Console(stderr=True).status("") as status:
            yield status.update
        return
    shown: set[str] = set()

    def log(doing: str) -> None:
        """Print what is being done, the first time that it is reported."""
        if doing not in shown:
            shown.add(doing)
            say(doing, err=True)

    yield log
