"""Stand-ins for the six Factor Family indexes, among which the Dog chooses. Their own rules are not published."""

from dataclasses import dataclass, replace
from typing import ClassVar

from indexsmith.engine.history import Basis
from indexsmith.market.market import Market
from indexsmith.methodologies.large_caps import LargeCaps, RatedLargeCaps
from indexsmith.rules.candidates import Members
from indexsmith.rules.fields.descriptions import SECURITY_TYPE
from indexsmith.rules.review_calendar import Review
from indexsmith.rules.rule import Rule
from indexsmith.rules.scores import Score, ZScore
from indexsmith.rules.scoring import Factor
from indexsmith.rules.screens import InRange, OneOf, Seasoned, Selectable
from indexsmith.rules.selection import Best
from indexsmith.rules.weighting import InProportion, NoShortPositions

_OUR_RULES = "The selection and weighting rules are a stand-in for the Factor Family's own."


@dataclass(frozen=True, kw_only=True)
class FactorIndex(LargeCaps):
    """The highest scores on one factor, weighted by that score."""

    factor: Factor
    """The score by which it selects and weights."""

    family: ClassVar[str] = "factor_family"

    def rules(self) -> list[Rule]:
        return [
            *_eligibility(self),
            Score(self.scoring.factor(self.factor)),
            Best(self.count),
            InProportion(),
            self.caps,
        ]

    def basis(self, market: Market, review: Review) -> Basis:
        return Basis("stand_in", _OUR_RULES)


@dataclass(frozen=True, kw_only=True)
class FactorMomentum(RatedLargeCaps):
    """The Laggard's mirror image: the strongest momentum among the highly rated."""

    lowest_rating: int = 3
    highest_rating: int = 5

    family: ClassVar[str] = "factor_family"

    def rules(self) -> list[Rule]:
        return [
            *_eligibility(self),
            InRange(self.rating(), self.lowest_rating, self.highest_rating),
            Score(self.scoring.momentum_strength()),
            ZScore(),
            Best(self.count),
            NoShortPositions("z_score"),
            InProportion(),
            self.caps,
        ]

    def basis(self, market: Market, review: Review) -> Basis:
        if self.rating().is_supplied(market, review.reference_date):
            return Basis("stand_in", f"{_OUR_RULES} The Technical Attribute ratings are the vendor's.")
        charts = "Point-and-figure charts stand in for the Technical Attribute."
        benchmark = self.chart_rating().benchmark_note(market, review.reference_date)
        return Basis("stand_in", f"{_OUR_RULES} {charts}{benchmark}")


def _eligibility(index: LargeCaps) -> list[Rule]:
    """Return the Laggard's rules of eligibility, without its rating."""
    return [
        Members(index.universe, on="effective"),
        OneOf(SECURITY_TYPE, index.security_types),
        Seasoned(index.seasoning_months),
        Selectable(index.trade_days),
    ]


FACTOR_FAMILY = (
    FactorMomentum(index_id="NQFFUSM", name="Factor Family US Momentum"),
    FactorIndex(index_id="NQFFUSHY", name="Factor Family US High Yield", factor="yield"),
    FactorIndex(index_id="NQFFUSG", name="Factor Family US Growth", factor="growth"),
    FactorIndex(index_id="NQFFUSV", name="Factor Family US Value", factor="value"),
    FactorIndex(index_id="NQFFUSLV", name="Factor Family US Low Vol", factor="low_volatility"),
    FactorIndex(
        index_id="NQFFUSQ",
        name="Factor Family US Quality",
        factor="quality",
        calendar=replace(LargeCaps.calendar, months=(4,)),
    ),
)
