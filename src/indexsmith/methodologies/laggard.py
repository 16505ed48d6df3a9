"""Factor Laggard US Momentum: the 50 large caps with the weakest momentum, the weakest weighted most."""

import datetime as dt
from dataclasses import dataclass
from typing import ClassVar

from indexsmith.core.findings import Finding
from indexsmith.engine.history import Basis
from indexsmith.market.market import Market
from indexsmith.methodologies.index import is_as_published
from indexsmith.methodologies.large_caps import RatedLargeCaps
from indexsmith.rules.candidates import Members
from indexsmith.rules.fields.descriptions import SECURITY_TYPE
from indexsmith.rules.review_calendar import Review
from indexsmith.rules.rule import Context, Rule, apply_rules
from indexsmith.rules.scores import Score, ZScore
from indexsmith.rules.screens import InRange, OneOf, Seasoned, Selectable
from indexsmith.rules.selection import Best
from indexsmith.rules.sheet import Sheet
from indexsmith.rules.weighting import InProportion, NoShortPositions, WeightBy

_OUR_READINGS = {
    "short_position": "Selected securities that would have been short positions are left out, by a rule of ours.",
    "z_score_fallback": "Too few momentum scores were negative for the caps, so z-scores stand in for them.",
}
"""What the document leaves open, by the finding that it raises. Each makes a review a stand-in."""


@dataclass(frozen=True, kw_only=True)
class Laggard(RatedLargeCaps):
    """The Laggard's methodology. `large_caps.py` has the parameters that it shares, such as the count and the caps."""

    lowest_rating: int = 0
    highest_rating: int = 2
    z_weighted_from: dt.date = dt.date(2021, 10, 6)
    """Reviews that took effect earlier are weighted by the raw score."""

    family: ClassVar[str] = "laggard"

    def rules(self) -> list[Rule]:
        strength = self.scoring.momentum_strength()
        return [
            # Eligibility: the universe, the types of security, seasoning, and the other criteria.
            Members(self.universe, on="effective"),
            OneOf(SECURITY_TYPE, self.security_types),
            Seasoned(self.seasoning_months),
            # No bankruptcy, delisting or merger is known or pending. The document has this after the rating. It is
            # first here, so that the warning about missing ratings counts only those that could be selected.
            Selectable(self.trade_days),
            InRange(self.rating(), self.lowest_rating, self.highest_rating),
            # Calendar: `calendar`, in `large_caps.py`. It selects and weights each April and October.
            # Selection, in three steps.
            Score(strength),
            ZScore(),
            Best(self.count, lowest=True),
            # Weighting, and then the cap in two stages. The document's change log gives the earlier weighting.
            ChangeOfWeighting(
                since=self.z_weighted_from,
                now=(NoShortPositions("z_score", lowest=True), InProportion(), self.caps),
                before=(
                    WeightBy(strength),
                    NoShortPositions("momentum_strength", lowest=True),
                    InProportion(),
                    self.caps,
                ),
            ),
            # Maintenance is that of every index (`engine/holdings.py`): one that leaves is not replaced, and a
            # corporate action changes index shares and no weight.
        ]

    def basis(self, market: Market, review: Review) -> Basis:
        if not self.rating().is_supplied(market, review.reference_date):
            charts = "Point-and-figure charts stand in for Dorsey Wright's Technical Attribute rating."
            return Basis("stand_in", charts + self.chart_rating().benchmark_note(market, review.reference_date))
        if market.settings.synthetic:
            return Basis("stand_in", "The ratings are made up, like the rest of the synthetic market.")
        if not is_as_published(self, LAGGARD):
            return Basis("stand_in", "The ratings are the vendor's, but this is not the published index.")
        readings = [_OUR_READINGS[each.kind] for each in self._weighting_findings(market, review)]
        return Basis("as_published", "The Technical Attribute ratings are the vendor's.").with_caveats(readings)

    def _weighting_findings(self, market: Market, review: Review) -> tuple[Finding, ...]:
        """Work a review out again, and return the findings of its weights stage."""
        sheet = self.eligibility(market, review)
        for stage in (self.scores, self.selection, self.weights):
            if not sheet.passed.any():
                return ()
            sheet = stage(market, review, sheet.survivors())
        return sheet.findings


@dataclass(frozen=True)
class ChangeOfWeighting(Rule):
    """Weight as `now` says from a date on, and as `before` says until then, unless that leaves too few for the caps."""

    since: dt.date
    now: tuple[Rule, ...]
    before: tuple[Rule, ...]

    stage = "weights"

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        if context.review.effective_date >= self.since:
            return apply_rules(self.now, context, sheet)
        if not (as_before := apply_rules(self.before, context, sheet)).infeasible:
            return as_before
        fallback = Finding("z_score_fallback", "too few negative momentum scores for the caps, so z-scores are used")
        return apply_rules(self.now, context, sheet).adding(findings=[fallback])


LAGGARD = Laggard(index_id="NQFFLUSM", name="Factor Laggard US Momentum")
