"""The stand-in for Dorsey Wright's Technical Attribute: five points, read from three point-and-figure charts."""

import datetime as dt
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Flags, Floats, Ints
from indexsmith.market.market import Market
from indexsmith.rules import point_and_figure as pnf
from indexsmith.rules.fields.base import AbsoluteField, Field, Measurement
from indexsmith.rules.requirements import missing_universe


@dataclass(frozen=True)
class RatingCharts:
    """The parameters of the charts that stand in for the Technical Attribute."""

    benchmark_universe: str = "NQUS500LC"
    """The universe whose mean return stands for the market."""
    relative_box: float = 0.065
    """The box size of the charts against the market and the sector."""
    price_box: float = 0.0325
    """The box size of the chart of a security's own close."""
    reversal_boxes: int = 3
    """A column reverses after a move of so many boxes the other way."""

    def __post_init__(self) -> None:
        if min(self.relative_box, self.price_box) < 0.001 or self.reversal_boxes < 1:
            raise ValueError("box sizes must be at least 0.001, and reversal_boxes at least 1")


@dataclass(frozen=True)
class TechnicalAttribute(AbsoluteField):
    """A rating from 0 to 5 of the members of a universe."""

    universe: str
    charts: RatingCharts = RatingCharts()
    rates_outsiders: bool = False
    """Whether securities that were never members are charted too, which costs more."""

    reads = (*Field.reads, "securities", "memberships")

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        benchmark, charted = self.benchmark(market, day), None if self.rates_outsiders else self.universe
        layout, charts = market.cached(
            (self.charts, charted, benchmark), lambda: _draw(market, self.charts, charted, benchmark)
        )
        sector = layout.sectors.get_indexer(market.facts.on(day).sector[securities])
        row, positions = market.axes.row(day), layout.charts_of(securities, sector)
        signal, column = charts.signal[row, positions], charts.column[row, positions]
        points: dict[str, Flags] = {
            "buy_against_market": signal[0] == pnf.BUY,
            "xs_against_market": column[0] == pnf.XS,
            "buy_against_sector": signal[1] == pnf.BUY,
            "xs_against_sector": column[1] == pnf.XS,
            "buy_on_own_chart": signal[2] == pnf.BUY,
        }
        return Measurement("technical_attribute", np.sum(list(points.values()), axis=0).astype(float), "prices", points)

    def benchmark(self, market: Market, day: dt.date) -> str:
        """Return the universe that stands for the market. An empty one would be flat, so the index's own is used."""
        wanted = self.charts.benchmark_universe
        is_priced = market.first_trade[market.members(wanted, day)] <= market.axes.row(day)
        return wanted if is_priced.any() else self.universe

    def benchmark_note(self, market: Market, day: dt.date) -> str:
        """Return a sentence for the basis note if the benchmark is not the one that was asked for, or else nothing."""
        wanted, used = self.charts.benchmark_universe, self.benchmark(market, day)
        return "" if used == wanted else f" {used} stands for the market, because {wanted} has no members."

    def lacks(self, market: Market) -> list[str]:
        """Return the table that the benchmark universe needs, if the user named one that has no members."""
        wanted = self.charts.benchmark_universe
        was_named = wanted not in (RatingCharts.benchmark_universe, self.universe)
        return missing_universe(market, wanted) if was_named else []


@dataclass(frozen=True)
class _ChartLayout:
    """The position of each chart among all that are drawn.

    A rated security has one against the market, one of its own close, and one for each sector that it was ever in.
    """

    rated: Ints
    sectors: pd.Index
    pairs: Ints
    """Security × the number of sectors + sector, in rising order."""

    def charts_of(self, securities: Ints, sector: Ints) -> Ints:
        """Return the positions of each security's three charts. One with no sector (-1) uses the market twice."""
        against_market = self.rated.searchsorted(securities)
        against_sector = 2 * len(self.rated) + self.pairs.searchsorted(securities * len(self.sectors) + sector)
        own = len(self.rated) + against_market
        return np.array([against_market, np.where(sector < 0, against_market, against_sector), own])


def _draw(
    market: Market, settings: RatingCharts, universe: str | None, benchmark: str
) -> tuple[_ChartLayout, pnf.Charts]:
    """Draw the charts of every security that was ever in a universe, or of all securities if none is given."""
    rated, rows = market.ever_members(universe) if universe else np.arange(len(market.ids)), market.facts.rows
    sector_of_row, sectors = pd.factorize(pd.Series(market.facts.at("sector", rows.keys, rows.valid_from)))
    pairs = np.unique((rows.keys * len(sectors) + sector_of_row)[(sector_of_row >= 0) & np.isin(rows.keys, rated)])
    paired, sector = np.divmod(pairs, max(len(sectors), 1))
    benchmarks = _benchmarks(market, benchmark, np.append(sector_of_row, -1), len(sectors))

    def readings(days: slice) -> Floats:
        """Return what each chart plots on these days."""
        own, in_sector = (market.adjusted[days].take(each, axis=1) for each in (rated, paired))
        return np.hstack([100 * own / benchmarks[days, -1:], own, 100 * in_sector / benchmarks[days][:, sector]])

    sizes = settings.relative_box, settings.price_box, settings.relative_box
    boxes = np.repeat(sizes, [len(rated), len(rated), len(pairs)])
    charts = pnf.draw(readings, market.axes.last + 1, boxes, settings.reversal_boxes)
    return _ChartLayout(rated, sectors, pairs), charts


def _benchmarks(market: Market, universe: str, sector_of_row: Ints, sector_count: int) -> Floats:
    """Return the daily level of each sector, and last the whole market's. A sector moves with that day's members."""
    members, rows = market.ever_members(universe), market.facts.rows
    closes = market.adjusted.take(members, axis=1)
    returns = closes[1:] / closes[:-1] - 1
    counts = (market.membership(universe) & market.traded)[1:, members] & ~np.isnan(returns)
    returns[~counts] = 0
    days, mean = market.axes.days[1:], np.zeros((len(returns), sector_count + 1))
    changes = np.union1d([0, len(days)], days.searchsorted(rows.valid_from[np.isin(rows.keys, members)]))
    for start, stop in pairwise(changes):
        sector = sector_of_row[rows.at(members, days[start])]
        belongs = np.column_stack([sector[:, None] == np.arange(sector_count), np.ones(len(members))])
        mean[start:stop] = (returns[start:stop] @ belongs) / np.maximum(counts[start:stop] @ belongs, 1)
    return 100 * np.vstack([np.ones(sector_count + 1), np.cumprod(1 + mean, axis=0)])
