"""The fitted stand-in of HANDL: no cash-like funds, charts on total returns, and an earlier ranking of Explore."""

from dataclasses import dataclass, replace

import pandas as pd

from indexsmith.core.arrays import Floats, Ints
from indexsmith.methodologies.fitted.shared_rules import Blend
from indexsmith.methodologies.handl import Handl
from indexsmith.rules.fields.prices import InverseVolatility
from indexsmith.rules.relative_strength import RankByRelativeStrength
from indexsmith.rules.rule import Context, Rule, replace_parts
from indexsmith.rules.scores import Score
from indexsmith.rules.scoring import Metric, Scoring
from indexsmith.rules.sheet import Screen, Sheet


@dataclass(frozen=True, kw_only=True)
class FittedHandl(Handl):
    """HANDL, with the parameters that were fitted to the fund that tracks it."""

    chart_dividends: bool = False
    """Whether the charts read total returns."""
    ranked_by: tuple[Metric, ...] = ()
    """If given, Explore is ranked by the mean percentile of these, and the charts only break ties."""
    min_relative_volatility: float = 0.0
    """A fund less volatile than this share of its category's median is cash in all but name, and is left out."""

    def fitted_rules(self, rules: list[Rule]) -> list[Rule]:
        if self.min_relative_volatility:
            rules = replace_parts(rules, Score, lambda size: ScoreUnlessCash(size.field, self.min_relative_volatility))
        if self.chart_dividends:
            rules = replace_parts(rules, RankByRelativeStrength, lambda charts: replace(charts, with_dividends=True))
        if self.ranked_by:
            metrics = Blend(Scoring().metrics(self.ranked_by))
            rules = replace_parts(
                rules, RankByRelativeStrength, lambda charts: RankByMetrics(**vars(charts), first=metrics)
            )
        return rules


@dataclass(frozen=True)
class ScoreUnlessCash(Score):
    """Score the funds, and leave out any that is far less volatile than is usual in its category."""

    min_relative_volatility: float

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        volatility = pd.Series(1 / InverseVolatility().at(context.market, sheet.securities, context.day).values)
        relative = (volatility / volatility.groupby(sheet.groups).transform("median")).to_numpy()
        rule = f"at least {self.min_relative_volatility:g} × its category's median"
        is_risky = ~(relative < self.min_relative_volatility)
        return super().apply(context, sheet).adding(Screen("relative_volatility", rule, relative, is_risky))


@dataclass(frozen=True, kw_only=True)
class RankByMetrics(RankByRelativeStrength):
    """Rank the funds by a blend of metrics. Their charts only break ties."""

    first: Blend

    def order(self, context: Context, funds: Ints) -> dict[str, Floats]:
        blended = self.first.at(context.market, funds, context.day).values
        return {"mean_percentile": blended, **super().order(context, funds)}
