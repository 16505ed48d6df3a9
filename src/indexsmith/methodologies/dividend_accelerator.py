"""A stand-in for the Dividend Accelerator, the Dividend Point index's parent. Its own rules are not published."""

from dataclasses import dataclass, replace
from typing import ClassVar

from indexsmith.engine.history import Basis
from indexsmith.engine.holdings import Maintenance
from indexsmith.market.market import Market
from indexsmith.methodologies.rule_based import RuleBased
from indexsmith.rules.candidates import Members
from indexsmith.rules.fields.descriptions import SECURITY_TYPE, SecurityType
from indexsmith.rules.fields.dividends import DividendStreak
from indexsmith.rules.fields.prices import MeanVolume
from indexsmith.rules.fields.statements import NetIncomeStatistic
from indexsmith.rules.review_calendar import Review, ReviewCalendar
from indexsmith.rules.rule import Rule
from indexsmith.rules.scores import Score
from indexsmith.rules.scoring import Scoring
from indexsmith.rules.screens import AboveZero, BestPer, HasValue, InRange, OneOf, Selectable
from indexsmith.rules.selection import Best
from indexsmith.rules.weighting import Equally, InProportion


@dataclass(frozen=True, kw_only=True)
class DividendAccelerator(RuleBased):
    """The longest streaks of dividend rises, selected each April and weighted equally each quarter."""

    calendar: ReviewCalendar = ReviewCalendar(months=(1, 4, 7, 10), reference="month_end", selecting_months=(4,))
    universe: str = "NQUSBLM"
    """The universe that it selects from."""
    security_types: tuple[SecurityType, ...] = ("common",)
    """The types of security that are eligible."""
    trade_days: int = 4
    """A security must have traded on the reference date, or within so many days before."""
    liquidity_months: int = 3
    """Dollar volume is averaged over so many months."""
    min_dollar_volume: float = 5_000_000
    """The least mean daily dollar volume that is eligible."""
    income_periods: int = 10
    """Net income is judged over so many published periods."""
    min_income_periods: int = 3
    """How many of them must give it."""
    min_streak: int = 5
    """The fewest years of dividend rises in a row that are eligible."""
    longest_streak: int = 10
    """A streak is counted up to so many years."""
    dividend_growth: float = 1.001
    """A year is a rise if its median dividend is above so many times the year before's."""
    count: int = 75
    scoring: Scoring = Scoring()

    family: ClassVar[str] = "dividend_accelerator"

    def rules(self) -> list[Rule]:
        dollar_volume = MeanVolume(months=self.liquidity_months, in_dollars=True)
        streak = DividendStreak(self.longest_streak, self.dividend_growth)
        return [
            Members(self.universe),
            OneOf(SECURITY_TYPE, self.security_types),
            Selectable(self.trade_days),
            InRange(dollar_volume, min=self.min_dollar_volume),
            BestPer(dollar_volume, "issuer"),
            # Profitable payers, by the length of their streak.
            Score(streak),
            InRange(NetIncomeStatistic("net_income_periods", self.income_periods), min=self.min_income_periods),
            AboveZero(NetIncomeStatistic("mean_net_income", self.income_periods)),
            HasValue(self.scoring.factor("yield")),
            InRange(streak, min=self.min_streak),
            Best(self.count, tie_break=NetIncomeStatistic("net_income_variation", self.income_periods)),
            Equally(),
            InProportion(),
            self.caps,
        ]

    def maintenance(self) -> Maintenance:
        """Return how the basket is kept. A special dividend goes through the divisor, as its child's document says."""
        return replace(super().maintenance(), specials_through_divisor=True)

    def basis(self, market: Market, review: Review) -> Basis:
        return Basis("stand_in", "The selection and weighting rules are a stand-in for the Dividend Accelerator's own.")


DIVIDEND_ACCELERATOR = DividendAccelerator(index_id="NQVDIV", name="Dividend Accelerator")
