"""The Dividend Point index: its parent's ordinary dividends, in index points, added up over each dividend year."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from indexsmith.core.errors import MissingInputError
from indexsmith.core.findings import Finding
from indexsmith.core.trading_days import add_months
from indexsmith.engine.history import SUPPLIED, Basis, Decision, History
from indexsmith.engine.holdings import Maintenance
from indexsmith.engine.levels import dividend_points
from indexsmith.market.market import Market
from indexsmith.methodologies.child import ChildIndex
from indexsmith.methodologies.index import Index, is_as_published
from indexsmith.methodologies.stand_ins import StandIns
from indexsmith.rules.review_calendar import dividend_reset


@dataclass(frozen=True, kw_only=True)
class DividendPoint(ChildIndex):
    """The Dividend Point's methodology. It holds nothing itself, and has no reviews."""

    parent: str = "NQVDIV"
    """The index whose dividends it counts."""
    correction_months: int = 6
    """Published levels older than so many months are not restated."""
    symbol_suffixes: tuple[tuple[str, str], ...] = (("dividend_points", ""),)

    family: ClassVar[str] = "dividend_point"
    holds_securities: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.base_value != Index.base_value or self.maintenance() != Maintenance(self.index_id):
            raise ValueError("it counts its parent's points, so set that parameter on the parent instead")

    def named_parents(self) -> tuple[str, ...]:
        return (self.parent,)

    def history(self, market: Market, decisions: Sequence[Decision]) -> History:
        parent, axes = self._parents[self.parent], market.axes
        of_parent = [
            replace(each, basis=self._basis(market, each.basis), weights=None)
            for each in parent.decisions
            if each.basket
        ]
        if parent.flows is None:
            return History(of_parent)
        if parent.divisors is None:
            raise MissingInputError(
                f"{self.index_id} needs prices as traded: {self.parent} holds fully adjusted closes"
            )
        # Section 2.1: each day adds the parent's ordinary dividends ÷ its divisor, at the day before's exchange rates.
        # Section 2.1.1: a special dividend counts only through that divisor, as the parent's `maintenance` arranges.
        # Section 2.1.2: the total starts again from zero after the close of December's third Friday.
        years = range(market.first_date.year, market.last_date.year + 2)
        reset_rows = [axes.row(dividend_reset(axes.calendar, year)) for year in years]
        restarts = np.isin(np.arange(parent.flows.first, axes.next_open + 1) - 1, reset_rows)
        points = dividend_points(parent.flows, parent.divisors, restarts)
        history = History(of_parent, flows=parent.flows, variants={"dividend_points": points})
        if restarts[0]:
            return history
        began = axes.date(parent.flows.first - 1)
        until = axes.date(min(row for row in reset_rows if row >= parent.flows.first))
        message = f"its first total, from {began} to the reset after {until}, covers only part of a dividend year"
        note = Finding("partial_year", message, date=began, index_id=self.index_id, severity="info")
        return replace(history, findings=(note,), partial_until=until)

    def correctable_from(self, day: dt.date) -> dt.date:
        """Return the first day that may still be corrected. Section 3 allows six months."""
        return add_months(day, -self.correction_months)

    def _basis(self, market: Market, of_parent: Basis) -> Basis:
        """Return the index's basis for a time in which its parent has this one."""
        if of_parent != SUPPLIED:
            caveats = StandIns.of(market).inherited_caveats([of_parent.note])
            return Basis("stand_in", f"Its parent, {self.parent}, is a stand-in.").with_caveats(caveats)
        if not is_as_published(self, DIVIDEND_POINT):
            return Basis("stand_in", "The parent's holdings were supplied, but this is not the published index.")
        if not self._parents[self.parent].baskets[0].divisor:
            return Basis(
                "stand_in", "The parent's holdings were supplied without a divisor, so the points are on another scale."
            )
        return Basis("as_published", "The parent's holdings were supplied.")


DIVIDEND_POINT = DividendPoint(index_id="NQVDIVDVP", name="Dividend Accelerator Dividend Point")
