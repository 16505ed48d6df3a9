"""Killing the command with SIGKILL at a named point.

The command runs in a fork of a process that has already imported the product, so a kill costs little more than the work
before it. Its audits are sent back to the test's own auditor.
"""

import multiprocessing
import os
import signal
import traceback
from contextlib import suppress
from dataclasses import dataclass
from pkgutil import resolve_name
from unittest.mock import patch

from indexsmith.audits.auditor import Auditor
from tests.in_process import auditing_with, invoke

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["indexsmith.pipelines.execution", "indexsmith.pipelines.cli.summary"])


@dataclass(frozen=True)
class Entering:
    """The moment at which a function is called."""

    function: str
    """Its dotted name in the module that calls it, which for an imported function is not where it is defined."""
    call: int = 1
    """Which call, among those that count."""
    naming: str = ""
    """If given, only a call with this text in an argument counts."""
    within: str = ""
    """If given, only a call from somewhere inside the function of this name counts."""

    def counts(self, arguments):
        is_named = not self.naming or any(self.naming in str(each) for each in arguments)
        callers = (frame.f_code.co_name for frame, _ in traceback.walk_stack(None))
        return is_named and (not self.within or self.within in callers)


class Leaving(Entering):
    """The moment at which a function has done its work, and has yet to return."""


def killed_at(point, *args, dagster=False):
    """Run the command as `cli` does, but in another process, which is killed at the point. It must get that far."""
    ours, theirs = _FORKS.Pipe()
    process = _FORKS.Process(target=_run_until, args=(point, list(map(str, args)), dagster, dict(os.environ), theirs))
    process.start()
    theirs.close()
    with ours, Auditor(None) as auditor, suppress(EOFError, ConnectionError):
        while True:
            ours.send(auditor.validate(ours.recv()))
    process.join()
    assert process.exitcode == -signal.SIGKILL, f"the command never reached {point}"


def _run_until(point, words, dagster, env, test):
    function, calls = resolve_name(point.function), 0

    def fatal(*arguments, **options):
        nonlocal calls
        calls += point.counts(arguments)
        if calls == point.call:
            if isinstance(point, Leaving):
                function(*arguments, **options)
            os.kill(os.getpid(), signal.SIGKILL)
        return function(*arguments, **options)

    def validate(suites):
        test.send(list(suites))
        return test.recv()

    with patch(point.function, fatal), auditing_with(validate), patch.dict(os.environ, env, clear=True):
        done = invoke(words, dagster=dagster)
    print(done.stdout, done.stderr)
