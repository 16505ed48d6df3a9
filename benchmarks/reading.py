"""Time and peak memory of reading prices, each in a process of its own.

python benchmarks/reading.py [DATA_FOLDER]

The folder's prices.parquet is written again in other dialects. Without one, made-up prices of a like size are used.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from indexsmith.core.trading_days import TradingCalendar

# VmHWM, as a child's ru_maxrss starts from its parent's.
MEASURE = """
import json, re, sys, time
import exchange_calendars
from indexsmith.inputs.folders import read_inputs
start = time.perf_counter()
read_inputs([sys.argv[1]])
seconds = time.perf_counter() - start
print(json.dumps([seconds, int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1]) / 1024]))
"""


def made_up_prices(securities: int, days: int) -> pa.Table:
    """Return a table of random closes and volumes."""
    random = np.random.default_rng(1)
    dates = TradingCalendar(2000, 2024).days[-days:]
    closes = 50 * np.exp(random.normal(0, 0.01, (days, securities)).cumsum(axis=0))
    ids = pa.array([f"S{number:05}" for number in range(securities)])
    return pa.table(
        {
            "date": np.repeat(dates, securities),
            "security_id": ids.take(np.tile(np.arange(securities), days)),
            "close": closes.ravel().round(2),
            "volume": random.integers(1000, 5_000_000, days * securities),
        }
    )


def european(prices: pa.Table) -> pa.Table:
    """Return the prices as text, with the day first and decimal commas."""
    dates = pc.strftime(prices["date"], "%d/%m/%Y")
    closes = pc.replace_substring(prices["close"].cast(pa.string()), ".", ",")
    return prices.set_column(0, "date", dates).set_column(2, "close", closes)


def report(label: str, folder: Path, rows: int) -> None:
    """Print the best time, with its memory, of reading a data folder in a new process."""
    runs = [json.loads(subprocess.check_output([sys.executable, "-c", MEASURE, folder])) for _ in range(3)]
    seconds, megabytes = min(runs)
    print(f"{label:<52}{rows:>12,} rows{seconds:>7.2f} s{megabytes:>7.0f} MB", flush=True)


def report_written(label: str, prices: pa.Table, delimiter: str | None) -> None:
    """Write prices as CSV with a delimiter, or with none as Parquet, and print the cost of reading them."""
    with tempfile.TemporaryDirectory() as name:
        if delimiter:
            options = pyarrow.csv.WriteOptions(delimiter=delimiter, quoting_style="none", quoting_header="none")
            pyarrow.csv.write_csv(prices, Path(name, "prices.csv"), options)
        else:
            pq.write_table(prices, Path(name, "prices.parquet"))
        report(label, Path(name), len(prices))


def main() -> None:
    """Print the cost of reading prices in several dialects and sizes."""
    if len(sys.argv) > 1:
        prices = pq.read_table(Path(sys.argv[1], "prices.parquet"))
        report("The whole folder", Path(sys.argv[1]), len(prices))
    else:
        prices = made_up_prices(1250, 3500)
    report_written("CSV", prices, ",")
    report_written("CSV with semicolons, decimal commas, day first", european(prices), ";")
    report_written("Made-up CSV", made_up_prices(380, 5000), ",")
    large = made_up_prices(3800, 5000)
    report_written("Made-up CSV, ten times the rows", large, ",")
    report_written("Made-up Parquet", large, None)


if __name__ == "__main__":
    main()
