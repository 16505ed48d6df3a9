"""A plain basket: a list or a universe, weighted equally or by market cap, and reset on a calendar."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from indexsmith.core.errors import SETTINGS_FILE, InputError, Problem, suggestion
from indexsmith.core.findings import Finding
from indexsmith.core.wording import first_few
from indexsmith.market.market import Market
from indexsmith.methodologies.rule_based import RuleBased
from indexsmith.methodologies.stand_ins import StandIns
from indexsmith.rules.candidates import AllPriced, Listed, Members
from indexsmith.rules.fields.prices import MeanVolume
from indexsmith.rules.fields.statements import MarketCap
from indexsmith.rules.review_calendar import Review, ReviewCalendar
from indexsmith.rules.rule import Context, Rule
from indexsmith.rules.scores import Score
from indexsmith.rules.scoring import Scoring
from indexsmith.rules.screens import BestPer, Selectable
from indexsmith.rules.selection import Best
from indexsmith.rules.sheet import Sheet
from indexsmith.rules.weighting import Equally, InProportion


@dataclass(frozen=True, kw_only=True)
class PlainBasket(RuleBased):
    """The methodology that the settings call "basket"."""

    weighting: Literal["equal", "market_cap"] = "equal"
    """How its securities are weighted."""
    securities: tuple[str, ...] | None = None
    """The ids of its securities."""
    universe: str | None = None
    """The universe that it holds, or with neither this nor `securities`, everything that has prices."""
    calendar: ReviewCalendar = ReviewCalendar(months=(3, 6, 9, 12))
    warm_up_months: int = 0
    trade_days: int = 4
    """A security must have traded on the reference date, or within so many days before."""
    liquidity_months: int = 3
    """An issuer's most traded security is told from the dollar volume of so many months."""
    scoring: Scoring = Scoring()

    family: ClassVar[str] = "baskets"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.securities == ():
            raise ValueError("securities is empty. List some, or leave it out to hold everything that has prices")
        if self.securities and self.universe:
            raise ValueError("give securities or a universe, not both")
        if self.count is not None and self.weighting == "equal":
            raise ValueError('count keeps the largest, so it needs weighting = "market_cap"')

    def rules(self) -> list[Rule]:
        candidates: Rule = AllPriced()
        if self.securities:
            candidates = Listed(self.securities)
        elif self.universe:
            candidates = Members(self.universe)
        if self.weighting == "equal":
            return [candidates, Selectable(self.trade_days), Equally(), InProportion(), self.caps]
        return [
            candidates,
            Selectable(self.trade_days),
            # Shares outstanding cover all of an issuer's classes, so a second class would count the issuer twice.
            BestPer(MeanVolume(months=self.liquidity_months, in_dollars=True), "issuer"),
            Score(MarketCap(self.scoring.statement_months)),
            _WarnOfMissingMarketCaps(self.index_id, one_by_one=bool(self.securities)),
            Best(self.count),
            InProportion(),
            self.caps,
        ]

    def lacks(self, market: Market) -> list[str]:
        """Return the tables that the basket needs and the market does not have.

        Refuse a listed id that has no prices.
        """
        if unknown := [each for each in self.securities or () if market.axes.columns([each])[0] < 0]:
            hints = [f" {suggestion(each, market.ids)}" if len(market.ids) <= 20 else "" for each in unknown]
            raise InputError(
                [
                    Problem(f"{self.index_id} lists a security that has no prices.{hint}", SETTINGS_FILE, value=each)
                    for each, hint in zip(unknown, hints, strict=True)
                ]
            )
        return super().lacks(market)

    def reviews(self, market: Market) -> list[Review]:
        """Return the basket's reviews. With no warm-up, the first is at the first close, so that no history is lost."""
        scheduled = [review for review in super().reviews(market) if review.reference_date > market.first_date]
        if self.warm_up_months:
            return scheduled
        return [Review(market.first_date, market.first_date, market.axes.date(1)), *scheduled]

    def caveats(self, market: Market, review: Review) -> list[str]:
        if self.securities or self.universe:
            return super().caveats(market, review)
        return StandIns.of(market).listings_caveat(review.reference_date)


@dataclass(frozen=True)
class _WarnOfMissingMarketCaps(Rule):
    """Warn of the securities that the rule before left out: of each that the settings list, or else of all at once."""

    index_id: str
    one_by_one: bool

    stage = "scores"

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        ids = tuple(context.market.ids[sheet.securities[np.isnan(sheet.numbers)]])
        why = f"left out of {self.index_id}: a market cap {sheet.screens[-1].rule}. Add that to fundamentals"
        if self.one_by_one or len(ids) <= 1:
            return sheet.adding(findings=[Finding("no_market_cap", f"{each} is {why}", each) for each in ids])
        return sheet.adding(findings=[Finding("no_market_cap", f"{first_few(ids)} are {why}", securities=ids)])
