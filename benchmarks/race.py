"""Equal weights reset every 63 days, on random walks: indexsmith against its peers, on the same Parquet files."""

import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.contenders import CONTENDERS
from indexsmith.core.trading_days import TradingCalendar

SIZES = ((500, 10), (3000, 25))
RESET_DAYS = 63
HEADER = "| contender | read, s | calculate, s | peak, MB | runs | last level |\n" + "| --- " * 6 + "|"


def write_race(folder: Path, securities: int, days: int) -> Path:
    """Write a market of random prices, with an equally weighted index that is reset each quarter. Return its folder."""
    dates = TradingCalendar(1999, 2024).days[-days:]
    ids = pa.array([f"S{number:05}" for number in range(securities)])
    closes = 50 * np.exp(np.random.default_rng(1).normal(0, 0.01, (days, securities)).cumsum(axis=0))

    def keys(name: str, on: np.ndarray) -> dict[str, object]:
        """Return the date and id columns of a table with a row for each of these days and each security."""
        return {name: np.repeat(on, securities), "security_id": ids.take(np.tile(np.arange(securities), len(on)))}

    folder.mkdir(parents=True)
    pq.write_table(pa.table(keys("date", dates) | {"close": closes.ravel()}), folder / "prices.parquet")
    count = len(resets := dates[1::RESET_DAYS]) * securities
    baskets = keys("effective_date", resets) | {"index_id": ["RACE"] * count, "weight": np.full(count, 1 / securities)}
    pq.write_table(pa.table(baskets), folder / "holdings.parquet")
    return folder


def race(scratch: Path, peers_python: Path, limit: float) -> None:
    """Print each contender's time and memory on markets of two sizes. Stop if one ends on another level."""
    warm_up = write_race(scratch / "warm-up", 5, 130)
    for securities, years in SIZES:
        market = write_race(scratch / f"race-{securities}", securities, 252 * years)
        print(f"\n{securities:,} securities × {years} years\n\n{HEADER}")
        levels = []
        for name in CONTENDERS:
            python = sys.executable if name in ("indexsmith", "floor") else peers_python
            try:
                output = subprocess.check_output(
                    [python, Path(__file__).with_name("contenders.py"), name, market, warm_up], timeout=limit
                )
            except subprocess.TimeoutExpired:
                print(f"| {name} | | stopped after {limit:g} | | 0 | |", flush=True)
                continue
            got = json.loads(output.splitlines()[-1])
            print(
                f"| {name} | {got['read']:.3g} | {got['calculate']:.3g} | {got['megabytes']:,.0f} | "
                f"{got['runs']} | {got['level']:.6f} |",
                flush=True,
            )
            levels.append(got["level"])
            if not math.isclose(levels[0], levels[-1], rel_tol=1e-9):
                raise SystemExit(f"{name} ends on another level, so its time says nothing")
