"""What an index holds each day: a basket followed through corporate actions until the next one replaces it.

Each day, in this order:

1. Actions multiply the shares by previous close ÷ opening price, so that none moves a weight.
2. A basket that takes effect replaces everything else.
3. Securities that leave are dropped, and not replaced.
4. A company spun off without a price is added at a value of zero, until its second day of trading closes (by default).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from indexsmith.core.arrays import Floats, Ints
from indexsmith.market.actions import BANKRUPT_PRICE, SPLITS, Exits
from indexsmith.market.market import NEVER, Market
from indexsmith.market.supplied import NOTIONAL, Basket

SPIN_OFF_DAYS = 2


@dataclass(frozen=True)
class Maintenance:
    """How an index is kept between reviews."""

    index_id: str
    specials_through_divisor: bool = False
    """Whether a special dividend changes the divisor, and not the security's index shares."""
    universe: str | None = None
    """A constituent is dropped on its first day outside it."""
    spin_off_days: int = SPIN_OFF_DAYS
    bankruptcy_price: float = BANKRUPT_PRICE

    def exits(self, market: Market) -> Exits:
        """Return the exits that apply to this index, with its own price for a bankrupt security that did not trade."""
        exits = market.exits(self.index_id)
        return replace(exits, price=np.where(exits.presumed, self.bankruptcy_price, exits.price))


@dataclass(frozen=True)
class ExitPrice:
    """The price at which a security leaves an index, in place of its last close."""

    row: int
    """The day whose close it replaces."""
    position: int
    """The security's place in its holding."""
    price: float
    presumed: bool
    """Whether it is the nominal price of a bankrupt security that did not trade."""


@dataclass(frozen=True)
class ConstituentChange:
    """A security coming or going without a corporate action of its own."""

    row: int
    security: int
    kind: str


@dataclass(frozen=True)
class Holding:
    """Distinct securities held over the rows from `start`. An index on a given day is the sum of its holdings."""

    start: int
    securities: Ints
    shares: Floats
    """Day × security; 0 once dropped."""
    chosen: int
    """Exits after this row drop a security, even if the holding has not begun."""
    exit_prices: tuple[ExitPrice, ...] = ()
    changes: tuple[ConstituentChange, ...] = ()
    spun_off_by: int | None = None
    first_valued: int = -1
    """A spun-off company is worth nothing before the close of this row."""

    @property
    def stop(self) -> int:
        """Return the row after the last that the holding covers."""
        return self.start + len(self.shares)

    def shares_of(self, security: int, row: int) -> float:
        """Return a security's index shares on a row, or 0 if it is not held then."""
        position = self.position(security)
        held = position is not None and self.start <= row < self.stop
        return float(self.shares[row - self.start, position]) if held else 0.0

    def position(self, security: int) -> int | None:
        """Return a security's place in `securities`, or None if it is not there."""
        found = int(self.securities.searchsorted(security))
        return found if found < len(self.securities) and self.securities[found] == security else None

    def during(self, start: int, stop: int) -> "Holding":
        """Return the part of the holding that lies in the rows from `start` to before `stop`."""
        start, stop = max(start, self.start), min(stop, self.stop)
        return replace(
            self,
            start=start,
            shares=self.shares[start - self.start : max(stop, start) - self.start],
            exit_prices=tuple(each for each in self.exit_prices if start <= each.row < stop),
            changes=tuple(each for each in self.changes if start <= each.row <= stop),
        )

    def after_exits(self, exits: Exits) -> "Holding":
        """Return the holding with each security dropped from its exit on, and with any exit prices noted."""
        shares, prices = None, list(self.exit_prices)
        for number in exits.between(self.chosen, self.stop):
            if (position := self.position(exits.security[number])) is None:
                continue
            row = int(exits.row[number])
            shares = self.shares.copy() if shares is None else shares
            shares[max(row - self.start, 0) :, position] = 0
            if row > self.start and not np.isnan(exits.price[number]):
                prices.append(ExitPrice(row - 1, position, float(exits.price[number]), bool(exits.presumed[number])))
        return self if shares is None else replace(self, shares=shares, exit_prices=tuple(prices))


def daily_holdings(market: Market, baskets: Sequence[tuple[Basket, Maintenance]]) -> list[Holding]:
    """Return what these baskets hold on each day, from the first one's effective date to the next open."""
    end = market.axes.next_open + 1
    baskets = [(basket, rules) for basket, rules in baskets if basket.effective < end]
    holdings: list[Holding] = []
    for (basket, rules), stop in zip(baskets, [*(later.effective for later, _ in baskets[1:]), end], strict=False):
        holding = (
            _through_actions(market, basket, stop, rules)
            .during(basket.effective, stop)
            .after_exits(rules.exits(market))
        )
        if rules.universe:
            holding = _within_universe(market, holding, rules.universe)
        holdings += _with_spin_offs(market, holding, rules)
    return holdings


def review_pro_forma(market: Market, basket: Basket, rules: Maintenance) -> Holding:
    """Return a review's basket on each day from its reference close until it takes effect."""
    stop = min(basket.effective, market.axes.next_open)
    holding = replace(_through_actions(market, basket, stop, rules).after_exits(rules.exits(market)), exit_prices=())
    if not rules.universe:
        return holding
    # Day by day: one that is back in the universe by the effective date joins after all.
    member = market.membership(rules.universe)[holding.start : stop].take(basket.securities, axis=1)
    return replace(holding, shares=holding.shares * member)


def supplied_pro_forma(market: Market, basket: Basket, start: int) -> Holding:
    """Return a supplied basket at each close from `start` until it takes effect.

    Its shares are given as at the effective open, so any splits in between are undone.
    """
    days = slice(start, min(basket.effective, market.axes.next_open))
    worth = market.close[days].take(basket.securities, axis=1) * market.fx.of(days, basket.securities)
    if basket.weights is not None:
        return Holding(start, basket.securities, np.nan_to_num(basket.weights * NOTIONAL / worth), basket.effective - 1)
    shares = np.where(np.isnan(worth), 0.0, basket.shares)
    coming = market.actions.iloc[slice(*market.actions["row"].searchsorted([start, basket.effective], "right"))]
    for split in coming[coming["type"].isin(SPLITS) & coming["column"].isin(basket.securities)].itertuples():
        factor = split.ratio if split.type == "split" else 1 + split.ratio
        shares[: split.row - start, basket.securities.searchsorted(split.column)] /= factor
    return Holding(start, basket.securities, shares, basket.effective - 1)


def adjustments_of(market: Market, securities: Ints, after: int, up_to: int) -> tuple[Ints, Ints]:
    """Return the positions in `market.adjustments` of these securities' actions over a span of rows.

    The second array has the place in `securities` of each one's security.
    """
    span = market.adjustments.between(after, up_to)
    places = np.full(len(market.ids), -1)
    places[securities] = np.arange(len(securities))
    position = places[market.adjustments.security[span]]
    ours = (position >= 0).nonzero()[0]
    return span.start + ours, position[ours]


def _through_actions(market: Market, basket: Basket, stop: int, rules: Maintenance) -> Holding:
    """Return a basket's shares on each day until `stop`, as corporate actions multiply them."""
    start = basket.effective if basket.reference is None else basket.reference
    events = market.adjustments
    record, position = adjustments_of(market, basket.securities, start, stop - 1)
    kept_value = events.previous[record] - (events.special[record] if rules.specials_through_divisor else 0)
    factor = kept_value / events.opening[record]
    shares = np.broadcast_to(basket.shares, (stop - start, len(basket.shares)))
    if (factor != 1).any():
        growth = np.ones(shares.shape)
        growth[events.row[record] - start, position] = factor
        shares = shares * growth.cumprod(axis=0)
    return Holding(start, basket.securities, shares, chosen=start - 1 if basket.reference is None else start)


def _within_universe(market: Market, holding: Holding, universe: str) -> Holding:
    """Return the holding with each security dropped from its first day outside a universe."""
    member = market.membership(universe)[holding.start : holding.stop].take(holding.securities, axis=1)
    changes = []
    for position in np.flatnonzero(~member.all(axis=0)):
        day = int(member[:, position].argmin())
        if holding.shares[day, position]:
            changes.append(ConstituentChange(holding.start + day, int(holding.securities[position]), "left_universe"))
    return replace(holding, shares=holding.shares * np.logical_and.accumulate(member), changes=tuple(changes))


def _with_spin_offs(market: Market, holding: Holding, rules: Maintenance) -> Iterator[Holding]:
    """Yield the holding, and then one for each company that is spun off from it without a price."""
    yield holding
    spins = market.spin_offs
    first = holding.start if holding.spun_off_by is None else holding.start + 1
    for number in range(*spins.row.searchsorted([first, holding.stop])):
        row, parent, company = int(spins.row[number]), int(spins.parent[number]), int(spins.company[number])
        if not (parent_shares := holding.shares_of(parent, row)):
            continue
        record, _ = adjustments_of(market, np.array([parent]), row - 1, row)
        shares = spins.ratio[number] * parent_shares / market.adjustments.split[record]
        trades = row + np.flatnonzero(market.traded[row : holding.stop, company])
        leaves = int(trades[rules.spin_off_days - 1]) + 1 if len(trades) >= rules.spin_off_days else NEVER
        basket = Basket(row, np.array([company]), shares, reference=row)
        added = _through_actions(market, basket, holding.stop, rules).after_exits(rules.exits(market))
        changes = [ConstituentChange(row, company, "spun_off_in")]
        if leaves < holding.stop and added.shares[leaves - 1 - row, 0]:
            changes.append(ConstituentChange(leaves, company, "spun_off_out"))
        added = replace(
            added,
            shares=added.shares * (np.arange(row, holding.stop) < leaves)[:, None],
            changes=tuple(changes),
            spun_off_by=parent,
            first_valued=int(trades[0]) if len(trades) else NEVER,
        )
        for each in _with_spin_offs(market, added, rules):
            yield each.during(row, leaves) if each is added else each
