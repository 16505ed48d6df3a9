"""The calendar and the parameters that the Laggard shares with the Factor Family."""

from dataclasses import dataclass

from indexsmith.methodologies.rule_based import RuleBased
from indexsmith.rules.capping import Caps
from indexsmith.rules.fields.descriptions import SecurityType
from indexsmith.rules.fields.technical_attribute import RatingCharts, TechnicalAttribute
from indexsmith.rules.fields.vendor import VendorScore, VendorScores
from indexsmith.rules.review_calendar import ReviewCalendar
from indexsmith.rules.scoring import Scoring


@dataclass(frozen=True, kw_only=True)
class LargeCaps(RuleBased):
    """Fifty large caps, reviewed in April and October, under a cap in two stages."""

    calendar: ReviewCalendar = ReviewCalendar(months=(4, 10), effective_day=4, reference_days=9, notice_days=4)
    universe: str = "NQUS500LC"
    """The universe that it selects from."""
    security_types: tuple[SecurityType, ...] = ("common", "reit")
    """The types of security that are eligible."""
    trade_days: int = 4
    """A security must have traded on the reference date, or within so many days before."""
    seasoning_months: int = 12
    """A security must have been listed for so many months."""
    count: int = 50
    caps: Caps = Caps(cap=0.08, largest=5, others_cap=0.04)
    scoring: Scoring = Scoring()


@dataclass(frozen=True, kw_only=True)
class RatedLargeCaps(LargeCaps):
    """Large caps whose Technical Attribute lies in a range."""

    lowest_rating: int
    """The lowest Technical Attribute that is eligible."""
    highest_rating: int
    """The highest Technical Attribute that is eligible."""
    vendor: VendorScores = VendorScores()
    technical_attribute: RatingCharts = RatingCharts()

    def rating(self) -> VendorScore:
        """Return the Technical Attribute: the vendor's where it is supplied, and otherwise the stand-in."""
        return VendorScore("technical_attribute", self.chart_rating(), self.vendor)

    def chart_rating(self) -> TechnicalAttribute:
        """Return the stand-in for the Technical Attribute."""
        return TechnicalAttribute(self.universe, self.technical_attribute)
