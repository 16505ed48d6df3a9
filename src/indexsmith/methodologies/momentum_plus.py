"""Dorsey Wright Momentum Plus: among the momentum leaders, the 50 that score best on a second factor."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import ClassVar

from indexsmith.engine.history import Basis
from indexsmith.engine.holdings import Maintenance
from indexsmith.market.market import Market
from indexsmith.methodologies.rule_based import RuleBased
from indexsmith.rules.candidates import Members
from indexsmith.rules.fields.prices import MeanVolume
from indexsmith.rules.fields.vendor import VendorScore, VendorScores
from indexsmith.rules.review_calendar import Review, ReviewCalendar
from indexsmith.rules.rule import Rule
from indexsmith.rules.scores import Score
from indexsmith.rules.scoring import Factor, Scoring
from indexsmith.rules.screens import BestPer, InRange, Selectable, StillMember, Top
from indexsmith.rules.selection import Best
from indexsmith.rules.weighting import InProportion, ScoreAgain, WarnAbove


@dataclass(frozen=True, kw_only=True)
class MomentumPlus(RuleBased):
    """Momentum Plus's methodology. It selects at the quarter's end, and weights by the scores at the reference date."""

    factor: Factor
    """The score by which it selects among the leaders, and weights."""
    calendar: ReviewCalendar = ReviewCalendar(
        months=(1, 4, 7, 10), reference="before_third_friday", reference_days=8, selects_at="month_end"
    )
    """Section 5.1's sixth business day before the third Friday is eight calendar days before, or the close before."""
    universe: str = "NQUSBLM"
    """The universe that it selects from, and outside which a constituent is dropped at once."""
    trade_days: int = 4
    """A security must have traded on the reference date, or within so many days before."""
    liquidity_days: int = 30
    """Dollar volume is averaged over so many calendar days."""
    min_dollar_volume: float = 1_000_000
    """The least mean daily dollar volume that is eligible."""
    leader_share: float = 0.40
    """The share of the eligible, by momentum, that are the leaders."""
    count: int = 50
    warn_above: float = 0.10
    """A weight above this raises a warning, and is not capped."""
    vendor: VendorScores = VendorScores()
    scoring: Scoring = Scoring()
    base_date: dt.date | None = dt.date(2018, 7, 2)
    symbol_suffixes: tuple[tuple[str, str], ...] = (("price", ""), ("gross", "T"), ("net", "N"))

    family: ClassVar[str] = "momentum_plus"
    every_weekday: ClassVar[bool] = True  # Section 4.

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.leader_share <= 1 or self.liquidity_days < 1:
            raise ValueError("leader_share must be above 0 and at most 1, and liquidity_days at least 1")

    def rules(self) -> list[Rule]:
        dollar_volume = MeanVolume(days=self.liquidity_days, in_dollars=True)
        factor = self.scoring.factor(self.factor)
        # Section 2.1, at the quarter's end: the criteria, and then the ranking by momentum.
        leaders = (
            Members(self.universe),
            Selectable(self.trade_days),  # Buyouts, agreements and withdrawn audit opinions are in `exclusions`.
            InRange(dollar_volume, min=self.min_dollar_volume),
            BestPer(dollar_volume, "issuer"),  # The most traded stands in for Dorsey Wright's own choice.
            Top(self.momentum(), self.leader_share, name="momentum_rank"),
        )
        return [
            *leaders,
            # Section 2.1: the best 50 by low volatility, dividend yield or value. `Scoring.factor` has each.
            Score(factor),
            Best(self.count),
            # Section 3's formulas are in `engine/levels.py`.
            # Section 5.1, at the reference date: weighted by that score, if they are still eligible.
            ScoreAgain(factor, leaders),
            StillMember(self.universe),
            Selectable(self.trade_days),
            InProportion(),
            self.caps,  # The document has none, so none is set.
            WarnAbove(self.warn_above),
        ]

    def momentum(self) -> VendorScore:
        """Return the momentum score: Dorsey Wright's where it is supplied, and otherwise ranked returns."""
        return VendorScore("momentum_score", self.scoring.relative_momentum(), self.vendor)

    def maintenance(self) -> Maintenance:
        """Return how the basket is kept. By section 5.2, a constituent that leaves the universe is dropped at once.

        Mergers, bankruptcies and the corporate actions of sections 5.3 and 6 are as in every index
        (`engine/holdings.py`).
        """
        return replace(super().maintenance(), universe=self.universe)

    def basis(self, market: Market, review: Review) -> Basis:
        cut_off = f"The leaders' cut-off ({self.leader_share:.0%}) stands in for an unpublished one."
        if self.momentum().is_supplied(market, review.as_selected().reference_date):
            return Basis("stand_in", f"The momentum scores are the vendor's. {cut_off}")
        return Basis("stand_in", f"Ranked returns stand in for Dorsey Wright's momentum score. {cut_off}")


MOMENTUM_PLUS = (
    MomentumPlus(index_id="DWAMLV", name="Dorsey Wright Momentum Plus Low Volatility", factor="low_volatility"),
    MomentumPlus(index_id="DWAMY", name="Dorsey Wright Momentum Plus Dividend Yield", factor="indicated_yield"),
    MomentumPlus(index_id="DWAMV", name="Dorsey Wright Momentum Plus Value", factor="value"),
)
