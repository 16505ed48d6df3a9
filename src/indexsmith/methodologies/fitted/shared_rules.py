"""The rules and fields that several of the fitted stand-ins use."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from indexsmith.core.arrays import Floats, Ints
from indexsmith.market.market import Market
from indexsmith.rules.fields.base import Field, Measurement
from indexsmith.rules.fields.statements import Value
from indexsmith.rules.ranking import percentiles
from indexsmith.rules.rule import Rule, replace_parts
from indexsmith.rules.scoring import Scoring
from indexsmith.rules.sheet import Sheet
from indexsmith.rules.statement_history import Statements
from indexsmith.rules.weighting import InProportion


@dataclass(frozen=True)
class EvenlyByRank(InProportion):
    """Make weights that fall evenly by rank, the highest score getting `ratio` times the weight of the lowest."""

    ratio: float

    def figures(self, sheet: Sheet) -> Floats:
        if not (count := sheet.passed.sum()):
            return sheet.numbers
        from_lowest = percentiles(np.where(sheet.passed, sheet.numbers, np.nan)) * count - 1
        return 1 + (self.ratio - 1) * from_lowest / max(count - 1, 1)


@dataclass(frozen=True)
class ValueOrYield(Field):
    """The value score, or for a company with no statement, the percentile of its yield."""

    value: Value
    dividend_yield: Field

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        value = self.value.at(market, securities, day)
        has_none = Statements.of(market).latest(securities, day, self.value.statement_months) < 0
        by_yield = np.where(has_none, percentiles(self.dividend_yield.at(market, securities, day).values), np.nan)
        parts = {**value.parts, "yield_percentile": by_yield}
        return replace(value, values=np.where(has_none, by_yield, value.values), parts=parts)


@dataclass(frozen=True)
class Blend(Field):
    """The mean percentile of several metrics, for ordering those that are already eligible."""

    metrics: tuple[tuple[str, Field], ...]

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        return blend({name: field.at(market, securities, day).values for name, field in self.metrics})


def blend(metrics: Mapping[str, Floats]) -> Measurement:
    """Return the mean of each security's percentiles. A missing metric counts as middling."""
    ranked = {f"{name}_percentile": np.nan_to_num(percentiles(values), nan=0.5) for name, values in metrics.items()}
    return Measurement("blend", np.mean(list(ranked.values()), axis=0), None, {**metrics, **ranked})


def with_weights_by_rank(rules: list[Rule], ratio: float | None) -> list[Rule]:
    """Return the rules with weights that fall evenly by rank, if a ratio is given."""
    return replace_parts(rules, InProportion, lambda _: EvenlyByRank(ratio)) if ratio else rules


def with_value_by_yield(rules: list[Rule], scoring: Scoring) -> list[Rule]:
    """Return the rules with the yield standing in for a missing statement, if `value_by_yield` is set."""
    if not scoring.value_by_yield:
        return rules
    [(_, dividend_yield)] = scoring.metrics(["yield"])
    return replace_parts(rules, Value, lambda value: ValueOrYield(value, dividend_yield))
