"""The wait for whoever has the warehouse locked, and the message that says who that is."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from indexsmith.core.errors import IndexsmithError
from indexsmith.warehouse.home import Home

WAIT_VARIABLE = "INDEXSMITH_WAIT"
DEFAULT_WAIT_SECONDS = 60.0
T = TypeVar("T")


class WarehouseLockedError(Exception):
    """Another process or connection has the warehouse locked. The message says which."""


def retry_until_unlocked(attempt: Callable[[], T], home: Home) -> T:
    """Call `attempt` until the warehouse is no longer locked, and return its result.

    After `INDEXSMITH_WAIT` seconds, give up with an error that says who has the lock.
    """
    try:
        seconds = float(os.environ.get(WAIT_VARIABLE, DEFAULT_WAIT_SECONDS))
    except ValueError:
        raise IndexsmithError(f"{WAIT_VARIABLE} must be a number of seconds") from None
    deadline, told = time.monotonic() + seconds, False
    while True:
        try:
            return attempt()
        except WarehouseLockedError as holder:
            if time.monotonic() >= deadline:
                raise IndexsmithError(
                    f"after {seconds:g} s, {home.warehouse} is still held by {holder}. Nothing was changed. Try again "
                    f"when it is free, or set {WAIT_VARIABLE} to wait longer"
                ) from None
            if not told:
                print(f"Waiting up to {seconds:g} s: the warehouse is held by {holder}.", file=sys.stderr, flush=True)
                told = True
            time.sleep(0.2)


def describe_process(pid_file: Path) -> str:
    """Return the id, user and command of the process whose id is in a file, for a message."""
    import psutil

    try:
        process = psutil.Process(int(pid_file.read_text()))
        return f"PID {process.pid}, user {process.username()}: {' '.join(process.cmdline()[1:])[:200]}"
    except (OSError, ValueError, psutil.Error):
        return "on another machine, or just starting"
