"""This module is the Great Expectations process: suites come in on standard input, and verdicts go out."""

import gc
import os
import pickle
import sys
from importlib.util import LazyLoader, find_spec, module_from_spec
from pathlib import Path


def main(data_docs: Path | None) -> None:
    """Answer each list of suites with their verdicts until the input ends, and then write the Data Docs."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Whatever a library prints must not mix with the answers.
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    gc.disable()  # The process is short-lived, and collecting slows the import by a quarter.
    parent = os.getppid()
    _import_scipy_stats_lazily()
    sys.modules["sqlalchemy"] = None  # type: ignore[assignment]  # It is optional there, and slow to import.
    from indexsmith.audits.data_docs import write_site
    from indexsmith.audits.validation import ValidatedSuite, Validator, by_check

    validator = Validator()
    validated: dict[str, ValidatedSuite] = {}
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        results = [validator.validate(suite) for suite in pickle.load(sys.stdin.buffer)]
        validated |= {result.name: result for result in results}
        pickle.dump(by_check(results), answers)
        answers.flush()
    if data_docs and validated and os.getppid() == parent:  # If the run was killed, the next may be writing there.
        write_site(data_docs, list(validated.values()))


def _import_scipy_stats_lazily() -> None:
    """Make `scipy.stats` load only when it is first used.

    It is a fifth of Great Expectations' import, and only the statistical expectations use it.
    """
    import scipy  # type: ignore[import-untyped]

    if (spec := find_spec("scipy.stats")) and spec.loader:
        spec.loader = LazyLoader(spec.loader)
        sys.modules[spec.name] = scipy.stats = module_from_spec(spec)
        spec.loader.exec_module(scipy.stats)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
    os._exit(0)  # Unloading the library would keep the run waiting for another second.
