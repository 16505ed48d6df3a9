"""The real jobs: all 14 indexes in the library and as a run, many variants, and the quick commands."""

import datetime as dt
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import indexsmith
from indexsmith.sources.synthetic import synthetic_tables

COMMAND = str(Path(sys.executable).with_name("indexsmith"))
HEADER = "| job | seconds | peak, MB |\n| --- | --- | --- |"

# Each of these prints the seconds that count. Importing the library is left out of them.
_ALL_14 = """
import sys, time
from indexsmith import calculate
from indexsmith import load
from indexsmith.methodologies.catalogue import BUILT_IN
started = time.perf_counter()
market = load(sys.argv[1])
for index_id in BUILT_IN:
    calculate(market, index_id).levels
print(time.perf_counter() - started)
"""
_VARIANTS = """
import sys, time
from indexsmith import calculate
from indexsmith import define
from indexsmith import load
market = load(sys.argv[1])
started = time.perf_counter()
for n in range(100):
    calculate(market, define(f"V{n}", "NQFFLUSM", count=30 + n % 25, cap=0.06 + n // 25 / 100)).levels
print(time.perf_counter() - started)
"""


def measure(
    job: str,
    command: Sequence[object],
    runs: int = 3,
    before: Callable[[], object] = lambda: None,
    self_timed: bool = False,
) -> None:
    """Run a command a few times, and print its median time and the most memory that it and its children held."""
    seconds, peak = [], 0
    for _ in range(runs):
        before()
        os.sync()  # Or the job would wait for the disk to finish what came before it.
        started = time.perf_counter()
        process = psutil.Popen(
            list(map(str, command)),
            stdout=subprocess.PIPE if self_timed else subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children())))
            time.sleep(0.02)
        if process.returncode:
            raise SystemExit(f"{job} failed: {' '.join(map(str, command))}")
        seconds.append(float(process.stdout.read()) if self_timed else time.perf_counter() - started)
    print(f"| {job} | {statistics.median(seconds):.3g} | {peak / 2**20:,.0f} |", flush=True)


def write_generated(folder: Path, times: int) -> Path:
    """Write a synthetic market with the real test market's days and `times` its securities. Return the folder."""
    sizes = {"companies": 1400 * times, "large_caps": 500 * times, "large_and_mid_caps": 950 * times}
    folder.mkdir()
    for name, table in synthetic_tables(first_date=dt.date(2010, 1, 4), last_date=dt.date(2024, 3, 8), **sizes).items():
        table.to_parquet(folder / f"{name}.parquet", index=False)
    return folder


def time_runs(data: Sequence[Path], home: Path, runs: int, command: str = COMMAND) -> None:
    """Print the cost of a first run and of the next day's run, and the size of the warehouse."""
    day_before = indexsmith.load(data[0]).last_date - dt.timedelta(days=1)
    run = [command, "run", *(word for each in data for word in ("--data", each)), "--home", home]
    earlier, copies = home.with_name("earlier-home"), runs > 1

    def fresh(source: Path | None = None) -> None:
        """Delete the home, and put `source` in its place if one is given."""
        shutil.rmtree(home, ignore_errors=True)
        if source:
            (shutil.copytree if copies else shutil.move)(source, home)

    measure("first `run`", [*run, "--as-of", day_before], runs, fresh)
    home.rename(earlier)
    measure("next `run`, with one more day", run, runs, lambda: fresh(earlier))
    print(f"| the warehouse, on disk | | {(home / 'warehouse.duckdb').stat().st_size / 2**20:,.0f} |")
    shutil.rmtree(earlier, ignore_errors=True)


def time_library(data: Path) -> None:
    """Print the cost of loading a market and calculating all 14 indexes in Python."""
    measure("all 14 in the library, loading included", [sys.executable, "-c", _ALL_14, data], 5, self_timed=True)


def real_jobs(data: Path, scratch: Path) -> None:
    """Print the cost of the library, the runs and the quick commands on one market."""
    print(f"\n{data.name}\n\n{HEADER}")
    time_library(data)
    time_runs([data], home := scratch / "home", runs=1)
    laggard = [COMMAND, "run", "--data", data, "--home", scratch / "laggard", "--index", "NQFFLUSM"]
    measure(
        "first `run`, the Laggard alone", laggard, before=lambda: shutil.rmtree(scratch / "laggard", ignore_errors=True)
    )
    measure("100 variants of the Laggard on a loaded market", [sys.executable, "-c", _VARIANTS, data], self_timed=True)
    market = indexsmith.load(data)
    explain = [COMMAND, "explain", "--home", home, "--index", "NQDOG", "--date", market.last_date]
    measure("`--help`", [COMMAND, "--help"], 5)
    measure("`calendar`", [COMMAND, "calendar", "--year", 2025], 5)
    measure("`explain`, a day", explain, 5)
    measure("`explain`, a security", [*explain, "--security", market.ids[0]], 5)
    measure("`report`", [COMMAND, "report", "--home", home, "--out", scratch / "report"])
    measure(
        "`live`, a million trades",
        [COMMAND, "live", "--home", home, "--trades", _write_trades(market, scratch / "trades.csv")],
    )


def _write_trades(market: indexsmith.Market, path: Path, count: int = 1_000_000) -> Path:
    """Write a file of random trades for the day after a market's last close, and return its path."""
    random = np.random.default_rng(1)
    security = random.choice(np.flatnonzero(market.traded[market.axes.last]), count)
    times = market.axes.days[-1] + np.sort(random.integers(34_200_000, 57_600_000, count)).astype("timedelta64[ms]")
    prices = (market.close[-1, security] * random.normal(1, 0.005, count)).round(4)
    pd.DataFrame({"time": times.astype(str), "security_id": market.ids[security], "price": prices}).to_csv(
        path, index=False
    )
    return path
