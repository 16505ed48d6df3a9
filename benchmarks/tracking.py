"""`python -m benchmarks.tracking`: how closely the stand-ins follow the real indexes, plain beside fitted."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import pandas as pd

import indexsmith

FUNDS_FROM = "2018-09-25"
"""So that October 2018 is the first monthly return: the youngest funds began then."""
CAPTURE_LAG = 2
"""A basket's weights are those of the close this many trading days before it was captured."""


class Tracking(NamedTuple):
    """One index's tracking error, plain and fitted, and the names that each has in common with its fund."""

    index_id: str
    plain: float
    fitted: float
    names_in_common: list[str]


def tracking_error(result: indexsmith.Result, real: pd.DataFrame) -> float:
    """Return the standard deviation of the differences in monthly return, as a yearly figure."""
    ours = result.levels[result.levels["variant"] == real["variant"].iloc[0]]
    both = pd.concat([each.set_index("date")["level"] for each in (ours, real)], axis=1).dropna()
    returns = both.groupby(both.index.to_period("M")).last().pct_change().to_numpy()[1:]
    return float(np.std(returns[:, 0] - returns[:, 1], ddof=1) * np.sqrt(12))


def names_in_common(result: indexsmith.Result, real: pd.DataFrame) -> str:
    """Return, as text, how many of a fund's names the index held on average when the fund's basket was captured."""
    if real.empty:
        return ""
    held = result.constituents.groupby("date")["security_id"].agg(set)
    baskets = real.groupby("date")["security_id"].agg(set)
    ours = held.iloc[held.index.searchsorted(baskets.index) - CAPTURE_LAG]
    return f"{np.mean([len(a & b) for a, b in zip(ours, baskets, strict=True)]):.0f} of {baskets.map(len).mean():.0f}"


def measurements(data: Path, published: Path) -> Iterator[Tracking]:
    """Yield how closely each index tracks its real counterpart, plain and fitted."""
    funds, indexes, baskets = (
        pd.read_csv(published / f"{name}.csv", parse_dates=["date"])
        for name in ("fund_levels", "index_levels", "fund_holdings")
    )
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "indexsmith.toml").write_text("[stand_ins]\nfitted = true\n")
        markets = indexsmith.load(data), indexsmith.load([data, folder])

    for index_id, real in pd.concat([funds[funds["date"] >= FUNDS_FROM], indexes]).groupby("index_id"):
        results = [indexsmith.calculate(market, index_id) for market in markets]
        names = [names_in_common(each, baskets[baskets["index_id"] == index_id]) for each in results]
        yield Tracking(index_id, *(tracking_error(each, real) for each in results), names)


@click.command()
@click.option("--data", type=Path, default="../shared/data/us-market", help="The market.")
@click.option("--published", type=Path, default="../shared/data/published", help="The real levels and holdings.")
def main(data: Path, published: Path) -> None:
    """Print how closely each stand-in follows the real index, plain beside fitted."""
    print("| index | tracking error, plain | fitted | ratio | names in common, plain | fitted |\n" + "| --- " * 6 + "|")
    ratios = []
    for index_id, plain, fitted, names in measurements(data, published):
        ratios.append(fitted / plain)
        print(f"| {index_id} | {plain:.2%} | {fitted:.2%} | {ratios[-1]:.2f} | {' | '.join(names)} |")
    print(f"| mean | | | {np.mean(ratios):.2f} | | |")


if __name__ == "__main__":
    main()
