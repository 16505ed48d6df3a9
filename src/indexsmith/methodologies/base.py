"""What every index has, and the four stages that a methodology adds."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from indexsmith.core.arrays import Ints, Texts
from indexsmith.core.findings import Finding
from indexsmith.core.trading_days import add_months
from indexsmith.engine.history import Basis, Decision, History, Waiting
from indexsmith.engine.holdings import SPIN_OFF_DAYS, Holding, Maintenance, awaiting, hold
from indexsmith.engine.levels import BASE_LEVEL, Variant, standard_variants
from indexsmith.engine.valuation import Flows
from indexsmith.market.actions import BANKRUPT_PRICE
from indexsmith.market.market import Market
from indexsmith.methodologies.parameters import parameters_of
from indexsmith.methodologies.stand_ins import StandIns
from indexsmith.rules.review_calendar import Review, ReviewCalendar
from indexsmith.rules.sheet import Candidates, Sheet, SheetError
from indexsmith.rules.weighting import Caps, best, in_proportion


@dataclass(frozen=True)
class RuleChange:
    start: dt.date
    parameters: tuple[tuple[str, Any], ...]
    """As the settings name them."""
    fields: tuple[tuple[str, Any], ...] = field(repr=False)
    """The index's fields that this change and the earlier ones have altered."""


@dataclass(frozen=True)
class Departure:
    """A fitted value of a parameter, and the sentence that owns up to it."""

    note: str
    parameter: str
    value: Any


@dataclass(frozen=True, kw_only=True)
class Index:
    """An index without reviews of its own: it holds what the `holdings` table says."""

    index_id: str
    name: str = ""
    base_date: dt.date | None = None
    base_value: float = BASE_LEVEL
    spin_off_days: int = SPIN_OFF_DAYS
    """A company spun off without a price is held until it has traded on so many days."""
    bankruptcy_price: float = BANKRUPT_PRICE
    """For a bankrupt security that has stopped trading, if its action gives no price."""
    symbol_suffixes: tuple[tuple[str, str], ...] = (("price", ""),)
    """What follows the id in each published symbol. Other variants are called `<index_id>.<variant>`."""
    changes: tuple[RuleChange, ...] = ()
    """In date order. The other fields are the rules before the first."""
    _based_on: str | None = field(default=None, compare=False, repr=False)
    """The id of the index that it was first derived from."""
    _given: frozenset[str] = field(default=frozenset(), compare=False, repr=False)
    """The parameters that were set along the way."""
    _departures: tuple[Departure, ...] = ()

    family: ClassVar[str] = "supplied"
    """Siblings share a Dagster asset group of this name."""
    reads: ClassVar[tuple[str, ...]] = ()
    """The input tables that its reviews look at, for the asset graph."""
    holds_securities: ClassVar[bool] = True
    every_weekday: ClassVar[bool] = False
    disseminated_from: ClassVar[dt.time] = dt.time(9, 30, 1)

    def __post_init__(self) -> None:
        if self.base_value <= 0 or self.spin_off_days < 1:
            raise ValueError("base_value must be above 0, and spin_off_days at least 1")

    def on(self, date: dt.date) -> Self:
        """With the parameters in force on a day."""
        in_force = [each for each in self.changes if each.start <= date]
        return replace(self, **dict(in_force[-1].fields)) if in_force else self

    def rules_by(self, date: dt.date) -> Self:
        """Without the changes after a day, which bear on nothing that takes effect by then."""
        return (
            replace(self, changes=tuple(each for each in self.changes if each.start <= date)) if self.changes else self
        )

    def versions(self) -> list[Self]:
        return [self, *(self.on(each.start) for each in self.changes)]

    def departures(self) -> list[str]:
        """The notes of the fitted values that are in force."""
        values = parameters_of(self) if self._departures else {}
        return [each.note for each in self._departures if values[each.parameter] == each.value]

    def symbol(self, variant: str) -> str:
        return self.index_id + dict(self.symbol_suffixes).get(variant, f".{variant}")

    def parent_ids(self) -> tuple[str, ...]:
        return ()

    def given(self, parents: Mapping[str, History]) -> Self:
        """The same index, able to look at its parents."""
        return self

    def lacks(self, market: Market) -> list[str]:
        """The tables that it needs and the market does not have."""
        return ["holdings"]

    def maintenance(self) -> Maintenance:
        return Maintenance(self.index_id, spin_off_days=self.spin_off_days, bankruptcy_price=self.bankruptcy_price)

    def holdings(self, market: Market, decisions: Sequence[Decision]) -> list[Holding]:
        return hold(market, [(each.basket, each.maintenance) for each in decisions if each.basket])

    def followed(self, market: Market, decisions: Sequence[Decision]) -> list[Decision]:
        """The changes to a parent's basket that it takes on."""
        return []

    def waiting(self, market: Market, decisions: Sequence[Decision], after: int = 0) -> list[Waiting]:
        """The reviews that take effect after a row."""
        return [
            Waiting(each.review, [awaiting(market, each.basket, each.maintenance)])
            for each in decisions
            if each.review and each.basket and each.basket.effective > after
        ]

    def variants(self, market: Market, flows: Flows, first_level: float) -> tuple[dict[str, Variant], list[Finding]]:
        return standard_variants(flows, first_level), []

    def variant_basis(self, variant: str, of_holdings: Basis) -> Basis:
        return of_holdings


@dataclass(frozen=True, kw_only=True)
class Methodology(Index):
    """Parameters as fields, and the stages of a review as methods: eligibility → scores → selection → weights.

    Each stage returns a `Sheet` with its reasons, and is given those that came through the stage before.
    """

    calendar: ReviewCalendar
    count: int | None = None
    """The most that it holds. None: no limit."""
    caps: Caps = Caps()
    warm_up_months: int = 13
    """The prices needed before the first reference date."""

    family: ClassVar[str] = "custom"
    reads: ClassVar[tuple[str, ...]] = ("prices", "corporate_actions", "securities", "exclusions", "memberships")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.count is not None and self.count < 1:
            raise ValueError("count must be at least 1")

    def eligibility(self, market: Market, review: Review) -> Sheet:
        raise NotImplementedError(f"{type(self).__name__} must define eligibility")

    def scores(self, market: Market, review: Review, eligible: Candidates) -> Sheet:
        return Sheet(eligible.securities, np.ones(len(eligible.securities)), groups=eligible.groups)

    def selection(self, market: Market, review: Review, scored: Candidates) -> Sheet:
        if self.count is None:
            return Sheet(scored.securities, scored.values, groups=scored.groups)
        return best(scored, self.count)

    def weights(self, market: Market, review: Review, selected: Candidates) -> Sheet:
        if (unusable := ~(selected.values >= 0)).any():
            raise SheetError(
                f"the score of {self.subjects(market)[selected.securities[unusable][0]]} is "
                f"{selected.values[unusable][0]:g}, and weights in proportion to the scores need scores above 0. Leave "
                "it out with a screen, or define `weights`"
            )
        return in_proportion(selected, selected.values, self.caps)

    def basis(self, market: Market, review: Review) -> Basis:
        return Basis("custom", "A user's own index, which follows no published methodology.")

    def draws_on(self, review: Review) -> tuple[str, dt.date] | None:
        """The universe that a review selects from, and the day on which its members are read."""
        universe = getattr(self, "universe", None)
        return (universe.upper(), review.as_selected().reference_date) if isinstance(universe, str) else None

    def caveats(self, market: Market, review: Review) -> list[str]:
        """What makes a review a stand-in whatever its rules, in sentences for its basis note."""
        if not (drawn := self.draws_on(review)):
            return []
        by_rule = [f"Its universe, {drawn[0]}, is set by a rule."] if drawn[0] in market.by_rule else []
        return by_rule + StandIns.of(market).listings_caveat(review.as_selected().reference_date)

    def categories(self, market: Market, review: Review, securities: Ints) -> Texts:
        """Of securities that an override puts in."""
        return np.full(len(securities), None)

    def lacks(self, market: Market) -> list[str]:
        return []

    def reviews(self, market: Market) -> list[Review]:
        """Those whose reference date has prices."""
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

    def most_securities(self) -> int | None:
        """What the audits hold each review to."""
        return self.count

    def subjects(self, market: Market) -> Texts:
        """The ids that the numbers on its sheets stand for."""
        return market.ids

    def before_weights(self, market: Market, selections: Sequence[Candidates]) -> None:
        """A chance to do work for many reviews at once."""


def lacking(market: Market, *tables: str, universe: str | None = None) -> list[str]:
    lacks = [table for table in tables if market.tables[table].empty]
    if universe is not None and not len(market.ever_members(universe)):
        by_rule = universe.upper() in market.by_rule
        lacks.insert(
            0,
            f"fundamentals (shares_outstanding, for the rule of {universe})"
            if by_rule
            else f"memberships ({universe})",
        )
    return lacks
