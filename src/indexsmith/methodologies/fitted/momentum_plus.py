"""The fitted stand-in of Momentum Plus: leaders by their buy signals, and weights by rank."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from indexsmith.core.arrays import Floats, Ints
from indexsmith.engine.history import Basis
from indexsmith.market.market import Market
from indexsmith.methodologies.fitted.shared_rules import with_value_by_yield, with_weights_by_rank
from indexsmith.methodologies.momentum_plus import MomentumPlus
from indexsmith.rules import point_and_figure as pnf
from indexsmith.rules.fields.vendor import VendorScore
from indexsmith.rules.review_calendar import Review
from indexsmith.rules.rule import Context, Rule, replace_parts
from indexsmith.rules.screens import Top
from indexsmith.rules.sheet import Screen, Sheet


@dataclass(frozen=True)
class BuySignals:
    """The parameters of a stand-in for the momentum screen: charts against a fund that tracks the market."""

    signal_benchmark: str | None = None
    """If given, a security leads while it is on a buy signal and in Xs against this fund."""
    signal_box: float = 0.065
    """The box size of those charts."""
    signal_reversal: int = 3
    """A column of those charts reverses after so many boxes."""
    signal_grids: int = 5
    """Where the vendor's boxes lie is not known, so this many evenly offset grids are drawn, and most must agree."""
    signal_leader_share: float = 0.25
    """This share of the best ranked returns lead too, whatever their charts say."""

    def __post_init__(self) -> None:
        if self.signal_box < 0.001 or self.signal_reversal < 1 or not 1 <= self.signal_grids <= 15:
            raise ValueError(
                "signal_box must be at least 0.001, signal_reversal at least 1, and signal_grids from 1 to 15"
            )

    def has_benchmark(self, market: Market, day: dt.date) -> bool:
        """Return whether the benchmark has had a price by a day."""
        column = market.axes.columns([self.signal_benchmark])[0] if self.signal_benchmark else -1
        return bool(column >= 0 and market.first_trade[column] <= market.axes.row(day))

    def grids_agreeing(self, market: Market, universe: str, securities: Ints, day: dt.date) -> Ints:
        """Return on how many of the grids each security is on a buy signal and in Xs."""
        charted, agreeing = market.cached((self, universe), lambda: self._draw(market, universe))
        return agreeing[market.axes.row(day), charted.searchsorted(securities)]

    def _draw(self, market: Market, universe: str) -> tuple[Ints, Ints]:
        """Draw the charts of all that were ever in a universe. Return those, and each one's agreeing grids by day."""
        charted, benchmark = market.ever_members(universe), market.axes.columns([self.signal_benchmark or ""])
        offsets = (1 + self.signal_box) ** (np.arange(self.signal_grids) / self.signal_grids)

        def readings(days: slice) -> Floats:
            """Return each security's strength against the benchmark on these days, once for each grid."""
            strength = 100 * market.adjusted[days].take(charted, axis=1) / market.adjusted[days, benchmark]
            return np.hstack([strength * each for each in offsets])

        charts = pnf.draw(readings, market.axes.last + 1, self.signal_box, self.signal_reversal)
        is_strong = (charts.signal == pnf.BUY) & (charts.column == pnf.XS)
        return charted, is_strong.reshape(len(is_strong), len(offsets), -1).sum(axis=1, dtype=np.int8)


@dataclass(frozen=True, kw_only=True)
class FittedMomentumPlus(MomentumPlus):
    """Momentum Plus, with the parameters that were fitted to the funds that track it."""

    rank_ratio: float | None = None
    """If given, weights fall evenly by rank, and the best gets so many times the worst's."""
    signals: BuySignals = BuySignals()

    def fitted_rules(self, rules: list[Rule]) -> list[Rule]:
        """Return the rules with leaders by buy signals, value by yield and weights by rank, each if it is set."""
        if self.signals.signal_benchmark:
            rules = replace_parts(
                rules, Top, lambda top: LeadersBySignal(self.universe, self.signals, self.momentum(), top)
            )
        return with_weights_by_rank(with_value_by_yield(rules, self.scoring), self.rank_ratio)

    def basis(self, market: Market, review: Review) -> Basis:
        plain, benchmark = super().basis(market, review), self.signals.signal_benchmark
        day = review.as_selected().reference_date
        if not benchmark or self.momentum().is_supplied(market, day):
            return plain
        if not self.signals.has_benchmark(market, day):
            return plain.with_caveats([f"Buy signals are not used, because {benchmark} has no prices."])
        share = self.signals.signal_leader_share
        leaders = f"Buy signals against {benchmark}, and the best {share:.0%} by ranked returns"
        return Basis("stand_in", f"{leaders}, stand in for Dorsey Wright's momentum screen.")


@dataclass(frozen=True)
class LeadersBySignal(Rule):
    """Keep those that most of the grids show as strong, and the very best by momentum whatever their charts say."""

    universe: str
    signals: BuySignals
    momentum: VendorScore
    otherwise: Top
    """The rule that applies if the vendor's scores are supplied, or the benchmark has no prices yet."""

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        market, day, candidates = context.market, context.day, sheet.securities[sheet.passed]
        if self.momentum.is_supplied(market, day) or not self.signals.has_benchmark(market, day):
            return self.otherwise.apply(context, sheet)
        momentum = self.momentum.at(market, candidates, day)
        top = Top(self.momentum, self.signals.signal_leader_share, self.otherwise.name)
        leading = top.test(context, candidates, momentum)[-1]
        agreeing = self.signals.grids_agreeing(market, self.universe, candidates, day)
        most = self.signals.signal_grids // 2 + 1
        rule = f"at least {most}, or a momentum rank of {leading.rule}"
        strong = Screen("charts_on_buy_in_xs", rule, agreeing, (agreeing >= most) | leading.passed)
        return sheet.then([strong], {**momentum.parts, leading.name: leading.values})
