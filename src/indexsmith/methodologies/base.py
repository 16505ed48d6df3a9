"""An index that holds reviews, and the four stages that each review goes through."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from indexsmith.core.arrays import Ints, Texts
from indexsmith.core.trading_days import add_months
from indexsmith.engine.history import CUSTOM, Basis
from indexsmith.market.market import Market
from indexsmith.methodologies.index import Index
from indexsmith.methodologies.stand_ins import StandIns
from indexsmith.rules.capping import Caps
from indexsmith.rules.review_calendar import Review, ReviewCalendar
from indexsmith.rules.rule import Context, apply_rules
from indexsmith.rules.selection import Best
from indexsmith.rules.sheet import Candidates, Sheet
from indexsmith.rules.weighting import InProportion


@dataclass(frozen=True, kw_only=True)
class Methodology(Index):
    """An index whose reviews go through four stages: eligibility → scores → selection → weights.

    Its fields are its parameters. Each stage is a method that is given those that came through the stage before, and
    returns a `Sheet` with its reasons. `RuleBased` makes all four from a list of rules, and is the easier start.
    """

    calendar: ReviewCalendar
    """When its reviews are held."""
    count: int | None = None
    """The most securities that it holds."""
    caps: Caps = Caps()
    """The limits on its weights."""
    warm_up_months: int = 13
    """The months of prices that are needed before the first reference date."""

    family: ClassVar[str] = "custom"
    reads: ClassVar[tuple[str, ...]] = ("prices", "corporate_actions", "securities", "exclusions", "memberships")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.count is not None and self.count < 1:
            raise ValueError("count must be at least 1")

    def eligibility(self, market: Market, review: Review) -> Sheet:
        """Return the securities that the review looks at, with the screens that they are put to."""
        raise NotImplementedError(f"{type(self).__name__} must define eligibility")

    def scores(self, market: Market, review: Review, eligible: Candidates) -> Sheet:
        """Return a score for each eligible security. By default, each has 1."""
        return Sheet(eligible.securities, np.ones(len(eligible.securities)), groups=eligible.groups)

    def selection(self, market: Market, review: Review, scored: Candidates) -> Sheet:
        """Return the scored securities, of which the selected pass. By default, those are the `count` highest."""
        return Best(self.count).apply(Context(market, review), scored.as_sheet())

    def weights(self, market: Market, review: Review, selected: Candidates) -> Sheet:
        """Return weights that sum to 1. By default, they are in proportion to the scores, under `caps`."""
        return apply_rules((InProportion(), self.caps), Context(market, review), selected.as_sheet())

    def before_weights(self, market: Market, selections: Sequence[Candidates]) -> None:
        """Do any work that is cheaper for many selections at once. It is given each one before that is weighted."""

    def reviews(self, market: Market) -> list[Review]:
        """Return the calendar's reviews, from the end of the warm-up to the last whose reference date has prices."""
        earliest, days = add_months(market.first_date, self.warm_up_months), market.axes.calendar
        years = range(earliest.year, market.last_date.year + 2)
        scheduled = market.cached(
            (repr(self.calendar), years), lambda: [each for year in years for each in self.calendar.reviews(days, year)]
        )
        return [
            review
            for review in scheduled
            if earliest <= review.reference_date <= market.last_date
            and review.as_selected().reference_date >= market.first_date
        ]

    def basis(self, market: Market, review: Review) -> Basis:
        """Return whether a review follows a published methodology, and what stands in for what if it does not."""
        return CUSTOM

    def caveats(self, market: Market, review: Review) -> list[str]:
        """Return what makes a review a stand-in whatever its rules, as sentences for its basis note."""
        if not (drawn := self.draws_on(review)):
            return []
        by_rule = [f"Its universe, {drawn[0]}, is set by a rule."] if drawn[0] in market.by_rule else []
        return by_rule + StandIns.of(market).listings_caveat(review.as_selected().reference_date)

    def draws_on(self, review: Review) -> tuple[str, dt.date] | None:
        """Return the universe that a review selects from, and the day on which its members are read."""
        universe = getattr(self, "universe", None)
        return (universe.upper(), review.as_selected().reference_date) if isinstance(universe, str) else None

    def categories(self, market: Market, review: Review, securities: Ints) -> Texts:
        """Return the category of each security that an override adds."""
        return np.full(len(securities), None)

    def lacks(self, market: Market) -> list[str]:
        return []

    def most_securities(self) -> int | None:
        """Return the most securities that a review may select. The audits hold each review to it."""
        return self.count

    def subjects(self, market: Market) -> Texts:
        """Return the id that each number on a sheet stands for. It is a security's, or for a Dog, a parent's."""
        return market.ids
