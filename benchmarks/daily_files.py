"""An evening's run on a folder of daily price files, beside the same prices in one file."""

import os
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.jobs import COMMAND

_DAYS = 1516
_RUNS = 9


def daily_files(data: Path, scratch: Path) -> None:
    """Print how long an evening's run takes on daily price files, and on the same prices in one file."""
    prices = pd.read_parquet(data / "prices.parquet")
    days = sorted(prices["date"].unique())[-_DAYS:]
    prices = prices[prices["date"] >= days[0]].sort_values(["date", "security_id"])
    corrections = _write_corrections(prices, scratch / "corrections")
    print(f"\n{len(days):,} days, {len(prices):,} prices\n")
    print("| format | one file, s | daily files, s | ratio | ratio of CPU time |\n| --- | --- | --- | --- | --- |")
    for suffix in ("csv", "parquet"):
        folders = [_write_market(data, prices, scratch / f"{suffix}-{daily}", suffix, daily) for daily in (False, True)]
        runs = [[COMMAND, "run", "--data", folder, "--data", corrections] for folder in folders]
        homes = [folder.with_suffix(".home") for folder in folders]
        for run, home in zip(runs, homes, strict=True):
            subprocess.run([*run, "--home", home, "--as-of", str(days[-2])[:10]], check=True, capture_output=True)
        # In pairs, so that a machine that slows down slows both sides of a ratio.
        pairs = np.array([[_evening(run, home) for run, home in zip(runs, homes, strict=True)] for _ in range(_RUNS)])
        one, daily = np.median(pairs[:, :, 0], axis=0)
        ratios, cpu_ratios = (pairs[:, 1] / pairs[:, 0]).T
        ratio = f"{np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})"
        print(f"| {suffix} | {one:.2g} | {daily:.2g} | {ratio} | {np.median(cpu_ratios):.2f} |", flush=True)


def _evening(run: list[str | Path], earlier: Path) -> tuple[float, float]:
    """Return the seconds, and the CPU seconds, that the run takes in a copy of the home of the day before."""
    home = shutil.copytree(earlier, earlier.with_name("evening"))
    os.sync()
    started, before = time.perf_counter(), os.times()
    subprocess.run([*run, "--home", home], check=True, capture_output=True)
    seconds, after = time.perf_counter() - started, os.times()
    shutil.rmtree(home)
    return seconds, after.children_user + after.children_system - before.children_user - before.children_system


def _write_market(data: Path, prices: pd.DataFrame, folder: Path, suffix: str, daily: bool) -> Path:
    """Copy a data folder with these prices in place of its own, in one file or in one for each day. Return it."""
    shutil.copytree(data, folder, ignore=shutil.ignore_patterns("prices.*"), copy_function=shutil.copyfile)
    folder.chmod(0o755)
    files = {f"prices/{str(day)[:10]}": rows for day, rows in prices.groupby("date")} if daily else {"prices": prices}
    for name, rows in files.items():
        (path := folder / f"{name}.{suffix}").parent.mkdir(exist_ok=True)
        (rows.to_csv if suffix == "csv" else rows.to_parquet)(path, index=False)
    return folder


def _write_corrections(prices: pd.DataFrame, folder: Path) -> Path:
    """Write three files of one row each: another close, a blank close and a deletion."""
    (folder / "prices").mkdir(parents=True)
    changed, blank, deleted = (prices.iloc[[len(prices) * quarter // 4]] for quarter in (1, 2, 3))
    keys = ["date", "security_id"]
    changed[keys].assign(close=changed["close"] + 0.01).to_csv(folder / "prices" / "changed.csv", index=False)
    blank[keys].assign(close=None).to_csv(folder / "prices" / "blank.csv", index=False)
    deleted[keys].assign(deleted=True).to_csv(folder / "prices" / "deleted.csv", index=False)
    return folder
