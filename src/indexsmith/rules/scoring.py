"""The parameters of the built-in scores, and the field that each score's name stands for."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from indexsmith.core.arrays import Ints
from indexsmith.market.market import Market
from indexsmith.rules.fields.base import AbsoluteField, Field, Measurement
from indexsmith.rules.fields.dividends import IndicatedYield, TrailingYield
from indexsmith.rules.fields.prices import InverseVolatility, MomentumStrength, RelativeMomentum
from indexsmith.rules.fields.statements import Growth, IncomeSteadiness, MarketCap, Quality, Ratio, Value

Factor = Literal["low_volatility", "yield", "indicated_yield", "value", "quality", "growth"]
Metric = Literal[
    "return_on_equity",
    "return_on_assets",
    "minus_debt_to_assets",
    "margin",
    "income_steadiness",
    "market_cap",
    "low_volatility",
    "yield",
    "indicated_yield",
]


@dataclass(frozen=True)
class Scoring:
    """The parameters of the scores."""

    strength_months: tuple[int, ...] = MomentumStrength.months
    """Momentum strength is the mean return since the month-ends that lie so many months back."""
    momentum_months: tuple[int, ...] = RelativeMomentum.months
    """The horizons of the stand-in for the momentum score."""
    momentum_needs: int = RelativeMomentum.needs
    """How many of those horizons a security must have a return for."""
    volatility_days: int = InverseVolatility.days
    """Volatility is measured over so many daily returns."""
    min_volatility: float = InverseVolatility.min_volatility
    """A security whose daily volatility is not above this has none."""
    yield_months: int = TrailingYield.months
    """The yield counts the dividends of so many months."""
    recent_dividend_days: int = TrailingYield.recent_days
    """After a dividend within so many calendar days, the yield's year ends on that dividend."""
    dividend_year_days: int = TrailingYield.year_days
    """The calendar days in such a year."""
    frequency_dividends: int = IndicatedYield.dividends
    """The indicated yield tells how often a company pays from the gaps between so many of its latest dividends."""
    frequency_gap_days: tuple[int, ...] = IndicatedYield.gap_days
    """A median gap under these many calendar days means 12, 4 or 2 payments a year."""
    overdue_days: int = IndicatedYield.overdue_days
    """There is no indicated yield once the next dividend is more than so many calendar days late."""
    statement_months: int = Value.statement_months
    """A statement is unusable once its period ended so many months ago."""
    value_needs: int = Value.needs
    """How many of the four value metrics a security must have."""
    value_by_yield: bool = False
    """Whether a company with no statement takes its yield's percentile as its value."""
    quality_metrics: tuple[Metric, ...] = ("return_on_equity", "return_on_assets", "minus_debt_to_assets")
    """Quality is the mean percentile of these."""
    steadiness_periods: int = IncomeSteadiness.periods
    """The steadiness of income is measured over so many published periods."""
    steadiness_needs: int = IncomeSteadiness.needs
    """How many of them must give net income."""

    def __post_init__(self) -> None:
        if self.volatility_days < 2 or not self.strength_months or not self.momentum_months:
            raise ValueError("volatility_days must be at least 2, and the lists of months must not be empty")
        if not self.quality_metrics:
            raise ValueError("quality_metrics must not be empty")
        if self.frequency_dividends < 2 or len(self.frequency_gap_days) != 3:
            raise ValueError("frequency_dividends must be at least 2, and frequency_gap_days must list 3 gaps")

    def momentum_strength(self) -> Field:
        """Return the field by which the Laggard scores."""
        return MomentumStrength(self.strength_months)

    def relative_momentum(self) -> Field:
        """Return the field that stands in for Dorsey Wright's momentum score."""
        return RelativeMomentum(self.momentum_months, self.momentum_needs)

    def factor(self, name: Factor) -> Field:
        """Return the field of a factor. Higher is better in each."""
        match name:
            case "low_volatility":
                return InverseVolatility(self.volatility_days, self.min_volatility)
            case "yield":
                return TrailingYield(self.yield_months, self.recent_dividend_days, self.dividend_year_days)
            case "indicated_yield":
                return IndicatedYield(self.frequency_dividends, self.frequency_gap_days, self.overdue_days)
            case "value":
                return Value(self.statement_months, self.value_needs)
            case "quality":
                return Quality(self.metrics(self.quality_metrics), self.statement_months)
            case "growth":
                return Growth(self.statement_months)

    def metrics(self, names: Sequence[Metric]) -> tuple[tuple[str, Field], ...]:
        """Return each of these metrics with its field. Higher is better in each."""
        return tuple((name, self._metric(name)) for name in names)

    def _metric(self, name: Metric) -> Field:
        """Return the field that a metric's name stands for."""
        match name:
            case "return_on_equity":
                return Ratio(name, "net_income", "book_equity", self.statement_months)
            case "return_on_assets":
                return Ratio(name, "net_income", "total_assets", self.statement_months)
            case "minus_debt_to_assets":
                return Ratio(name, "total_debt", "total_assets", self.statement_months, sign=-1)
            case "margin":
                return Ratio(name, "net_income", "revenue", self.statement_months)
            case "income_steadiness":
                return IncomeSteadiness(self.steadiness_periods, self.steadiness_needs)
            case "market_cap":
                return MarketCap(self.statement_months)
            case "low_volatility":
                return self.factor(name)
            case "yield" | "indicated_yield":
                return _OrZero(self.factor(name))


@dataclass(frozen=True)
class _OrZero(AbsoluteField):
    """A yield that is 0, and not missing, for a security that pays nothing."""

    field: Field

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        measured = self.field.at(market, securities, day)
        return replace(measured, values=np.nan_to_num(measured.values))
