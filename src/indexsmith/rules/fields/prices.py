"""The fields that come from closes and volumes."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indexsmith.core.arrays import Floats, Ints
from indexsmith.core.findings import Finding
from indexsmith.core.trading_days import add_months, month_end_before
from indexsmith.market.market import Market
from indexsmith.rules.fields.base import AbsoluteField, Field, Measurement
from indexsmith.rules.fields.percentiles import mean_percentile


@dataclass(frozen=True)
class Close(AbsoluteField):
    """The close, in dollars."""

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        row = market.axes.row(day)
        return Measurement("close", market.close[row, securities] * market.fx.of(row, securities), "a close")


@dataclass(frozen=True)
class MeanVolume(AbsoluteField):
    """The mean daily volume over a window of months or calendar days. A day without a price counts as zero."""

    months: int = 0
    days: int = 0
    in_dollars: bool = False

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        name = "mean_dollar_volume" if self.in_dollars else "mean_volume"
        window = market.axes.window(day, self.months, self.days)
        if market.volume is None or not market.has_volume(window.stop - 1):
            return Measurement(name, np.full(len(securities), np.nan), "volumes", not_supplied=True)
        volume = market.volume[window].take(securities, axis=1)
        if self.in_dollars:
            closes = market.close[window].take(securities, axis=1)
            volume = np.nan_to_num(volume * closes * market.fx.of(window, securities))
        return Measurement(name, volume.mean(axis=0), "volumes")

    def warnings(self, market: Market, day: dt.date, values: NDArray[Any]) -> tuple[Finding, ...]:
        if not np.isnan(values).any():
            return ()
        message = "prices has no volume up to this date, so every security passes the liquidity test"
        return (Finding("no_volume", message),)


@dataclass(frozen=True)
class MomentumStrength(AbsoluteField):
    """The mean of the returns since the month-ends that lie so many months back."""

    months: tuple[int, ...] = (1, 3, 6, 9, 12)

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        returns = {
            f"return_{months}m": adjusted_return(market, securities, month_end_before(day, months), day)
            for months in self.months
        }
        needs = f"closes back to the month-end {max(self.months)} months before"
        return Measurement("momentum_strength", np.mean(list(returns.values()), axis=0), needs, returns)


@dataclass(frozen=True)
class RelativeMomentum(Field):
    """The mean percentile of the returns over several horizons. It stands in for Dorsey Wright's momentum score."""

    months: tuple[int, ...] = (6, 12, 24)
    needs: int = 2
    """How many of the horizons a security must have a return for."""

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        returns = {
            f"return_{months}m": adjusted_return(market, securities, add_months(day, -months), day)
            for months in self.months
        }
        return mean_percentile("momentum_score", returns, self.needs)


@dataclass(frozen=True)
class InverseVolatility(AbsoluteField):
    """1 ÷ the sample standard deviation of the latest daily returns."""

    days: int = 252
    min_volatility: float = 1e-12

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        row, volatility = market.axes.row(day), np.full(len(securities), np.nan)
        if row >= self.days:
            closes = market.adjusted[row - self.days : row + 1].take(securities, axis=1)
            volatility = (closes[1:] / closes[:-1] - 1).std(axis=0, ddof=1)
        inverse = 1 / np.where(volatility > self.min_volatility, volatility, np.nan)
        needs = f"{self.days} daily returns that are not all alike"
        return Measurement("inverse_volatility", inverse, needs, {"daily_volatility": volatility})


def adjusted_return(market: Market, securities: Ints, since: dt.date, day: dt.date) -> Floats:
    """Return the change of the adjusted close, from the last trading day on or before `since`."""
    start = market.axes.row(since)
    if start < 0:
        return np.full(len(securities), np.nan)
    return market.adjusted[market.axes.row(day), securities] / market.adjusted[start, securities] - 1
