"""Dorsey Wright Momentum Plus: among the momentum leaders, the 50 that score best on a second factor."""

import datetime as dt
import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from indexsmith.core.arrays import Floats
from indexsmith.core.findings import Finding
from indexsmith.engine.history import Basis
from indexsmith.engine.holdings import Maintenance
from indexsmith.market.market import Market
from indexsmith.methodologies.base import Methodology, lacking
from indexsmith.rules import screens
from indexsmith.rules.ranking import ranks
from indexsmith.rules.ratings import BuySignals, VendorScores
from indexsmith.rules.review_calendar import Review, ReviewCalendar
from indexsmith.rules.scores import FACTORS, Factor, Scoring, relative_momentum
from indexsmith.rules.sheet import Candidates, Screen, Sheet
from indexsmith.rules.weighting import in_proportion


@dataclass(frozen=True, kw_only=True)
class MomentumPlus(Methodology):
    """It selects at the quarter's end, and weights by the scores at the reference date."""

    factor: Factor
    calendar: ReviewCalendar = ReviewCalendar(
        months=(1, 4, 7, 10), reference="before_third_friday", reference_days=8, selects_at="month_end"
    )
    universe: str = "NQUSBLM"
    trade_days: int = 4
    liquidity_days: int = 30
    min_dollar_volume: float = 1_000_000
    leader_share: float = 0.40
    count: int = 50
    warn_above: float = 0.10
    rank_ratio: float | None = None
    """If given, weights fall evenly by rank, and the best gets so many times the worst's."""
    signals: BuySignals = BuySignals()
    vendor: VendorScores = VendorScores()
    scoring: Scoring = Scoring()
    base_date: dt.date | None = dt.date(2018, 7, 2)
    symbol_suffixes: tuple[tuple[str, str], ...] = (("price", ""), ("gross", "T"), ("net", "N"))

    family: ClassVar[str] = "momentum_plus"
    reads: ClassVar[tuple[str, ...]] = (*Methodology.reads, "fundamentals", "vendor_scores")
    every_weekday: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.leader_share <= 1 or self.liquidity_days < 1:
            raise ValueError("leader_share must be above 0 and at most 1, and liquidity_days at least 1")

    def lacks(self, market: Market) -> list[str]:
        return lacking(market, *FACTORS[self.factor][1], universe=self.universe)

    def maintenance(self) -> Maintenance:
        return replace(super().maintenance(), universe=self.universe)

    def eligibility(self, market: Market, review: Review) -> Sheet:
        # The three siblings have the same leaders, and differ only from the scores on.
        siblings = replace(self, index_id="", name="", factor="yield", count=1)
        return market.cached((siblings, review), lambda: self._leaders(market, review))

    def scores(self, market: Market, review: Review, eligible: Candidates) -> Sheet:
        score = FACTORS[self.factor][0](market, eligible.securities, review.reference_date, self.scoring)
        return Sheet(eligible.securities, score.values, (score.screen(),), score.parts)

    def weights(self, market: Market, review: Review, selected: Candidates) -> Sheet:
        chosen, reference = selected.securities, review.reference_date
        # A percentile depends on who else is scored, so all the leaders are, and not only the chosen.
        leaders = self.eligibility(market, review.as_selected()).survivors().securities
        rescored = FACTORS[self.factor][0](market, leaders, reference, self.scoring).values[
            leaders.searchsorted(chosen)
        ]
        member = np.isin(chosen, market.members(self.universe, reference))
        sheet = in_proportion(
            selected,
            np.where(np.isnan(rescored), selected.values, rescored),
            self.caps,
            Screen("in_universe", f"still in {self.universe}", member, member),
            *screens.selectable(market, chosen, reference, self.trade_days),
            rank_ratio=self.rank_ratio,
        )
        held = sheet.survivors()
        heavy = held.values > self.warn_above + 1e-12
        findings = tuple(
            Finding("large_weight", f"its weight of {weight:.1%} is above {self.warn_above:.0%}", security_id)
            for security_id, weight in zip(market.ids[held.securities[heavy]], held.values[heavy], strict=True)
        )
        return replace(sheet, findings=findings)

    def basis(self, market: Market, review: Review) -> Basis:
        ours = f"The leaders' cut-off ({self.leader_share:.0%}) stands in for an unpublished one."
        selected, benchmark = review.as_selected(), self.signals.signal_benchmark
        if self._vendor_momentum(market, selected) is not None:
            return Basis("stand_in", f"The momentum scores are the vendor's. {ours}")
        if self.signals.apply(market, selected.reference_date):
            share = self.signals.signal_leader_share
            leaders = f"Buy signals against {benchmark}, and the best {share:.0%} by ranked returns"
            return Basis("stand_in", f"{leaders}, stand in for Dorsey Wright's momentum screen.")
        unpriced = f" Buy signals are not used, because {benchmark} has no prices." if benchmark else ""
        return Basis("stand_in", f"Ranked returns stand in for Dorsey Wright's momentum score. {ours}{unpriced}")

    def _leaders(self, market: Market, review: Review) -> Sheet:
        tradable = self._tradable(market, review)
        candidates = tradable.securities[tradable.passed]
        findings = tradable.findings
        if (supplied := self._vendor_momentum(market, review)) is None:
            momentum = relative_momentum(market, candidates, review.reference_date, self.scoring)
        else:
            momentum = self.vendor.score("momentum_score", supplied[candidates])
            findings += self.vendor.coverage_findings(momentum.name, momentum.values)
        by_signal = supplied is None and self.signals.apply(market, review.reference_date)
        share = self.signals.signal_leader_share if by_signal else self.leader_share
        count = math.ceil(round(share * np.count_nonzero(~np.isnan(momentum.values)), 9))
        leading = screens.top("momentum_rank", ranks(momentum.values), count)
        if not by_signal:
            return replace(tradable.then((momentum.screen(), leading), momentum.parts), findings=findings)
        agreeing = self.signals.grids_agreeing(market, self.universe, candidates, review.reference_date)
        most = self.signals.signal_grids // 2 + 1
        rule = f"at least {most}, or a momentum rank of {leading.rule}"
        strong = Screen("charts_on_buy_in_xs", rule, agreeing, (agreeing >= most) | leading.passed)
        return replace(tradable.then((strong,), {**momentum.parts, leading.name: leading.values}), findings=findings)

    def _tradable(self, market: Market, review: Review) -> Sheet:
        reference = review.reference_date
        members = market.members(self.universe, reference)
        return screens.liquid_once_per_issuer(
            market,
            Sheet(members, screens=screens.selectable(market, members, reference, self.trade_days)),
            market.axes.window(reference, days=self.liquidity_days),
            self.min_dollar_volume,
        )

    def _vendor_momentum(self, market: Market, review: Review) -> Floats | None:
        return self.vendor.at(market, "momentum_score", review.reference_date)


MOMENTUM_PLUS = (
    MomentumPlus(index_id="DWAMLV", name="Dorsey Wright Momentum Plus Low Volatility", factor="low_volatility"),
    MomentumPlus(index_id="DWAMY", name="Dorsey Wright Momentum Plus Dividend Yield", factor="indicated_yield"),
    MomentumPlus(index_id="DWAMV", name="Dorsey Wright Momentum Plus Value", factor="value"),
)
