"""Damage valid tables and downloads at random. Reading and importing must end in a result or an InputError.

    python -m benchmarks.fuzz [SECONDS] [FIRST_SEED]

Each case has its own seed, which is printed if it fails.
"""

import io
import itertools
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

from indexsmith.core.errors import InputError
from indexsmith.inputs.folders import read_inputs
from indexsmith.inputs.schema import TABLES
from indexsmith.sources.importing import import_downloads
from indexsmith.sources.prices.downloads import ImportOptions
from tests.files.dialects import Dialect, random_rows
from tests.inputs.support import prices
from tests.sources.prices.support import DIVIDENDS, LAYOUTS, SPLITS, WEEK, download

TOKENS = [
    *(b"", b" ", b'"', b",", b";", b"\t", b"\n", b"\r", b"\0", b"\xff", b"\xef\xbb\xbf", "٣²é".encode(), b"-", b"NA"),
    *(b"null", b"nan", b"inf", b"0", b"-1", b"1e308", b"1e-320", b"9" * 400, b"1,234", b"5%", b"2:1", b"0:0", b"(1)"),
    *(b"0001-01-01", b"9999-12-31", b"1901-01-02", b"01/02/03", b"31/02/2025", b"45719", b"2025-03-08", b"{x}"),
    *(b"date", b"close", b"deleted", b"true", b"Ticker", b"Total", b"split", b"Adj Close", b"_file", b"='", b"Date"),
]


def damaged(content: bytes, rng: random.Random) -> bytes:
    """Return a file's bytes with a few random changes, or sometimes none."""
    if content.startswith(b"PK") and rng.random() < 0.8:
        return damaged_workbook(content, rng)
    for _ in range(rng.choice([0, 1, 1, 1, 2, 5])):
        at, lines = rng.randrange(len(content) + 1), content.splitlines(keepends=True) or [b""]
        cells = list(re.finditer(rb"[^,;\t|\r\n<>\"]+", content))
        match rng.randrange(9):
            case 0:
                content = content[:at] + rng.randbytes(1) + content[at + 1 :]
            case 1:
                content = content[:at] + rng.choice(TOKENS) + content[at:]
            case 2:
                content = content[:at] + content[at + rng.choice([1, 5, 10_000]) :]
            case 3:
                content = b"".join(rng.sample(lines, len(lines)))
            case 4:
                content += rng.choice(lines)
            case 5:
                content = content.replace(rng.choice(cells)[0], rng.choice(TOKENS)) if cells else content
            case _ if cells:
                start, end = rng.choice(cells).span()
                content = content[:start] + rng.choice(TOKENS) + content[end:]
    return content


def damaged_workbook(content: bytes, rng: random.Random) -> bytes:
    """Return a workbook with one of the files inside it damaged."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer, "w") as new:
        chosen = rng.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 10])
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), rng) if name == chosen else old.read(name))
    return buffer.getvalue()


def read_case(folder: Path, rng: random.Random) -> None:
    """Write a random table, damaged, into one or two data folders, and read them."""
    table = TABLES[rng.choice([*TABLES, *["prices"] * 6])]
    layers = [folder / str(number) for number in range(rng.choice([1, 1, 2]))]
    for layer in layers:
        layer.mkdir()
        dialect = Dialect.random(rng)
        content = dialect.content(table, random_rows(table, rng), rng)
        if table.name != "prices":
            (layer / "prices.csv").write_text(prices())
        elif rng.random() < 0.3:
            content = b"date,A,B\n2025-03-03,1.5,\n2025-03-04,,2\n2025-03-05,3,4\n"
        (layer / f"{table.name}.{dialect.container}").write_bytes(damaged(content, rng))
    read_inputs(layers)


def import_case(folder: Path, rng: random.Random) -> None:
    """Import a few random downloads, some of them damaged, and check what each import wrote."""
    for _ in range(rng.randint(1, 3)):
        paths = [folder / name for name in ("ACME.csv", "ACME_actions.csv")[: rng.randint(1, 2)]]
        for path in paths:
            days = WEEK[rng.choice([0, 0, 2, 4]) :][: rng.choice([1, 3, 5, 5])]
            text = rng.choice([DIVIDENDS, SPLITS]) if rng.random() < 0.35 else download(rng.choice(list(LAYOUTS)), days)
            path.write_bytes(damaged(text.encode(), rng) if rng.random() < 0.6 else text.encode())
        declared = ImportOptions(
            None, rng.choice([None, "as_traded", "split_adjusted"]), rng.choice([None, WEEK[2].date])
        )
        import_downloads(paths, folder / "out", declared, replacing=rng.random() < 0.1)
        check_readable(folder / "out")


def check_readable(folder: Path) -> None:
    """Raise `AssertionError` if a cell that an import wrote cannot be read back."""
    try:
        read_inputs([folder])
    except InputError as error:
        if any(problem.column and "cut off" not in problem.message for problem in error.problems):
            raise AssertionError(f"an import wrote what cannot be read: {error}") from error


def main() -> int:
    """Try cases until the time is up, print the counts, and return 1 if any case failed."""
    seconds = int(sys.argv[1]) if len(sys.argv) > 1 else 600
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    warnings.simplefilter("error")
    outcomes: Counter[str] = Counter()
    end = time.monotonic() + seconds
    for seed in itertools.takewhile(lambda _: time.monotonic() < end, itertools.count(first)):
        with tempfile.TemporaryDirectory() as folder:
            try:
                (import_case if seed % 3 == 0 else read_case)(Path(folder), random.Random(seed))
                outcomes["results"] += 1
            except InputError:
                outcomes["refusals"] += 1
            except Exception:
                outcomes["failures"] += 1
                print(f"Seed {seed}: {traceback.format_exc()}", flush=True)
    print(", ".join(f"{outcomes[name]:,} {name}" for name in ("results", "refusals", "failures")))
    return 1 if outcomes["failures"] else 0


if __name__ == "__main__":
    sys.exit(main())
