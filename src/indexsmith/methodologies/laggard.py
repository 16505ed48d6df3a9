"""Factor Laggard US Momentum: the 50 large caps with the weakest momentum, the weakest weighted most."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import ClassVar

from indexsmith.core.arrays import Floats, Ints
from indexsmith.core.findings import Finding
from indexsmith.engine.history import Basis
from indexsmith.market.market import Market
from indexsmith.methodologies.base import Methodology, lacking
from indexsmith.methodologies.universes import resized
from indexsmith.rules import screens
from indexsmith.rules.ranking import z_scores
from indexsmith.rules.ratings import TechnicalAttribute, VendorScores
from indexsmith.rules.review_calendar import Review, ReviewCalendar
from indexsmith.rules.scores import Scoring, momentum_strength
from indexsmith.rules.sheet import Candidates, Screen, Sheet
from indexsmith.rules.weighting import TWO_STAGE_CAP, Caps, best, in_proportion

_OUR_READINGS = {
    "short_position": "Selected securities that would have been short positions are left out, by a rule of ours.",
    "z_score_fallback": "Too few momentum scores were negative for the caps, so z-scores stand in for them.",
}
"""What the document leaves open, by the finding that it raises. Each makes a review a stand-in."""


@dataclass(frozen=True, kw_only=True)
class LargeCapFactor(Methodology):
    """The calendar, universe and caps that the Laggard shares with the Factor Family."""

    calendar: ReviewCalendar = ReviewCalendar(months=(4, 10), effective_day=4, reference_days=9, notice_days=4)
    universe: str = "NQUS500LC"
    resized_to: int | None = None
    """If given, so many of the largest companies take the members' place. A member with no market cap keeps its own."""
    security_types: tuple[screens.SecurityType, ...] = ("common", "reit")
    trade_days: int = 4
    seasoning_months: int = 12
    count: int = 50
    caps: Caps = TWO_STAGE_CAP
    scoring: Scoring = Scoring()

    def lacks(self, market: Market) -> list[str]:
        return lacking(market, universe=self.universe)

    def draws_on(self, review: Review) -> tuple[str, dt.date]:
        return self.universe.upper(), review.effective_date

    def eligibility(self, market: Market, review: Review) -> Sheet:
        members, reference = market.members(*self.draws_on(review)), review.reference_date
        sized: tuple[Screen, ...] = ()
        if self.resized_to:
            members, rank = resized(market, members, review, self.resized_to)
            sized = (Screen("size_rank", f"at most {self.resized_to}", rank, rank <= self.resized_to),)
        tests = (
            *sized,
            screens.of_type(market, members, reference, self.security_types),
            *screens.selectable(market, members, reference, self.trade_days),
            screens.seasoned(market, members, reference, self.seasoning_months),
        )
        return Sheet(members, screens=tests)


@dataclass(frozen=True, kw_only=True)
class RatedMomentum(LargeCapFactor):
    """Z-scores of momentum strength among those with a Technical Attribute in a given range."""

    lowest_rating: int
    highest_rating: int
    rank_ratio: float | None = None
    """If given, weights fall evenly by rank, and the best gets so many times the worst's."""
    vendor: VendorScores = VendorScores()
    technical_attribute: TechnicalAttribute = TechnicalAttribute()

    reads: ClassVar[tuple[str, ...]] = (*Methodology.reads, "vendor_scores")
    direction: ClassVar[int]
    """1 to favour strong momentum, −1 to favour weak."""

    def lacks(self, market: Market) -> list[str]:
        benchmark = self.technical_attribute.benchmark_universe
        was_named = benchmark not in (TechnicalAttribute.benchmark_universe, self.universe)
        return super().lacks(market) + (lacking(market, universe=benchmark) if was_named else [])

    def eligibility(self, market: Market, review: Review) -> Sheet:
        sheet = super().eligibility(market, review)
        members, findings = sheet.securities, sheet.findings
        if (supplied := self._vendor_ratings(market, review)) is None:
            rating = self.technical_attribute.rate(
                market, self.universe, members, review.reference_date, bool(self.resized_to)
            )
        else:
            rating = self.vendor.score("technical_attribute", supplied[members])
            findings = self.vendor.coverage_findings(rating.name, rating.values[sheet.passed])
        in_range = (self.lowest_rating <= rating.values) & (rating.values <= self.highest_rating)
        rated = Screen(rating.name, f"from {self.lowest_rating} to {self.highest_rating}", rating.values, in_range)
        return Sheet(members, screens=(*sheet.screens, rated), figures=rating.parts, findings=findings)

    def scores(self, market: Market, review: Review, eligible: Candidates) -> Sheet:
        strength = momentum_strength(market, eligible.securities, review.reference_date, self.scoring)
        z = z_scores(strength.values)
        return Sheet(eligible.securities, z, (strength.screen(),), {**strength.parts, "z_score": z})

    def selection(self, market: Market, review: Review, scored: Candidates) -> Sheet:
        return best(scored, self.count, self.direction * scored.values)

    def weights(self, market: Market, review: Review, selected: Candidates) -> Sheet:
        return self._weighted_by("z_score", selected.values, selected)

    def _weighted_by(self, name: str, score: Floats, selected: Candidates) -> Sheet:
        long = Screen(name, "above 0" if self.direction > 0 else "below 0", score, self.direction * score > 0)
        sheet = in_proportion(selected, self.direction * score, self.caps, long, rank_ratio=self.rank_ratio)
        if sheet.infeasible or long.passed.all():
            return sheet
        left_out = f"{(~long.passed).sum()} of the {len(score)} selected are left out: their {name} is not {long.rule}"
        return replace(sheet, findings=(Finding("short_position", left_out),))

    def _charted_against(self, market: Market, review: Review) -> str:
        """A sentence for the basis note, if the benchmark is not the one that was asked for."""
        wanted = self.technical_attribute.benchmark_universe
        used = self.technical_attribute.benchmark(market, self.universe, review.reference_date)
        return "" if used == wanted else f" {used} stands for the market, because {wanted} has no members."

    def _vendor_ratings(self, market: Market, review: Review) -> Floats | None:
        return self.vendor.at(market, "technical_attribute", review.reference_date)


@dataclass(frozen=True, kw_only=True)
class Laggard(RatedMomentum):
    lowest_rating: int = 0
    highest_rating: int = 2
    z_weighted_from: dt.date = dt.date(2021, 10, 6)
    """Reviews that took effect earlier are weighted by the raw score."""

    family: ClassVar[str] = "laggard"
    direction: ClassVar[int] = -1

    def weights(self, market: Market, review: Review, selected: Candidates) -> Sheet:
        if review.effective_date >= self.z_weighted_from:
            return super().weights(market, review, selected)
        by_raw_score = self._weighted_by(
            "momentum_strength", self._strength(market, review, selected.securities), selected
        )
        if not by_raw_score.infeasible:
            return by_raw_score
        by_z = super().weights(market, review, selected)
        fallback = Finding("z_score_fallback", "too few negative momentum scores for the caps, so z-scores are used")
        return replace(by_z, findings=(*by_z.findings, fallback))

    def basis(self, market: Market, review: Review) -> Basis:
        if self._vendor_ratings(market, review) is None:
            charts = "Point-and-figure charts stand in for Dorsey Wright's Technical Attribute rating."
            return Basis("stand_in", charts + self._charted_against(market, review))
        if market.settings.synthetic:
            return Basis("stand_in", "The ratings are made up, like the rest of the synthetic market.")
        if self != LAGGARD:
            return Basis("stand_in", "The ratings are the vendor's, but this is not the published index.")
        return Basis("as_published", "The Technical Attribute ratings are the vendor's.").but(
            [_OUR_READINGS[each.kind] for each in self._weighting_findings(market, review)]
        )

    def _weighting_findings(self, market: Market, review: Review) -> tuple[Finding, ...]:
        """Work a review out again, and return what its weighting had to say."""
        sheet = self.eligibility(market, review)
        for stage in (self.scores, self.selection, self.weights):
            if not sheet.passed.any():
                return ()
            sheet = stage(market, review, sheet.survivors())
        return sheet.findings

    def _strength(self, market: Market, review: Review, securities: Ints) -> Floats:
        return momentum_strength(market, securities, review.reference_date, self.scoring).values


LAGGARD = Laggard(index_id="NQFFLUSM", name="Factor Laggard US Momentum")
