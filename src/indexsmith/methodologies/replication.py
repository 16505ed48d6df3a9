"""The holdings of an index that copies another's shares, from each choice of parent until the next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from indexsmith.engine.history import Basis, Decision, History, ProForma
from indexsmith.engine.holdings import Holding, Maintenance, review_pro_forma, supplied_pro_forma
from indexsmith.market.market import NEVER, Market
from indexsmith.market.supplied import Basket
from indexsmith.rules.review_calendar import Review


@dataclass(frozen=True)
class _Choice:
    """One choice of parent: made at the close of row `chosen`, and held from `start` until `stop`."""

    review: Review
    basis: Basis
    parent: str
    chosen: int
    start: int
    stop: int


@dataclass(frozen=True)
class _ParentChange:
    """A new basket of the parent, from one of its reviews or from its supplied holdings."""

    review: Review
    basket: Basket
    maintenance: Maintenance

    def pro_forma(self, market: Market) -> Holding:
        """Return the basket on each day from when it is known until it takes effect."""
        if self.basket.reference is None:
            return supplied_pro_forma(market, self.basket, market.axes.row(self.review.announcement_date))
        return review_pro_forma(market, self.basket, self.maintenance)


class Replication:
    """What an index holds, and is about to hold, given the parents that its reviews chose."""

    def __init__(
        self,
        market: Market,
        index_id: str,
        parents: Mapping[str, History],
        decisions: Sequence[Decision],
        notice_days: int,
    ) -> None:
        self._market, self._index_id, self._parents, self._notice_days = market, index_id, parents, notice_days
        self._choices: list[_Choice] = []
        stop = NEVER
        for each in reversed(decisions):
            if each.review and each.follows and each.basket:
                chosen, start = market.axes.row(each.review.reference_date), each.basket.effective
                self._choices.insert(0, _Choice(each.review, each.basis, each.follows, chosen, start, stop))
                stop = start

    def holdings(self) -> list[Holding]:
        """Return the chosen parents' holdings, each for the days on which it is followed."""
        return [
            holding
            for choice in self._choices
            for holding in self._copied(self._parents[choice.parent].holdings, choice, choice.start, choice.stop)
        ]

    def followed(self) -> list[Decision]:
        """Return the new baskets of the chosen parents that the index takes on, as decisions."""
        return [
            Decision(
                change.review,
                on_stand_in_parents([choice.parent]) if change.basket.stand_in else choice.basis,
                change.basket,
                change.maintenance,
                follows=choice.parent,
            )
            for choice in self._choices
            for change in self._parent_changes(choice.parent, choice.start, choice.stop)
        ]

    def pro_formas(self, after: int) -> list[ProForma]:
        """Return the pro forma holdings of each switch of parent, and each change of the parent, after a row."""
        pro_formas = []
        for choice in self._choices:
            if choice.start > after:
                pro_formas.append(ProForma(choice.review, self._before_switch(choice)))
            for change in self._parent_changes(choice.parent, max(choice.start, after), choice.stop):
                coming = self._copied([change.pro_forma(self._market)], choice, 0, choice.stop)
                pro_formas.append(ProForma(change.review, coming))
        return pro_formas

    def _before_switch(self, choice: _Choice) -> list[Holding]:
        """Return what the parent holds, or is known to be about to hold, on each day until it is taken over."""
        held = self._parents[choice.parent].holdings
        start, stop = choice.chosen, min(choice.start, self._market.axes.next_open)
        if not (changes := self._parent_changes(choice.parent, start, choice.start + 1)):
            return self._copied(held, choice, start, stop)
        coming = changes[-1].pro_forma(self._market)
        return [
            *self._copied(held, choice, start, coming.start),
            *self._copied([coming], choice, start, stop),
            *self._copied(held, choice, coming.stop, stop),
        ]

    def _parent_changes(self, parent: str, after: int, before: int) -> list[_ParentChange]:
        """Return a parent's new baskets that take effect between two rows. A supplied one gets the child's notice."""
        axes, history, changes = self._market.axes, self._parents[parent], []
        own = history.followed if any(each.follows for each in history.decisions) else history.decisions
        decided = [(each.review, each.basket, each.maintenance) for each in own]
        decided += [(None, basket, Maintenance(parent)) for basket in self._market.supplied_later.get(parent, ())]
        for review, basket, maintenance in decided:
            if not (basket and after < basket.effective < before):
                continue
            announced = max(basket.effective - max(self._notice_days, 1), 0)
            if review is None and announced <= axes.last:
                review = Review(axes.date(announced), axes.date(announced), axes.date(basket.effective))
            if review:
                changes.append(_ParentChange(review, basket, maintenance))
        return changes

    def _copied(self, holdings: Sequence[Holding], choice: _Choice, start: int, stop: int) -> list[Holding]:
        """Return a parent's holdings over some rows, less the child's own removals and what those would spin off."""
        removals, chosen = self._market.exits(self._index_id, general=False), choice.chosen
        kept: list[Holding] = []
        for holding in (each for each in holdings if each.stop > chosen and each.start < stop):
            source = holding.spun_off_by
            if source is None or holding.start <= chosen or any(each.shares_of(source, holding.start) for each in kept):
                kept.append(replace(holding, chosen=max(holding.chosen, chosen)).after_exits(removals))
        return [each.during(start, stop) for each in kept if max(each.start, start) < min(each.stop, stop)]


def on_stand_in_parents(parents: Sequence[str]) -> Basis:
    """Return the basis of an index that rests on these parents, which are stand-ins."""
    return Basis("stand_in", f"These parents are stand-ins: {', '.join(parents)}.")
