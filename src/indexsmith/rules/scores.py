"""The scores. Each is worked out for the given securities, from what was known at the reference close."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from indexsmith.core.arrays import Floats, Ints
from indexsmith.core.trading_days import add_months
from indexsmith.market.market import Market
from indexsmith.rules.dividends import DividendHistory
from indexsmith.rules.ranking import percentiles
from indexsmith.rules.sheet import Screen
from indexsmith.rules.splits import ShareCountSplits
from indexsmith.rules.statements import Statements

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

    strength_months: tuple[int, ...] = (1, 3, 6, 9, 12)
    momentum_months: tuple[int, ...] = (6, 12, 24)
    momentum_needs: int = 2
    volatility_days: int = 252
    min_volatility: float = 1e-12
    yield_months: int = 12
    recent_dividend_days: int = 100
    dividend_year_days: int = 350
    frequency_dividends: int = 5
    """The indicated yield tells how often a company pays from the gaps between so many of its latest dividends."""
    frequency_gap_days: tuple[int, ...] = (60, 135, 270)
    """A median gap under these many calendar days means 12, 4 or 2 payments a year."""
    overdue_days: int = 45
    """There is no indicated yield once the next dividend is more than so many calendar days late."""
    statement_months: int = 18
    value_needs: int = 3
    value_by_yield: bool = False
    """A company with no statement takes its yield's percentile as its value."""
    quality_metrics: tuple[Metric, ...] = ("return_on_equity", "return_on_assets", "minus_debt_to_assets")
    steadiness_periods: int = 10
    steadiness_needs: int = 3

    def __post_init__(self) -> None:
        if self.volatility_days < 2 or not self.strength_months or not self.momentum_months:
            raise ValueError("volatility_days must be at least 2, and the lists of months must not be empty")
        if not self.quality_metrics:
            raise ValueError("quality_metrics must not be empty")
        if self.frequency_dividends < 2 or len(self.frequency_gap_days) != 3:
            raise ValueError("frequency_dividends must be at least 2, and frequency_gap_days must list 3 gaps")


@dataclass(frozen=True)
class Score:
    name: str
    values: Floats
    """NaN for a security that cannot be scored."""
    needs: str
    parts: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def screen(self) -> Screen:
        return Screen(self.name, f"needs {self.needs}", self.values, ~np.isnan(self.values))


Scorer = Callable[[Market, Ints, dt.date, Scoring], Score]


def adjusted_return(market: Market, securities: Ints, since: dt.date, reference: dt.date) -> Floats:
    """From the last trading day on or before `since`."""
    start = market.axes.row(since)
    if start < 0:
        return np.full(len(securities), np.nan)
    return market.adjusted[market.axes.row(reference), securities] / market.adjusted[start, securities] - 1


def momentum_strength(market: Market, securities: Ints, reference: dt.date, rules: Scoring) -> Score:
    def month_end(months_back: int) -> dt.date:
        return add_months(reference.replace(day=1), 1 - months_back) - dt.timedelta(days=1)

    returns = {
        f"return_{n}m": adjusted_return(market, securities, month_end(n), reference) for n in rules.strength_months
    }
    needs = f"closes back to the month-end {max(rules.strength_months)} months before"
    return Score("momentum_strength", np.mean(list(returns.values()), axis=0), needs, returns)


def relative_momentum(market: Market, securities: Ints, reference: dt.date, rules: Scoring) -> Score:
    """Stands in for Dorsey Wright's momentum score."""
    returns = {
        f"return_{n}m": adjusted_return(market, securities, add_months(reference, -n), reference)
        for n in rules.momentum_months
    }
    return _mean_percentile("momentum_score", returns, rules.momentum_needs)


def low_volatility(market: Market, securities: Ints, reference: dt.date, rules: Scoring) -> Score:
    row = market.axes.row(reference)
    volatility = np.full(len(securities), np.nan)
    if row >= rules.volatility_days:
        closes = market.adjusted[row - rules.volatility_days : row + 1].take(securities, axis=1)
        volatility = (closes[1:] / closes[:-1] - 1).std(axis=0, ddof=1)
    inverse = 1 / np.where(volatility > rules.min_volatility, volatility, np.nan)
    needs = f"{rules.volatility_days} daily returns that are not all alike"
    return Score("inverse_volatility", inverse, needs, {"daily_volatility": volatility})


def dividend_yield(market: Market, securities: Ints, reference: dt.date, rules: Scoring) -> Score:
    paid = DividendHistory.of(market).paid_in_a_year(
        securities, reference, rules.yield_months, rules.recent_dividend_days, rules.dividend_year_days
    )
    close = market.close[market.axes.row(reference), securities]
    needs = f"a regular dividend in the last {rules.yield_months} months"
    return Score("dividend_yield", _positive(paid) / close, needs, {"dividends": paid, "close": close})


def indicated_yield(market: Market, securities: Ints, reference: dt.date, rules: Scoring) -> Score:
    """Score by the latest regular dividend × the payments in a year ÷ the close."""
    latest, days_before = DividendHistory.of(market).latest_payments(securities, reference, rules.frequency_dividends)
    gaps = np.sort(np.diff(days_before, axis=0), axis=0)  # The missing ones sort last.
    count, each = np.isfinite(gaps).sum(axis=0), np.arange(len(securities))
    median_gap = (gaps[(count - 1) // 2, each] + gaps[count // 2, each]) / 2
    payments = np.select([median_gap < days for days in rules.frequency_gap_days], [12, 4, 2], 1)
    is_current = days_before[0] <= 365 / payments + rules.overdue_days
    close = market.close[market.axes.row(reference), securities]
    parts = {
        "latest_dividend": latest,
        "days_since_dividend": days_before[0],
        "payments_a_year": np.where(np.isnan(latest), np.nan, payments),
        "close": close,
    }
    needs = f"a regular dividend, with the next at most {rules.overdue_days} days overdue"
    return Score("indicated_yield", np.where(is_current, latest * payments / close, np.nan), needs, parts)


def market_cap(market: Market, securities: Ints, reference: dt.date, rules: Scoring) -> Score:
    """In the security's own currency."""
    statements, row = Statements.of(market), market.axes.row(reference)
    latest = statements.latest(securities, reference, rules.statement_months)
    splits_since = ShareCountSplits.of(market).between(
        securities, statements.shares_date[latest], np.datetime64(reference)
    )
    shares = _positive(statements.figure["shares_outstanding"][latest]) * splits_since
    needs = f"shares_outstanding in a statement under {rules.statement_months} months old"
    return Score("market_cap", shares * market.close[row, securities], needs, {"shares_outstanding": shares})


def value(market: Market, securities: Ints, reference: dt.date, rules: Scoring) -> Score:
    statements = Statements.of(market)
    latest = statements.latest(securities, reference, rules.statement_months)
    size = market_cap(market, securities, reference, rules).values
    metrics = {
        f"{name}_to_market_cap": _positive(statements.figure[name][latest]) / size
        for name in ("revenue", "book_equity", "net_income", "free_cash_flow")
    }
    score = _mean_percentile("value", metrics, rules.value_needs, period_end=statements.period_end[latest])
    if not rules.value_by_yield:
        return score
    by_yield = np.where(
        latest < 0, percentiles(measured(["yield"], market, securities, reference, rules)["yield"]), np.nan
    )
    return replace(
        score, values=np.where(latest < 0, by_yield, score.values), parts={**score.parts, "yield_percentile": by_yield}
    )


def quality(market: Market, securities: Ints, reference: dt.date, rules: Scoring) -> Score:
    statements = Statements.of(market)
    period_end = statements.period_end[statements.latest(securities, reference, rules.statement_months)]
    metrics = measured(rules.quality_metrics, market, securities, reference, rules)
    return _mean_percentile("quality", metrics, len(metrics), period_end=period_end)


def measured(
    names: Sequence[Metric], market: Market, securities: Ints, reference: dt.date, rules: Scoring
) -> dict[str, Floats]:
    """Higher is better in each."""

    def ratio(top: str, bottom: str) -> Floats:
        statements = Statements.of(market)
        latest = statements.latest(securities, reference, rules.statement_months)
        return statements.figure[top][latest] / _positive(statements.figure[bottom][latest])

    def steadiness() -> Floats:
        count, mean, deviation = net_income_record(market, securities, reference, rules.steadiness_periods)
        return np.where(count >= rules.steadiness_needs, mean / np.maximum(deviation, 1e-12), np.nan)

    arguments = market, securities, reference, rules
    metrics: dict[Metric, Callable[[], Floats]] = {
        "return_on_equity": lambda: ratio("net_income", "book_equity"),
        "return_on_assets": lambda: ratio("net_income", "total_assets"),
        "minus_debt_to_assets": lambda: -ratio("total_debt", "total_assets"),
        "margin": lambda: ratio("net_income", "revenue"),
        "income_steadiness": steadiness,
        "market_cap": lambda: market_cap(*arguments).values * market.fx.of(market.axes.row(reference), securities),
        "low_volatility": lambda: low_volatility(*arguments).values,
        "yield": lambda: np.nan_to_num(dividend_yield(*arguments).values),
        "indicated_yield": lambda: np.nan_to_num(indicated_yield(*arguments).values),
    }
    return {name: metrics[name]() for name in names}


def blended(metrics: Mapping[str, Floats]) -> Score:
    """The mean percentile, for ordering those that are already eligible. A missing metric counts as middling."""
    ranked = {f"{name}_percentile": np.nan_to_num(percentiles(values), nan=0.5) for name, values in metrics.items()}
    return Score("blend", np.mean(list(ranked.values()), axis=0), "nothing", {**metrics, **ranked})


def growth(market: Market, securities: Ints, reference: dt.date, rules: Scoring) -> Score:
    statements = Statements.of(market)
    latest = statements.latest(securities, reference, rules.statement_months)
    previous = statements.previous(securities, reference, rules.statement_months)
    metrics = {
        f"{name}_to_previous": statements.figure[name][latest] / _positive(statements.figure[name][previous])
        for name in ("revenue", "net_income")
    }
    return _mean_percentile("growth", metrics, len(metrics), period_end=statements.period_end[latest])


def net_income_record(
    market: Market, securities: Ints, reference: dt.date, periods: int
) -> tuple[Ints, Floats, Floats]:
    """Over the last published periods, however old: how many give net income, its mean and its sample deviation."""
    statements = Statements.of(market)
    income = statements.figure["net_income"][statements.periods(securities, reference, periods)]
    count = np.isfinite(income).sum(axis=0)
    mean = np.nansum(income, axis=0) / _positive(count)
    return count, mean, np.sqrt(np.nansum((income - mean) ** 2, axis=0) / _positive(count - 1))


Factor = Literal["low_volatility", "yield", "indicated_yield", "value", "quality", "growth"]

FACTORS: dict[Factor, tuple[Scorer, tuple[str, ...]]] = {
    "low_volatility": (low_volatility, ()),
    "yield": (dividend_yield, ("corporate_actions",)),
    "indicated_yield": (indicated_yield, ("corporate_actions",)),
    "value": (value, ("fundamentals",)),
    "quality": (quality, ("fundamentals",)),
    "growth": (growth, ("fundamentals",)),
}
"""Each factor's score, and the tables that it needs beyond prices."""


def _positive(figures: Floats) -> Floats:
    return np.where(figures > 0, figures, np.nan)


def _mean_percentile(name: str, metrics: Mapping[str, Floats], needs: int, **also: NDArray[Any]) -> Score:
    ranked = {f"{metric}_percentile": percentiles(values) for metric, values in metrics.items()}
    stacked = np.array(list(ranked.values()))
    count = np.isfinite(stacked).sum(axis=0)
    mean = np.nansum(stacked, axis=0) / np.where(count >= max(needs, 1), count, np.nan)
    return Score(name, mean, f"{needs} of its {len(metrics)} metrics", {**also, **metrics, **ranked})
