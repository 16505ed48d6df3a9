"""The fitted stand-in of the Dividend Accelerator: selection by a blend of metrics, and weights by steady income."""

from dataclasses import dataclass

from indexsmith.core.arrays import Ints
from indexsmith.methodologies.dividend_accelerator import DividendAccelerator
from indexsmith.methodologies.fitted.shared_rules import Blend, blend, with_weights_by_rank
from indexsmith.rules.fields.base import Field
from indexsmith.rules.ranking import ranks
from indexsmith.rules.rule import Context, Rule, replace_parts
from indexsmith.rules.scoring import Metric
from indexsmith.rules.selection import Best
from indexsmith.rules.sheet import Figures, Sheet
from indexsmith.rules.weighting import Equally, WeightBy


@dataclass(frozen=True, kw_only=True)
class FittedDividendAccelerator(DividendAccelerator):
    """The Dividend Accelerator, with the parameters that were fitted to the fund that tracks it."""

    ranked_by: tuple[Metric, ...] = ()
    """If given, it selects by the mean percentile of these and the streak."""
    rank_ratio: float | None = None
    """If given, weights fall evenly by steadiness of income, and the steadiest gets so many times the least's."""

    def fitted_rules(self, rules: list[Rule]) -> list[Rule]:
        if self.ranked_by:
            metrics = self.scoring.metrics(self.ranked_by)
            rules = replace_parts(rules, Best, lambda best: BestByBlend(best.count, metrics=metrics))
        if self.rank_ratio:
            rules = replace_parts(
                rules, Equally, lambda _: WeightBy(Blend(self.scoring.metrics(["income_steadiness"])))
            )
        return with_weights_by_rank(rules, self.rank_ratio)


@dataclass(frozen=True)
class BestByBlend(Best):
    """Select by the mean percentile of the streak and of other metrics."""

    metrics: tuple[tuple[str, Field], ...] = ()

    def ranked(self, context: Context, sheet: Sheet) -> tuple[Ints, Figures]:
        metrics = {name: field.at(context.market, sheet.securities, context.day).values for name, field in self.metrics}
        blended = blend({"streak_years": sheet.numbers, **metrics})
        return ranks(blended.values), blended.parts
