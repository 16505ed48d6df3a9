"""The fields that come from annual statements. Each uses only what had been published by its day."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

import numpy as np

from indexsmith.core.arrays import Floats, Ints
from indexsmith.market.market import Market
from indexsmith.rules.fields.base import AbsoluteField, Field, Measurement, positive_or_nan
from indexsmith.rules.fields.percentiles import mean_percentile
from indexsmith.rules.splits import ShareCountSplits
from indexsmith.rules.statement_history import Statements

STATEMENT_MONTHS = 18
"""A statement is unusable once its period ended so long ago."""


class FromStatements(Field):
    """A field that needs the `fundamentals` table."""

    reads = (*Field.reads, "fundamentals")
    requires = ("fundamentals",)


@dataclass(frozen=True)
class MarketCap(FromStatements, AbsoluteField):
    """The close × the latest statement's shares outstanding × the splits since they were counted."""

    statement_months: int = STATEMENT_MONTHS
    in_dollars: bool = True
    """If false, it is in the security's own currency, as its statements are."""

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        statements, row = Statements.of(market), market.axes.row(day)
        latest = statements.latest(securities, day, self.statement_months)
        splits = ShareCountSplits.of(market).between(securities, statements.shares_date[latest], np.datetime64(day))
        shares = positive_or_nan(statements.figure["shares_outstanding"][latest]) * splits
        size = shares * market.close[row, securities]
        if self.in_dollars:
            size = size * market.fx.of(row, securities)
        needs = f"shares_outstanding in a statement under {self.statement_months} months old"
        return Measurement("market_cap", size, needs, {"shares_outstanding": shares})


@dataclass(frozen=True)
class Ratio(FromStatements, AbsoluteField):
    """One figure of the latest statement ÷ another, which must be above 0."""

    name: str
    numerator: str
    denominator: str
    statement_months: int = STATEMENT_MONTHS
    sign: int = 1

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        statements = Statements.of(market)
        latest = statements.latest(securities, day, self.statement_months)
        ratio = statements.figure[self.numerator][latest] / positive_or_nan(statements.figure[self.denominator][latest])
        return Measurement(self.name, self.sign * ratio, f"{self.numerator}, and {self.denominator} above 0")


@dataclass(frozen=True)
class Value(FromStatements):
    """The mean percentile of revenue, book equity, net income and free cash flow, each ÷ the market cap."""

    statement_months: int = STATEMENT_MONTHS
    needs: int = 3
    """How many of the four must be above 0."""

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        statements = Statements.of(market)
        latest = statements.latest(securities, day, self.statement_months)
        size = MarketCap(self.statement_months, in_dollars=False).at(market, securities, day).values
        metrics = {
            f"{name}_to_market_cap": positive_or_nan(statements.figure[name][latest]) / size
            for name in ("revenue", "book_equity", "net_income", "free_cash_flow")
        }
        return mean_percentile("value", metrics, self.needs, period_end=statements.period_end[latest])


@dataclass(frozen=True)
class Quality(FromStatements):
    """The mean percentile of several metrics, all of which a security must have."""

    metrics: tuple[tuple[str, Field], ...]
    """Each with its name. Higher is better in each."""
    statement_months: int = STATEMENT_MONTHS

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        statements = Statements.of(market)
        period_end = statements.period_end[statements.latest(securities, day, self.statement_months)]
        metrics = {name: field.at(market, securities, day).values for name, field in self.metrics}
        return mean_percentile("quality", metrics, len(metrics), period_end=period_end)


@dataclass(frozen=True)
class Growth(FromStatements):
    """The mean percentile of revenue and of net income, each ÷ its figure in the period before."""

    statement_months: int = STATEMENT_MONTHS

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        statements = Statements.of(market)
        latest = statements.latest(securities, day, self.statement_months)
        previous = statements.previous(securities, day, self.statement_months)
        metrics = {
            f"{name}_to_previous": statements.figure[name][latest] / positive_or_nan(statements.figure[name][previous])
            for name in ("revenue", "net_income")
        }
        return mean_percentile("growth", metrics, len(metrics), period_end=statements.period_end[latest])


@dataclass(frozen=True)
class NetIncomeStatistic(FromStatements, AbsoluteField):
    """One statistic of net income over the last published periods, however old they are."""

    statistic: Literal["net_income_periods", "mean_net_income", "net_income_variation"]
    """How many of the periods give it; its mean; or its sample standard deviation ÷ its mean."""
    periods: int = 10

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        count, mean, deviation = _net_income_statistics(market, securities, day, self.periods)
        if self.statistic == "net_income_variation":
            variation = deviation / positive_or_nan(mean)
            return Measurement(self.statistic, variation, parts={self.statistic: variation})
        return Measurement(self.statistic, count if self.statistic == "net_income_periods" else mean)


@dataclass(frozen=True)
class IncomeSteadiness(FromStatements, AbsoluteField):
    """Mean net income ÷ its sample standard deviation, over the last published periods."""

    periods: int = 10
    needs: int = 3
    """How many of the periods must give net income."""

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        count, mean, deviation = _net_income_statistics(market, securities, day, self.periods)
        steadiness = np.where(count >= self.needs, mean / np.maximum(deviation, 1e-12), np.nan)
        return Measurement("income_steadiness", steadiness, f"net income in {self.needs} periods")


def _net_income_statistics(market: Market, securities: Ints, day: dt.date, periods: int) -> tuple[Ints, Floats, Floats]:
    """Return how many of the last periods give net income, with its mean and its sample standard deviation."""
    statements = Statements.of(market)
    income = statements.figure["net_income"][statements.periods(securities, day, periods)]
    count = np.isfinite(income).sum(axis=0)
    mean = np.nansum(income, axis=0) / positive_or_nan(count)
    return count, mean, np.sqrt(np.nansum((income - mean) ** 2, axis=0) / positive_or_nan(count - 1))
