"""The fitted stand-ins of the Factor Family. An index that is based on the Laggard can set the same parameters."""

from dataclasses import dataclass, replace

import numpy as np

from indexsmith.methodologies.factor_family import FactorIndex, FactorMomentum
from indexsmith.methodologies.fitted.shared_rules import with_value_by_yield, with_weights_by_rank
from indexsmith.methodologies.laggard import Laggard
from indexsmith.methodologies.large_caps import LargeCaps
from indexsmith.methodologies.universes import UniverseRule
from indexsmith.rules.candidates import Members
from indexsmith.rules.fields.technical_attribute import TechnicalAttribute
from indexsmith.rules.rule import Context, Rule, replace_parts
from indexsmith.rules.screens import rank_screen
from indexsmith.rules.sheet import Sheet


@dataclass(frozen=True, kw_only=True)
class _FittedLargeCaps(LargeCaps):
    """The fitted parameter that all large-cap indexes take: selection from the largest companies."""

    resized_to: int | None = None
    """If given, it selects from so many of the largest companies, among which a member with no market cap counts."""

    def fitted_rules(self, rules: list[Rule]) -> list[Rule]:
        if count := self.resized_to:
            rules = replace_parts(rules, Members, lambda members: LargestCompanies(members.universe, members.on, count))
            rules = replace_parts(rules, TechnicalAttribute, lambda rating: replace(rating, rates_outsiders=True))
        return with_value_by_yield(rules, self.scoring)


@dataclass(frozen=True, kw_only=True)
class _FittedMomentum(_FittedLargeCaps):
    """The further fitted parameter that the momentum indexes take: weights by rank."""

    rank_ratio: float | None = None
    """If given, weights fall evenly by rank, and the best gets so many times the worst's."""

    def fitted_rules(self, rules: list[Rule]) -> list[Rule]:
        return with_weights_by_rank(super().fitted_rules(rules), self.rank_ratio)


@dataclass(frozen=True, kw_only=True)
class FittedFactorIndex(_FittedLargeCaps, FactorIndex):
    """A Factor Family index that may select from the largest companies, and value a company by its yield."""


@dataclass(frozen=True, kw_only=True)
class FittedFactorMomentum(_FittedMomentum, FactorMomentum):
    """The Factor Family's momentum index, which may select from the largest companies, and weight by rank."""


@dataclass(frozen=True, kw_only=True)
class FittedLaggard(_FittedMomentum, Laggard):
    """The Laggard, with the same parameters as its mirror image. `fitted = true` sets none of them."""


@dataclass(frozen=True)
class LargestCompanies(Members):
    """Start with the members and the `count` largest companies, and keep the first `count` by size.

    Members of unknown size come first.
    """

    count: int = 0

    reads = ("memberships", "prices", "securities", "exclusions", "corporate_actions", "fundamentals")

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        market, review, members = context.market, context.review, super().apply(context, sheet).securities
        by_size = next(
            sheet
            for when, sheet in reversed(UniverseRule(largest=self.count).sheets(market).items())
            if when.reference_date <= review.reference_date and when.effective_date <= review.effective_date
        )
        size, rank = np.full((2, len(market.ids)), np.nan)
        size[by_size.securities], rank[by_size.securities] = by_size.values, by_size.screens[-1].values
        unsized = members[np.isnan(size[members])]
        rank += len(unsized)
        rank[unsized] = 0
        considered = np.union1d(members, np.flatnonzero(rank <= self.count))
        return Sheet(considered, screens=(rank_screen("size_rank", rank[considered], self.count),))
