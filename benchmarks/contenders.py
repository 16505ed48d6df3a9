"""One contender in the race, in a process of its own. It prints its times, peak memory and last level as JSON.

    python benchmarks/contenders.py NAME MARKET WARM_UP_MARKET

Each has a `read` and a `calculate`, and imports only what it needs, because the peers live in another environment.
"""

import json
import logging
import re
import statistics
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq

RUNS = 5
ENOUGH_SECONDS = 30
"""No further run is started after this long."""


def peak_megabytes() -> float:
    """Return the most memory that this process has held."""
    # Not ru_maxrss, which a child inherits from its parent.
    return int(re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def read_indexsmith(folder: Path) -> Any:
    """Return the race's market, as indexsmith loads it."""
    import indexsmith

    return indexsmith.load(folder)


def calculate_indexsmith(market: Any) -> float:
    """Return the race's last price level, as indexsmith calculates it."""
    import indexsmith

    levels = indexsmith.calculate(market, "RACE").levels
    return levels["level"][levels["variant"] == "price"].iloc[-1]


def read_wide(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the closes by day and security, and the weights to trade to at the close before each effective date.

    It scatters dictionary codes, which is several times quicker and smaller than `DataFrame.pivot`.
    """

    def wide(name: str, date: str, value: str) -> pd.DataFrame:
        """Return one column of a Parquet file as a table of days × securities."""
        table = pq.read_table(folder / name, columns=[date, "security_id", value], read_dictionary=["security_id"])
        days, ids = pc.dictionary_encode(table[date]).combine_chunks(), table["security_id"].combine_chunks()
        panel = np.full((len(days.dictionary), len(ids.dictionary)), np.nan)
        panel[days.indices.to_numpy(), ids.indices.to_numpy()] = table[value].to_numpy()
        index = pd.DatetimeIndex(days.dictionary.to_numpy(zero_copy_only=False)).as_unit("ns")
        return pd.DataFrame(panel, index, ids.dictionary.to_pylist(), copy=False).sort_index().sort_index(axis=1)

    closes, weights = wide("prices.parquet", "date", "close"), wide("holdings.parquet", "effective_date", "weight")
    return closes, weights.set_axis(closes.index[closes.index.get_indexer(weights.index) - 1])


def calculate_floor(data: tuple[pd.DataFrame, pd.DataFrame]) -> float:
    """Return the race's last level from bare NumPy, which is about the least work that can give it."""
    closes, weights = (each.to_numpy() for each in data)
    starts, levels = data[0].index.get_indexer(data[1].index), np.full(len(closes), 1000.0)
    for start, stop, weight in zip(starts, [*starts[1:], len(closes) - 1], weights, strict=True):
        levels[start + 1 : stop + 1] = closes[start + 1 : stop + 1] @ (levels[start] * weight / closes[start])
    return levels[-1]


def calculate_vectorbt(data: tuple[pd.DataFrame, pd.DataFrame]) -> float:
    """Return the race's last level, as vectorbt calculates it."""
    import vectorbt

    closes, weights = data
    rows, panel = closes.index.get_indexer(weights.index), closes.to_numpy()
    sizes = np.full(closes.shape, np.nan)
    sizes[rows] = weights
    # Sales must come before purchases. `call_seq="auto"` works that out in quadratic time, so it is given the order.
    order = np.tile(np.arange(closes.shape[1]), (len(closes), 1))
    order[rows[1:]] = np.argsort(-panel[rows[1:]] / panel[rows[:-1]], axis=1)
    portfolio = vectorbt.Portfolio.from_orders(
        closes, sizes, size_type="targetpercent", group_by=True, cash_sharing=True, call_seq=order,
        init_cash=1e9, max_orders=weights.size, min_size=0,
    )  # fmt: skip
    return portfolio.value().iloc[-1] / 1e6


def calculate_bt(data: tuple[pd.DataFrame, pd.DataFrame]) -> float:
    """Return the race's last level, as bt calculates it."""
    import bt

    closes, weights = data
    strategy = bt.Strategy("race", [bt.algos.WeighTarget(weights), bt.algos.Rebalance()])
    backtest = bt.Backtest(strategy, closes, integer_positions=False, progress_bar=False)
    backtest.run()  # Not `bt.run`, which goes on to work out performance statistics.
    return backtest.strategy.prices.iloc[-1] * 10


def read_beacon(folder: Path) -> Any:
    """Return the race's market as py-beacon-kit takes it, with its ids, days and reset dates."""
    from beacon.data import DataFetcher, MarketData, ReferenceData

    logging.getLogger("beacon").setLevel(logging.ERROR)
    prices = pq.read_table(folder / "prices.parquet").to_pandas(date_as_object=False)
    prices = prices.rename(columns={"date": "DATE", "security_id": "IDENTIFIER", "close": "CLOSE"})
    days, ids = pd.DatetimeIndex(prices["DATE"].unique()), list(prices["IDENTIFIER"].unique())
    listings = pd.DataFrame(
        {"IDENTIFIER": ids, "NAME": ids, "CURRENCY": "USD", "EXCHANGE": "XNYS", "DATE_FROM": "1990-01-01"}
    )
    fetcher = DataFetcher(
        MarketData.from_dataframe(prices.assign(SHARES_OUTSTANDING=1e6)), ReferenceData.from_dataframe(listings)
    )
    effective = pd.DatetimeIndex(pd.read_parquet(folder / "holdings.parquet")["effective_date"].unique())
    return fetcher, ids, days, days[days.get_indexer(effective) - 1]


def calculate_beacon(data: Any) -> float:
    """Return the race's last level, as py-beacon-kit calculates it."""
    from beacon.index import EqualWeighted, IndexCalculator, IndexDefinition

    fetcher, ids, days, resets = data

    class OnGivenDates(IndexDefinition):
        """An index that is rebalanced on the race's own dates."""

        def get_rebalance_dates(self, *_: Any, **__: Any) -> list[pd.Timestamp]:
            return list(resets)

    definition = OnGivenDates(
        "RACE",
        "Race",
        str(days[0].date()),
        1000.0,
        "USD",
        [],
        EqualWeighted(),
        "QUARTERLY",
        "XNYS",
        universe_identifiers=ids,
    )
    return IndexCalculator(definition, fetcher).run(end_date=str(days[-1].date())).index_levels.iloc[-1]


CONTENDERS: dict[str, tuple[Any, Any]] = {
    "indexsmith": (read_indexsmith, calculate_indexsmith),
    "floor": (read_wide, calculate_floor),
    "vectorbt": (read_wide, calculate_vectorbt),
    "bt": (read_wide, calculate_bt),
    "py-beacon-kit": (read_beacon, calculate_beacon),
}


def main(name: str, market: Path, warm_up: Path) -> None:
    """Time one contender's reading and calculating, after a warm-up, and print the medians as JSON."""
    read, calculate = CONTENDERS[name]
    calculate(read(warm_up))
    reading, calculating, peak = [], [], 0.0
    while len(reading) < RUNS and sum(reading) + sum(calculating) < ENOUGH_SECONDS:
        started = time.perf_counter()
        data = read(market)  # Afresh for every run, so that nothing cached on it counts.
        reading.append((was_read := time.perf_counter()) - started)
        level = float(calculate(data))
        calculating.append(time.perf_counter() - was_read)
        peak = peak or peak_megabytes()
        del data
    times = {"read": statistics.median(reading), "calculate": statistics.median(calculating)}
    print(json.dumps(times | {"runs": len(reading), "megabytes": peak, "level": level}))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
