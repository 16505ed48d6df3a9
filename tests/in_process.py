"""What lets a test run the product in its own process, without paying each time for what a command starts."""

import gc
import os
import sys
import warnings
from contextlib import ExitStack, chdir, contextmanager
from subprocess import CompletedProcess
from tempfile import TemporaryFile
from unittest.mock import patch

from click.testing import CliRunner

from indexsmith.audits.auditor import Auditor
from indexsmith.pipelines.cli import main


class SeparateAuditor(Auditor):
    """An auditor that starts a process of its own even within a test, and so writes Data Docs."""

    warm_up, validate = Auditor.warm_up, Auditor.validate


@contextmanager
def auditing_with(validate):
    """Make every `Auditor` hand its suites to this function, instead of starting Great Expectations again."""
    with patch.multiple(Auditor, warm_up=lambda self: None, validate=lambda self, suites: validate(suites)):
        yield


def _take_steps(run, report_progress):
    """Take a run from its plan to its publication, as Dagster's job does."""
    run.calculate()
    run.publish()


def invoke(words, *, dagster=False, env=None, cwd=".", input=""):
    """Run the command in this process, and return what `subprocess.run` would. A fault is raised as it is."""
    with ExitStack() as stack:
        stack.enter_context(patch.dict(os.environ, env or {}))
        stack.enter_context(chdir(cwd))
        stack.enter_context(_warnings_on_standard_error())
        if words[0] == "run":
            if not dagster:
                stack.enter_context(patch("indexsmith.pipelines.execution.execute", _take_steps))
            stack.callback(gc.enable)  # The command tunes the collector for a process that is about to end.
            stack.enter_context(patch.object(gc, "freeze"))
        typed = stack.enter_context(TemporaryFile())  # `live` needs a real file descriptor.
        typed.write(input.encode())
        typed.seek(0)
        done = CliRunner().invoke(main, words, typed, catch_exceptions=False, prog_name="indexsmith")
    return CompletedProcess(words, done.exit_code, done.stdout, done.stderr)


@contextmanager
def _warnings_on_standard_error():
    """Show Python's warnings where a user would see them. Left alone, pytest would collect them."""

    def show(message, category, filename, lineno, file=None, line=None):
        sys.stderr.write(warnings.formatwarning(message, category, filename, lineno, line))

    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        warnings.showwarning = show
        yield
