"""The plug-in that the docs of version 1.1.0 showed. It must keep working as it is, so never edit it."""

from dataclasses import dataclass
from typing import ClassVar

from indexsmith.methodologies import Caps, Methodology, ReviewCalendar, Screen, Sheet, selectable


@dataclass(frozen=True, kw_only=True)
class NearHigh(Methodology):
    """The large caps that are closest to their highest close of the past year."""

    calendar: ReviewCalendar = ReviewCalendar(months=(6, 12), effective_day=5, reference="month_end")
    universe: str = "NQUS500LC"
    min_close: float = 5.0
    count: int = 25
    caps: Caps = Caps(cap=0.05)

    family: ClassVar[str] = "near_high"

    def eligibility(self, market, review):
        members = market.members(self.universe, review.reference_date)
        close = market.close[market.axes.row(review.reference_date), members]
        priced = Screen("close", f"at least {self.min_close}", close, close >= self.min_close)
        return Sheet(members, screens=(*selectable(market, members, review.reference_date, 4), priced))

    def scores(self, market, review, eligible):
        year = market.adjusted[market.axes.window(review.reference_date, months=12)][:, eligible.securities]
        high = year.max(axis=0)
        has_history = Screen("yearly_high", "needs a year of closes", high, high > 0)
        return Sheet(eligible.securities, year[-1] / high, (has_history,))


NEAR_HIGH = NearHigh(index_id="NEARHIGH", name="Near High 25")
