"""The rules that start a review: each says which securities are looked at."""

import datetime as dt
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from indexsmith.market.market import Market
from indexsmith.rules.requirements import missing_universe
from indexsmith.rules.review_calendar import Review
from indexsmith.rules.rule import Context, Rule
from indexsmith.rules.sheet import Sheet

MembersOn = Literal["reference", "effective"]


@dataclass(frozen=True)
class Members(Rule):
    """Start with the members of a universe, as they are on the reference date or will be on the effective date."""

    universe: str
    """The name of the universe."""
    on: MembersOn = "reference"
    """The date of the review on which the members are read."""

    reads: ClassVar[tuple[str, ...]] = ("memberships",)

    def read_on(self, review: Review) -> dt.date:
        """Return the day on which a review reads the universe's members."""
        return review.effective_date if self.on == "effective" else review.as_selected().reference_date

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        return Sheet(context.market.members(self.universe, self.read_on(context.review)))

    def lacks(self, market: Market) -> list[str]:
        return missing_universe(market, self.universe)


@dataclass(frozen=True)
class Listed(Rule):
    """Start with a fixed list of securities."""

    security_ids: tuple[str, ...]

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        return Sheet(np.unique(context.market.axes.columns(self.security_ids)))


@dataclass(frozen=True)
class AllPriced(Rule):
    """Start with every security that has had a price."""

    reads = ("prices",)

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        return Sheet(np.flatnonzero(context.market.first_trade <= context.row))
