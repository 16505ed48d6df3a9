"""Factor Dog: each January, take over the shares of last year's worst factor index, and follow it for a year."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import dropwhile
from typing import ClassVar

import numpy as np

from indexsmith.core.arrays import Floats, Ints, Texts
from indexsmith.core.trading_days import month_end_before
from indexsmith.engine.history import SUPPLIED, Basis, Decision, History, ProForma
from indexsmith.engine.holdings import Maintenance
from indexsmith.market.market import Market
from indexsmith.methodologies.child import ChildIndex
from indexsmith.methodologies.factor_family import FACTOR_FAMILY
from indexsmith.methodologies.index import is_as_published
from indexsmith.methodologies.replication import Replication, on_stand_in_parents
from indexsmith.methodologies.rule_based import RuleBased
from indexsmith.methodologies.stand_ins import StandIns
from indexsmith.rules.capping import Caps
from indexsmith.rules.fields.base import AbsoluteField, Measurement
from indexsmith.rules.review_calendar import Review, ReviewCalendar
from indexsmith.rules.rule import Context, Rule
from indexsmith.rules.scores import Score
from indexsmith.rules.selection import Best
from indexsmith.rules.sheet import Screen, Sheet
from indexsmith.rules.weighting import Equally


@dataclass(frozen=True, kw_only=True)
class Dog(ChildIndex, RuleBased):
    """The Dog's methodology. Its reviews choose among its parents, and not among securities."""

    calendar: ReviewCalendar = ReviewCalendar(months=(1,), effective_day=6, reference="month_end", notice_days=4)
    parents: tuple[str, ...] = tuple(parent.index_id for parent in FACTOR_FAMILY)
    """The indexes that it chooses among, of which the first wins a tie."""
    return_months: int = 12
    """The parents' returns are compared over so many months."""
    warm_up_months: int = 0

    family: ClassVar[str] = "dog"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.parents or self.return_months < 1:
            raise ValueError("parents must name at least one index, and return_months must be at least 1")
        if self.count is not None or self.caps != Caps() or self.maintenance() != Maintenance(self.index_id):
            raise ValueError(
                "a Dog holds exactly its parent's shares, so set a count or a cap on the parents instead, "
                "and spin_off_days and bankruptcy_price too"
            )

    def rules(self) -> list[Rule]:
        returns = self._returns()
        return [
            # Index calculation: the formulas are in `engine/levels.py`, and the base date and symbols in `DOG`.
            # Eligibility: the six Factor Family indexes. Their own rules limit the types of security.
            _Parents(self.parents, returns),
            # The one with the lowest total return over the calendar year.
            Score(returns),
            Best(1, lowest=True, tie_break=_PlaceInList(self.parents, returns.ids)),
            # Evaluation: on `calendar`, for the sixth business day of January. The chosen parent has all the weight,
            # and `history` replicates it.
            Equally(),
        ]

    def history(self, market: Market, decisions: Sequence[Decision]) -> History:
        """Return the chosen parent's shares on each day.

        So the parent's own evaluations, removals, corporate actions and rebalancing are the Dog's too.
        """
        replication = self._replication(market, decisions)
        return History(decisions, replication.holdings(), replication.followed())

    def waiting(self, market: Market, decisions: Sequence[Decision], after: int = 0) -> list[ProForma]:
        return self._replication(market, decisions).pro_formas(after)

    def named_parents(self) -> tuple[str, ...]:
        return self.parents

    def subjects(self, market: Market) -> Texts:
        """Return the ids of the parents, which the numbers on its sheets stand for.

        A dated change can name other parents, so they are numbered in the order in which their histories were given.
        """
        return np.array(list(self._parents or self.parent_ids()), dtype=object)

    def reviews(self, market: Market) -> list[Review]:
        """Return the Dog's reviews, from the first for which every parent has a level at both ends of the year."""

        def is_too_early(review: Review) -> bool:
            """Return whether a parent lacks a level at either end of the year that a review compares."""
            in_force = self.on(review.effective_date)
            return not (in_force._returns().gross_levels(market, in_force.parents, review.reference_date) > 0).all()

        return list(dropwhile(is_too_early, super().reviews(market)))

    def basis(self, market: Market, review: Review) -> Basis:
        """Return the basis that follows from the parents', from the start of the year compared until the switch."""
        first = market.axes.row(month_end_before(review.reference_date, self.return_months))
        last = market.axes.row(review.effective_date)
        bases = {
            parent: {history.basis_on(first), *(basis for row, basis in history.bases if first < row <= last)}
            for parent, history in self._parents.items()
            if parent in self.parents
        }
        if stand_ins := [parent for parent in self.parents if bases[parent] != {SUPPLIED}]:
            notes = (basis.note for each in bases.values() for basis in each)
            return on_stand_in_parents(stand_ins).with_caveats(StandIns.of(market).inherited_caveats(notes))
        if not is_as_published(self, DOG):
            return Basis("stand_in", "The parents' holdings were supplied, but this is not the published index.")
        return Basis("as_published", "The holdings of all six parents were supplied.")

    def _returns(self) -> "_ParentReturn":
        """Return the field that measures each parent's gross return."""
        return _ParentReturn(tuple(self._parents or self.parent_ids()), self._parents, self.return_months)

    def _replication(self, market: Market, decisions: Sequence[Decision]) -> Replication:
        """Return the replication of the parents that these decisions chose."""
        return Replication(market, self.index_id, self._parents, decisions, self.calendar.notice_days)


@dataclass(frozen=True, eq=False)
class _ParentReturn(AbsoluteField):
    """A parent's gross return since the month-end that lies so many months back."""

    ids: tuple[str, ...]
    """The parent that each number on a sheet stands for."""
    histories: Mapping[str, History]
    months: int

    reads = ()

    def gross_levels(self, market: Market, parents: Sequence[str], day: dt.date) -> Floats:
        """Return each parent's level at the earlier month-end, and on the day. It is NaN before the parent starts."""
        rows = market.axes.row(month_end_before(day, self.months)), market.axes.row(day)
        return np.array([[self.histories[parent].level("gross", row) for parent in parents] for row in rows], float)

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        before, after = self.gross_levels(market, [self.ids[each] for each in securities], day)
        parts = {"gross_level_before": before, "gross_level": after, "gross_return": after / before - 1}
        return Measurement("gross_return", parts["gross_return"], needs=None, parts=parts)


@dataclass(frozen=True)
class _Parents(Rule):
    """Start with these parents, and keep those that had a level when the year began."""

    parents: tuple[str, ...]
    returns: _ParentReturn

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        numbers = np.flatnonzero([each in self.parents for each in self.returns.ids])
        before, _ = self.returns.gross_levels(context.market, [self.returns.ids[each] for each in numbers], context.day)
        rule = f"a level {self.returns.months} months earlier"
        return Sheet(numbers, screens=(Screen("gross_level_before", rule, before, before > 0),))


@dataclass(frozen=True)
class _PlaceInList(AbsoluteField):
    """A parent's place in the list of parents."""

    parents: tuple[str, ...]
    ids: tuple[str, ...]

    reads = ()

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        return Measurement("place", np.array([self.parents.index(self.ids[each]) for each in securities], float))


DOG = Dog(
    index_id="NQDOG",
    name="Factor Dog",
    base_date=dt.date(2017, 5, 15),
    symbol_suffixes=(("price", ""), ("gross", "T"), ("net", "N")),
)
