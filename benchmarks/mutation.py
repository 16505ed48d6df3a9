"""Do the quick tests notice a fault in the rules, the methodologies or the engine?

    pip install mutmut==3.10.0
    python benchmarks/mutation.py [--tests N] [PATTERN]...      # such as 'rules.scores.*'; all by default

It works on a copy with no shared data beside it, and prints each mutant that survives. mutmut makes the mutants.
`mutmut run` would start pytest and read every small market again for each one, which takes hours, so here they are
switched on in turn in one pytest session. The test that killed each is remembered, and goes first the next time.
"""

import argparse
import ast
import copy
import fnmatch
import gc
import importlib
import json
import os
import random
import resource
import shutil
import signal
import sys
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass
from difflib import SequenceMatcher
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol
from mutmut.mutation.file_mutation import mutate_file_contents
from mutmut.mutation.trampoline import set_mutant_under_test

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("rules", "methodologies", "engine")
BESIDE = ("tests", "docs", "benchmarks")
KILLERS = ROOT / ".pytest_cache" / "mutation-killers.json"
CPU_SECONDS_A_TEST, MEMORY = 10, 8 << 30
MAKE_INPUT = {
    "tests.support": ("prices", "actions", "holdings", "write_market", "trading_days"),
    "tests.paper": ("inputs",),
    "indexsmith.calculation.loading": ("read_inputs", "Market"),
}


@dataclass(frozen=True)
class Mutant:
    """One deliberate fault in one function."""

    name: str
    function: str
    change: str
    file: str
    line: int
    lines: range
    """Of the whole function."""


def mutants_in(path, module):
    """Yield the mutants of a source file, after rewriting it so that any of them can be switched on."""
    mutated = mutate_file_contents(str(path), path.read_text())
    path.write_text(mutated.code)
    code = mutated.code.splitlines()
    functions = {node.name: node for node in ast.walk(ast.parse(mutated.code)) if isinstance(node, ast.FunctionDef)}
    for name in mutated.mutant_names:
        function = name.rpartition("__mutmut_")[0]
        original, faulty = functions[f"{function}__mutmut_orig"], functions[name]
        old, new = (
            [x.replace(f.name, "").strip() for x in code[f.lineno - 1 : f.end_lineno]] for f in (original, faulty)
        )
        _, a, b, c, d = next(each for each in SequenceMatcher(None, old, new).get_opcodes() if each[0] != "equal")
        change = f"- {' '.join(old[a:b])}\n+ {' '.join(new[c:d])}"
        lines = range(original.lineno, original.end_lineno + 1)
        yield Mutant(f"{module}.{name}", f"{module}.{function}", change, str(path), lines.start + a, lines)


class Trials:
    """A pytest plug-in that runs the tests against each mutant."""

    def __init__(self, mutants, most_tests):
        self.mutants, self.most_tests, self.killed, self.survived = mutants, most_tests, 0, 0
        self.killers = json.loads(KILLERS.read_text()) if KILLERS.exists() else {}
        self.inputs, self.folders, self.calls, self.test = defaultdict(dict), {}, Counter(), None

    def pytest_sessionstart(self):
        """Limit time and memory, make the tests reuse their input, and skip those that need a slow fixture."""
        signal.signal(signal.SIGPROF, lambda *_: pytest.fail("it does not end"))
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
        for path, names in MAKE_INPUT.items():
            module = importlib.import_module(path)
            for name in names:
                setattr(module, name, self.replayed(getattr(module, name)))
        for name in ("cli", "small_market"):
            setattr(sys.modules["tests.support"], name, lambda *args, **options: pytest.skip("too slow"))

    @pytest.fixture
    def tmp_path(self, request, tmp_path_factory):
        """Return the same folder each time that a test runs, as its files are written only once."""
        if request.node not in self.folders:
            self.folders[request.node] = tmp_path_factory.mktemp("market")
        return self.folders[request.node]

    def replayed(self, make):
        """Return a version of a function that makes a test's input only once, and then gives it again.

        No mutated code makes a test's input, so its nth call gives what it gave the first time.
        """

        def replay(*args, **options):
            """Return or raise what this call of the test did the first time."""
            if (test := self.test) is None:
                return make(*args, **options)
            self.calls[make] += 1
            if (key := (make, self.calls[make])) not in (made := self.inputs[test]):
                self.test = None
                try:
                    made[key] = make(*args, **options)
                except Exception as error:
                    made[key] = error
                finally:
                    self.test = test
            if isinstance(made[key], Exception):
                raise made[key].with_traceback(None)
            if hasattr(again := copy.copy(made[key]), "_cache"):
                again._cache = {}
            return again

        return replay

    def outcome(self, test, mutant=""):
        """Run one test with a mutant switched on, or none, and return "passed", "failed" or "skipped"."""
        self.test, self.calls, test._repr_failure_py = test, Counter(), lambda *args, **options: ""
        set_mutant_under_test(mutant and f"indexsmith.{mutant}")
        signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS_A_TEST)
        outcomes = {report.outcome for report in runtestprotocol(test, log=False)}
        signal.setitimer(signal.ITIMER_PROF, 0)
        return next((each for each in ("failed", "skipped") if each in outcomes), "passed")

    def kills(self, test, mutant):
        """Return whether a test fails with a mutant, and passes without it."""
        if self.outcome(test, mutant.name) == "passed":
            return False
        if self.outcome(test) != "passed":  # Some mutant has damaged its input, so try again on a new one.
            for name in (mutant.name, ""):
                del self.inputs[test]
                self.folders.pop(test, None)
                if self.outcome(test, name) == "passed":
                    return not name
            pytest.exit(f"{test.nodeid} now fails with no mutant", 1)
        return True

    def steps_taken(self, test, files):
        """Return a hash of the instructions that a test runs on each line, or None if the test is of no use here."""
        if "made_once" in test.fixturenames or hasattr(test.obj, "hypothesis") or self.outcome(test) == "skipped":
            return None
        steps = defaultdict(set)

        def trace(frame, event, arg):
            """Note each instruction that runs in a mutated file."""
            if frame.f_code.co_filename not in files:
                return None
            frame.f_trace_opcodes = True
            steps[frame.f_code.co_filename, frame.f_lineno].add((frame.f_code.co_name, frame.f_lasti))
            return trace

        sys.settrace(trace)
        outcome = self.outcome(test)
        sys.settrace(None)
        if outcome != "passed":
            print(f"\n{test.nodeid} is left out: it fails with no mutant")
        return {place: hash(frozenset(each)) for place, each in steps.items()} if outcome == "passed" else None

    def pytest_runtestloop(self, session):
        """Try each mutant against the tests that reach it, and print those that survive."""
        assert not session.testsfailed, "the tests cannot be collected"
        files, kills = {each.file for each in self.mutants}, defaultdict(Counter)
        steps = {test: taken for test in session.items if (taken := self.steps_taken(test, files))}
        gc.freeze()
        for mutant in self.mutants:
            key, known = f"{mutant.function}\n{mutant.change}", kills[mutant.function]
            tests = reaching(mutant, steps)
            tests.sort(key=lambda test: (test.nodeid != self.killers.get(key), -known[test]))
            if killer := next((test for test in tests[: self.most_tests] if self.kills(test, mutant)), None):
                known[killer] += 1
                self.killers[key] = killer.nodeid
                self.killed += 1
            else:
                self.survived += 1
                print(f"\n{mutant.name} ({len(tests)} tests reach it)\n{mutant.change}", flush=True)
        return True


def reaching(mutant, steps):
    """Return the tests that run a mutant's line.

    They take turns by path through the function, so rare ones come early.
    """
    for line in range(mutant.line, mutant.lines.start - 1, -1):  # A line that only continues a string is never run.
        if tests := [test for test, taken in steps.items() if (mutant.file, line) in taken]:
            break
    random.Random(mutant.name).shuffle(tests)
    paths, turn = Counter(), {}
    for test in tests:
        paths[path := tuple(steps[test].get((mutant.file, line)) for line in mutant.lines)] += 1
        turn[test] = paths[path]
    return sorted(tests, key=turn.get)


def main():
    """Mutate a copy of the source, run the tests against each mutant, and print the score."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("patterns", nargs="*", default=["*"])
    parser.add_argument("--tests", type=int, help="try at most so many on each mutant: quicker, and a lower bound")
    arguments = parser.parse_args()
    os.chdir(ROOT)  # mutmut looks for src/ here.
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary).resolve() / "copy"
        package = shutil.copytree(ROOT / "src" / "indexsmith", folder / "indexsmith")
        for name, into in (("data", package), ("sql", package), *((each, folder) for each in BESIDE)):
            shutil.copytree(ROOT / name, into / name)
        shutil.copy(ROOT / "pyproject.toml", folder)
        mutants = [
            mutant
            for path in sorted(path for name in PACKAGES for path in (package / name).rglob("*.py"))
            for mutant in mutants_in(path, ".".join(path.relative_to(package).with_suffix("").parts))
            if any(fnmatch.fnmatch(mutant.name, each) for each in arguments.patterns)
        ]
        random.Random(0).shuffle(mutants)  # So a run that is interrupted has tried a fair sample.
        os.chdir(folder)
        sys.path.insert(0, str(folder))
        trials, tests = Trials(mutants, arguments.tests), [f"tests/{name}" for name in (*PACKAGES, "calculation")]
        options = ["-qs", "--tb=no", "--assert=plain", "-p", "no:cacheprovider", f"--basetemp={temporary}/files"]
        status = pytest.main([*options, "-W", "ignore", *tests], plugins=[trials])
    KILLERS.parent.mkdir(exist_ok=True)
    KILLERS.write_text(json.dumps(trials.killers))
    tried = trials.killed + trials.survived
    score = trials.killed / max(tried, 1)
    print(f"{trials.killed:,} killed of {tried:,} tried ({score:.1%}), of {len(mutants):,} mutants")
    sys.exit(status)


if __name__ == "__main__":
    main()
