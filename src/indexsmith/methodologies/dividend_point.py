"""The Dividend Point index, and a stand-in for its parent, the Dividend Accelerator."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from indexsmith.core.errors import MissingInputError
from indexsmith.core.findings import Finding
from indexsmith.engine.history import SUPPLIED, Basis, History
from indexsmith.engine.holdings import Maintenance
from indexsmith.engine.levels import dividend_points
from indexsmith.market.market import Market
from indexsmith.methodologies.base import Index, Methodology, lacking
from indexsmith.methodologies.stand_ins import StandIns
from indexsmith.rules import screens
from indexsmith.rules.dividends import DividendHistory
from indexsmith.rules.review_calendar import Review, ReviewCalendar, dividend_reset
from indexsmith.rules.scores import Metric, Scoring, blended, dividend_yield, measured, net_income_record
from indexsmith.rules.sheet import Candidates, Screen, Sheet
from indexsmith.rules.weighting import best, in_proportion


@dataclass(frozen=True, kw_only=True)
class DividendAccelerator(Methodology):
    """The longest runs of dividend rises, weighted equally."""

    calendar: ReviewCalendar = ReviewCalendar(months=(1, 4, 7, 10), reference="month_end", selecting_months=(4,))
    universe: str = "NQUSBLM"
    security_types: tuple[screens.SecurityType, ...] = ("common",)
    trade_days: int = 4
    liquidity_months: int = 3
    min_dollar_volume: float = 5_000_000
    income_periods: int = 10
    min_income_periods: int = 3
    min_streak: int = 5
    longest_streak: int = 10
    dividend_growth: float = 1.001
    count: int = 75
    ranked_by: tuple[Metric, ...] = ()
    """If given, it selects by the mean percentile of these and the streak."""
    rank_ratio: float | None = None
    """If given, weights fall evenly by steadiness of income, and the steadiest gets so many times the least's."""
    scoring: Scoring = Scoring()

    family: ClassVar[str] = "dividend_accelerator"
    reads: ClassVar[tuple[str, ...]] = (*Methodology.reads, "fundamentals")

    def lacks(self, market: Market) -> list[str]:
        return lacking(market, "corporate_actions", "fundamentals", universe=self.universe)

    def maintenance(self) -> Maintenance:
        return replace(super().maintenance(), specials_through_divisor=True)

    def eligibility(self, market: Market, review: Review) -> Sheet:
        reference = review.reference_date
        members = market.members(self.universe, reference)
        tests = (
            screens.of_type(market, members, reference, self.security_types),
            *screens.selectable(market, members, reference, self.trade_days),
        )
        window = market.axes.window(reference, months=self.liquidity_months)
        return screens.liquid_once_per_issuer(market, Sheet(members, screens=tests), window, self.min_dollar_volume)

    def scores(self, market: Market, review: Review, eligible: Candidates) -> Sheet:
        securities, reference = eligible.securities, review.reference_date
        periods, mean, _ = net_income_record(market, securities, reference, self.income_periods)
        streak = DividendHistory.of(market).streak(securities, reference, self.longest_streak, self.dividend_growth)
        tests = (
            Screen(
                "net_income_periods", f"at least {self.min_income_periods}", periods, periods >= self.min_income_periods
            ),
            Screen("mean_net_income", "above 0", mean, mean > 0),
            dividend_yield(market, securities, reference, self.scoring).screen(),
            Screen("streak_years", f"at least {self.min_streak}", streak, streak >= self.min_streak),
        )
        return Sheet(securities, streak.astype(float), tests)

    def selection(self, market: Market, review: Review, scored: Candidates) -> Sheet:
        if self.ranked_by:
            metrics = measured(self.ranked_by, market, scored.securities, review.reference_date, self.scoring)
            blend = blended({"streak_years": scored.values, **metrics})
            return replace(best(scored, self.count, blend.values), figures=blend.parts)
        _, mean, deviation = net_income_record(market, scored.securities, review.reference_date, self.income_periods)
        sheet = best(scored, self.count, scored.values, -deviation / mean)
        return replace(sheet, figures={"net_income_variation": deviation / mean})

    def weights(self, market: Market, review: Review, selected: Candidates) -> Sheet:
        if not self.rank_ratio:
            return in_proportion(selected, np.ones(len(selected.securities)), self.caps)
        steadiness = measured(["income_steadiness"], market, selected.securities, review.reference_date, self.scoring)
        return in_proportion(selected, blended(steadiness).values, self.caps, rank_ratio=self.rank_ratio)

    def basis(self, market: Market, review: Review) -> Basis:
        return Basis("stand_in", "The selection and weighting rules are a stand-in for the Dividend Accelerator's own.")


@dataclass(frozen=True, kw_only=True)
class DividendPoint(Index):
    """The parent's ordinary dividends in index points, added up from one December expiry to the next."""

    parent: str = "NQVDIV"
    correction_months: int = 6
    """Published levels older than this are not restated."""
    symbol_suffixes: tuple[tuple[str, str], ...] = (("dividend_points", ""),)
    _histories: Mapping[str, History] = field(default_factory=dict, compare=False, repr=False)

    family: ClassVar[str] = "dividend_point"
    holds_securities: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.base_value != Index.base_value or self.maintenance() != Maintenance(self.index_id):
            raise ValueError("it counts its parent's points, so set that parameter on the parent instead")

    def parent_ids(self) -> tuple[str, ...]:
        return (self.parent,)

    def given(self, parents: Mapping[str, History]) -> Self:
        return replace(self, _histories=parents)

    def lacks(self, market: Market) -> list[str]:
        return []

    def history(self, market: Market) -> History:
        parent = self._histories[self.parent]
        decisions = [
            replace(each, basis=self._basis(market, each.basis), weights=None)
            for each in parent.decisions
            if each.basket
        ]
        if parent.flows is None:
            return History(decisions)
        if parent.divisors is None:
            raise MissingInputError(
                f"{self.index_id} needs prices as traded: {self.parent} holds fully adjusted closes"
            )
        axes = market.axes
        years = range(market.first_date.year, market.last_date.year + 2)
        last_days = [axes.row(dividend_reset(axes.calendar, year)) for year in years]
        restarts = np.isin(np.arange(parent.flows.first, axes.next_open + 1) - 1, last_days)
        points = dividend_points(parent.flows, parent.divisors, restarts)
        history = History(decisions, flows=parent.flows, variants={"dividend_points": points})
        if restarts[0]:
            return history
        began, until = (
            axes.date(parent.flows.first - 1),
            axes.date(min(row for row in last_days if row >= parent.flows.first)),
        )
        message = f"its first total, from {began} to the reset after {until}, covers only part of a dividend year"
        note = Finding("partial_year", message, date=began, index_id=self.index_id, severity="info")
        return replace(history, findings=(note,), partial_until=until)

    def _basis(self, market: Market, of_parent: Basis) -> Basis:
        if of_parent != SUPPLIED:
            caveats = StandIns.of(market).handed_down([of_parent.note])
            return Basis("stand_in", f"Its parent, {self.parent}, is a stand-in.").but(caveats)
        if self != DIVIDEND_POINT:
            return Basis("stand_in", "The parent's holdings were supplied, but this is not the published index.")
        if not self._histories[self.parent].baskets[0].divisor:
            return Basis(
                "stand_in", "The parent's holdings were supplied without a divisor, so the points are on another scale."
            )
        return Basis("as_published", "The parent's holdings were supplied.")


DIVIDEND_ACCELERATOR = DividendAccelerator(index_id="NQVDIV", name="Dividend Accelerator")
DIVIDEND_POINT = DividendPoint(index_id="NQVDIVDVP", name="Dividend Accelerator Dividend Point")
