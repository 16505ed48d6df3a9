"""What holdings are worth at each open and close, and what they are paid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from indexsmith.core.arrays import Floats
from indexsmith.engine.holdings import Holding, adjustments_of
from indexsmith.market.market import Market
from indexsmith.market.securities import DEFAULT_WITHHOLDING


class Valuation:
    """The prices at which one holding counts, as day × security arrays in each security's currency."""

    def __init__(self, market: Market, holding: Holding) -> None:
        self._market, self._holding = market, holding
        start, stop, securities = holding.start, holding.stop, holding.securities
        events = market.adjustments
        self._record, position = adjustments_of(market, securities, start - 1, stop - 1)
        self._cells = events.row[self._record] - start, position

        days = np.maximum(np.arange(start - 1, stop), 0) if start == 0 else slice(start - 1, stop)
        closes = market.close[days].take(securities, axis=1)
        self.opening, self.close = closes[:-1], closes[1:]
        if len(self._record) or holding.exit_prices or holding.spun_off_by is not None:
            self.opening = self.opening.copy()
            self.opening[self._cells] = events.opening[self._record]
        if holding.spun_off_by is not None:
            self.opening[: max(holding.first_valued + 1 - start, 0)] = 0
            self.close[: max(holding.first_valued - start, 0)] = 0
        for leaving in holding.exit_prices:
            if leaving.row <= market.axes.last:
                self.close[leaving.row - start, leaving.position] = leaving.price

        self.in_dollars = not market.fx.code[securities].any()
        rates = (
            np.broadcast_to(1.0, closes.shape)
            if self.in_dollars
            else market.fx.panel[days][:, market.fx.code[securities]]
        )
        if holding.spun_off_by is not None:
            rates = np.nan_to_num(rates)  # Its currency need not have a rate until it trades.
        self.opening_fx, self.fx = rates[:-1], rates[1:]

    def per_share(self) -> dict[str, Floats]:
        """Return day × security arrays of the dividend, the dividend after tax, and the tax on a special dividend.

        Each is per share, after any split of that day.
        """
        panels = {}
        for name, amounts in self._payments().items():
            panels[name] = np.zeros(self.close.shape)
            panels[name][self._cells] = amounts
        return panels

    def totals(self) -> dict[str, Floats]:
        """Return the holding's value at each day's open and close, and its payments, in US dollars."""
        shares = self._holding.shares
        if self.in_dollars:
            totals = {
                "start": np.einsum("ij,ij->i", shares, self.opening),
                "end": np.einsum("ij,ij->i", shares, self.close),
            }
        else:
            totals = {
                "start": np.einsum("ij,ij,ij->i", shares, self.opening, self.opening_fx),
                "end": np.einsum("ij,ij,ij->i", shares, self.close, self.fx),
            }
        if len(self._record):
            paid_on = shares[self._cells] * self.opening_fx[self._cells]
            totals |= {
                name: np.bincount(self._cells[0], paid_on * each, len(shares))
                for name, each in self._payments().items()
            }
        return totals

    def _payments(self) -> dict[str, Floats]:
        """Return the dividend, net dividend and withheld tax per share, for each of the holding's adjustments."""
        events, record = self._market.adjustments, self._record
        rate = np.nan_to_num(self._market.withholding[record], nan=DEFAULT_WITHHOLDING)
        dividend = events.dividend[record] / events.split[record]
        withheld = events.special[record] / events.split[record] * rate
        return {"dividend": dividend, "net_dividend": dividend * (1 - rate), "withheld": withheld}


@dataclass(frozen=True)
class Flows:
    """An index's totals in US dollars for each row from `first`, its first effective date, to the next open."""

    first: int
    start: Floats
    """The value of the holdings at the open."""
    end: Floats
    """Their value at the close."""
    dividend: Floats
    """The ordinary dividends that go ex on the day."""
    net_dividend: Floats
    """The same after withholding tax."""
    withheld: Floats
    """The tax on special dividends."""


def total_flows(market: Market, holdings: Sequence[Holding]) -> Flows:
    """Return the daily values and payments of these holdings, added together."""
    first = min(holding.start for holding in holdings)
    names = ("start", "end", "dividend", "net_dividend", "withheld")
    totals = {name: np.zeros(market.axes.next_open + 1 - first) for name in names}
    for holding in holdings:
        for name, values in Valuation(market, holding).totals().items():
            totals[name][holding.start - first : holding.stop - first] += values
    return Flows(first, **totals)
