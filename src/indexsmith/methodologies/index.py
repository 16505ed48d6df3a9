"""What every index has: a name, a base, symbols, dated changes of rules, and how it is kept between reviews."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

from indexsmith.core.findings import Finding
from indexsmith.engine.history import Basis, Decision, History, ProForma
from indexsmith.engine.holdings import SPIN_OFF_DAYS, Holding, Maintenance, daily_holdings, review_pro_forma
from indexsmith.engine.levels import BASE_LEVEL, Variant, standard_variants
from indexsmith.engine.valuation import Flows
from indexsmith.market.actions import BANKRUPT_PRICE
from indexsmith.market.market import Market
from indexsmith.methodologies.parameters import parameters_of


@dataclass(frozen=True)
class RuleChange:
    """Parameters that apply from a date."""

    start: dt.date
    parameters: tuple[tuple[str, Any], ...]
    """As the settings name them."""
    fields: tuple[tuple[str, Any], ...] = field(repr=False)
    """The index's fields that this change and the earlier ones have altered."""


@dataclass(frozen=True)
class Departure:
    """A fitted value of a parameter, and the sentence of the basis note that says how it departs."""

    note: str
    parameter: str
    value: Any


@dataclass(frozen=True, kw_only=True)
class Index:
    """An index without reviews of its own: it holds what the `holdings` table says."""

    index_id: str
    """The id by which the index is asked for and published."""
    name: str = ""
    """The name that pages and notices show."""
    base_date: dt.date | None = None
    """The day on which the level is `base_value`, which by default is the close before the first effective date."""
    base_value: float = BASE_LEVEL
    """The level on the base date."""
    spin_off_days: int = SPIN_OFF_DAYS
    """A company spun off without a price is held until it has traded on so many days."""
    bankruptcy_price: float = BANKRUPT_PRICE
    """The exit price of a bankrupt security that has stopped trading, if its action gives none."""
    symbol_suffixes: tuple[tuple[str, str], ...] = (("price", ""),)
    """What follows the id in each published symbol, any other variant being called `<index_id>.<variant>`."""
    changes: tuple[RuleChange, ...] = ()
    """Parameters that apply from a date, in date order, in place of those that the index starts with."""
    _based_on: str | None = field(default=None, compare=False, repr=False)
    """The id of the index that it was first derived from."""
    _given: frozenset[str] = field(default=frozenset(), compare=False, repr=False)
    """The parameters that were set along the way."""
    _departures: tuple[Departure, ...] = ()

    family: ClassVar[str] = "supplied"
    """Siblings share a Dagster asset group of this name."""
    reads: ClassVar[tuple[str, ...]] = ()
    """The input tables that it looks at, beside those that any holdings are valued from."""
    holds_securities: ClassVar[bool] = True
    """False for an index that only counts something of its parent's, such as dividend points."""
    every_weekday: ClassVar[bool] = False
    """Whether it has a level on a weekday on which the exchange is shut."""
    disseminated_from: ClassVar[dt.time] = dt.time(9, 30, 1)
    """The time of day, in New York, of its first intraday level."""

    def __post_init__(self) -> None:
        if self.base_value <= 0 or self.spin_off_days < 1:
            raise ValueError("base_value must be above 0, and spin_off_days at least 1")

    def on(self, date: dt.date) -> Self:
        """Return the index with the parameters that are in force on a day."""
        in_force = bisect_right(self.changes, date, key=lambda change: change.start)
        return self._changed_versions[in_force - 1] if in_force else self

    def versions(self) -> list[Self]:
        """Return the index as it is at first, and after each of its changes."""
        return [self, *self._changed_versions]

    @cached_property
    def _changed_versions(self) -> list[Self]:
        """Return the index as it is after each of its dated changes."""
        return [replace(self, **dict(change.fields)) for change in self.changes]

    def rules_by(self, date: dt.date) -> Self:
        """Return the index without the dated changes that start after a day."""
        if not self.changes:
            return self
        return replace(self, changes=tuple(change for change in self.changes if change.start <= date))

    def departures(self) -> list[str]:
        """Return a sentence for each fitted value in force that departs from the published methodology."""
        values = parameters_of(self) if self._departures else {}
        return [each.note for each in self._departures if values[each.parameter] == each.value]

    def symbol(self, variant: str) -> str:
        """Return the symbol under which a variant is published."""
        return self.index_id + dict(self.symbol_suffixes).get(variant, f".{variant}")

    def parent_ids(self) -> tuple[str, ...]:
        """Return the ids of the indexes that this one is worked out from. Only a `ChildIndex` has any."""
        return ()

    def given(self, parents: Mapping[str, History]) -> Self:
        """Return the index, able to look at these histories of its parents."""
        return self

    def lacks(self, market: Market) -> list[str]:
        """Return the tables that the index needs and the market does not have."""
        return ["holdings"]

    def maintenance(self) -> Maintenance:
        """Return the rules by which the index's basket is kept between reviews."""
        return Maintenance(self.index_id, spin_off_days=self.spin_off_days, bankruptcy_price=self.bankruptcy_price)

    def holdings(self, market: Market, decisions: Sequence[Decision]) -> list[Holding]:
        """Return what the index holds each day, given what its reviews decided."""
        return daily_holdings(market, [(each.basket, each.maintenance) for each in decisions if each.basket])

    def followed(self, market: Market, decisions: Sequence[Decision]) -> list[Decision]:
        """Return the changes to a parent's basket that it takes on."""
        return []

    def waiting(self, market: Market, decisions: Sequence[Decision], after: int = 0) -> list[ProForma]:
        """Return the pro forma holdings of the reviews that take effect after a row."""
        return [
            ProForma(each.review, [review_pro_forma(market, each.basket, each.maintenance)])
            for each in decisions
            if each.review and each.basket and each.basket.effective > after
        ]

    def variants(self, market: Market, flows: Flows, first_level: float) -> tuple[dict[str, Variant], list[Finding]]:
        """Return the levels of each variant, with a finding for any that cannot be calculated."""
        return standard_variants(flows, first_level), []

    def variant_basis(self, variant: str, of_holdings: Basis) -> Basis:
        """Return the basis of one variant, given that of the holdings."""
        return of_holdings


def is_as_published(index: Index, published: Index) -> bool:
    """Return whether an index is the published one, with every parameter as its document has it."""
    ours, theirs = parameters_of(index), parameters_of(published)
    return index.index_id == published.index_id and all(ours.get(name) == theirs[name] for name in theirs)
