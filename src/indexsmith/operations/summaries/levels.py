"""The closes of an index's headline variant."""

from dataclasses import dataclass

from indexsmith.core.arrays import Dates, Floats
from indexsmith.operations.calculating.stored_histories import StoredHistories
from indexsmith.operations.plan import Plan
from indexsmith.warehouse.access import Connection


@dataclass(frozen=True)
class HeadlineCloses:
    """The days and levels of an index's headline variant."""

    variant: str | None
    basis: str
    days: Dates
    levels: Floats
    """Empty until its first review takes effect."""
    counts_points: bool
    """Whether the level is a running total that resets."""

    @property
    def last_return(self) -> float | None:
        """Return the change of the level over the last day, as a fraction. A running total has none."""
        has_one = len(self.levels) > 1 and self.levels[-2] > 0 and not self.counts_points
        return float(self.levels[-1] / self.levels[-2] - 1) if has_one else None


def closes_of(db: Connection, plan: Plan, histories: StoredHistories, index_id: str) -> HeadlineCloses:
    """Return the closes of an index's headline variant, as this run would publish them."""
    calculation = histories.calculation(index_id)
    variant, basis, days = calculation.headline_variant, calculation.basis.kind, plan.market.axes.days[:-1]
    counts_points = bool(variant) and calculation.history.variants[variant or ""].restarts is not None
    if index_id in plan.correctable_from:  # Levels too old to correct are kept, and only the table has those.
        query = "SELECT date, level FROM work.levels WHERE index_id = ? AND variant = ? ORDER BY date"
        rows = db.execute(query, [index_id, variant]).fetchnumpy()
        return HeadlineCloses(variant, basis, rows["date"].astype("datetime64[D]"), rows["level"], counts_points)
    levels = calculation.history.variants[variant].levels[:-1] if variant else plan.market.close[:0, 0]
    return HeadlineCloses(variant, basis, days[len(days) - len(levels) :], levels, counts_points)
