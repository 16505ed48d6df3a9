"""The alerts that say that a run failed, that an index is held, or that a close is late."""

import datetime as dt
import os
import shlex
import subprocess
import sys
import time

from filelock import FileLock

from indexsmith.core.trading_days import NEW_YORK, TradingCalendar
from indexsmith.inputs.settings import Settings
from indexsmith.operations.policy import Policy
from indexsmith.warehouse.access import reading
from indexsmith.warehouse.home import Home

ALERT_VARIABLE = "INDEXSMITH_ON_FAILURE"
_COMMAND_SECONDS = 45


def alert(home: Home, subject: str, reason: str) -> None:
    """Write an alert to failures.log, and pass it to the user's alert command. A subject is only ever sent once."""
    heading, log = f"indexsmith {subject} in {home.path}:", home.failures
    try:
        home.path.mkdir(parents=True, exist_ok=True)
        with FileLock(log.with_suffix(".lock")), log.open("a+", encoding="utf-8", errors="surrogateescape") as lines:
            lines.seek(0)
            if any(heading in line for line in lines):
                return
            lines.write(f"{time.strftime('%Y-%m-%dT%H:%M:%SZ', time.gmtime())} {heading} {reason}\n")
    except OSError as error:  # A full disk is the very thing to be told of.
        print(f"{log} could not be written: {error.strerror}.", file=sys.stderr)
    if command := os.environ.get(ALERT_VARIABLE):
        try:
            # Windows splits a command line itself, and its paths have backslashes.
            arguments = command if os.name == "nt" else shlex.split(command)
            message = f"{heading} {reason}\n".encode(errors="surrogateescape")
            subprocess.run(arguments, input=message, timeout=_COMMAND_SECONDS, check=True)
        except (OSError, ValueError, subprocess.SubprocessError) as error:
            print(f"The command in {ALERT_VARIABLE} failed: {error}", file=sys.stderr)


def alert_of_run(home: Home, run_id: str, reason: str) -> None:
    """Send the alert that a run failed, or was held."""
    alert(home, f"run {run_id} {'was held' if reason.startswith('held') else 'failed'}", reason)


def day_due(settings: Settings, moment: dt.datetime) -> dt.date:
    """Return the last trading day whose publication deadline has passed at a given moment."""
    local = moment.astimezone(NEW_YORK)
    day = local.date()
    if local.time() < Policy.of(settings).deadline:
        day -= dt.timedelta(days=1)
    return TradingCalendar.around(day.year, day.year, settings.closures).on_or_before(day)


def alert_if_late(home: Home, due: dt.date) -> list[str]:
    """Send an alert if any launched index has no close for a day, and return the ids of those."""
    query = (
        "SELECT index_id FROM indexes i JOIN launches USING (index_id) WHERE i.data_to < ? AND NOT stopped ORDER BY 1"
    )
    with reading(home) as db:
        late = [index_id for (index_id,) in db.execute(query, [due]).fetchall()]
    if late:
        advice = "Check that the prices have arrived, and whether a run failed or was held"
        alert(home, f"missed the deadline of {due}", f"there is no close yet for {', '.join(late)}. {advice}")
    return late
