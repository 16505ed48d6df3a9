"""This module runs Great Expectations in a process of its own.

Importing it takes several seconds. Started when a run begins, it is ready on the other core by the time it is needed,
and it writes its Data Docs while the run publishes.
"""

import pickle
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Any, Self

from indexsmith.core.errors import IndexsmithError
from indexsmith.core.findings import Severity

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Expectation:
    """An expectation is one test for Great Expectations to make on a table."""

    check: str
    """The name that its verdict is given under. Several may share one."""
    description: str
    type: str
    """As Great Expectations names it. The arguments are its own too."""
    arguments: Mapping[str, Any]
    severity: Severity = "warning"


@dataclass(frozen=True)
class Suite:
    """A suite is a table, and the expectations that it must meet."""

    name: str
    description: str
    rows: "pd.DataFrame"
    keys: Sequence[str]
    """The columns that a failing row is shown with, beside those that it fails on."""
    expectations: Sequence[Expectation]


@dataclass(frozen=True)
class Verdict:
    """A verdict says whether a check passed, and which rows failed it."""

    passed: bool
    failing_rows: int
    examples: list[dict[str, Any]]
    """The keys and values of the first failing rows, as text, numbers and None."""
    observed: str | None = None
    """What was found, if the expectation is about a whole column or table."""
    error: str | None = None
    """Why it could not be evaluated."""

    def __and__(self, other: "Verdict") -> "Verdict":
        """Return the verdict of both checks together."""
        failing = self.failing_rows + other.failing_rows
        passed, examples = self.passed and other.passed, self.examples + other.examples
        return Verdict(passed, failing, examples, self.observed or other.observed, self.error or other.error)


class Auditor:
    """An auditor starts the Great Expectations process, sends it suites, and ends it on leaving the `with` block."""

    def __init__(self, data_docs: Path | None) -> None:
        self._data_docs = data_docs
        self._process: subprocess.Popen[bytes] | None = None
        self._used = False

    def __enter__(self) -> Self:
        self._errors = TemporaryFile()
        return self

    def __exit__(self, *_: object) -> None:
        """Wait for the process to write the Data Docs, or end it at once if it was never used."""
        if self._process is not None:
            if not self._used:
                self._process.kill()
            self.write_data_docs()
            self._process.wait()
            assert self._process.stdout
            self._process.stdout.close()
            if self._used and self._process.returncode:
                print(
                    f"The Data Docs in {self._data_docs} could not be written: {self._last_error_line()}",
                    file=sys.stderr,
                )
        self._errors.close()

    def warm_up(self) -> "subprocess.Popen[bytes]":
        """Start the process if it is not running yet, and return it."""
        if self._process is None:
            # -P keeps the working directory, and a user's own modules in it, off the import path.
            command = [sys.executable, "-P", "-m", "indexsmith.audits.expectations"]
            if self._data_docs:
                command.append(str(self._data_docs))
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._errors
            )
        return self._process

    def validate(self, suites: Sequence[Suite]) -> dict[str, Verdict]:
        """Have the process validate these suites, and return the verdicts by the name of their check."""
        process, self._used = self.warm_up(), True
        assert process.stdin and process.stdout
        try:
            pickle.dump(list(suites), process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError):
            process.wait()
            raise IndexsmithError(
                f"the audits could not be run, so nothing is published: {self._last_error_line()}"
            ) from None

    def write_data_docs(self) -> None:
        """Tell the process to write the Data Docs, without waiting for them. No suite can be validated afterwards."""
        if self._process and self._process.stdin:
            with suppress(OSError):
                self._process.stdin.close()

    def _last_error_line(self) -> str:
        """Return the last line that the process wrote to standard error."""
        self._errors.seek(0)
        return self._errors.read().decode(errors="replace").strip().rpartition("\n")[2] or "their process was ended"
