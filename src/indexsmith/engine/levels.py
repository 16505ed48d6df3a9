"""The formulas that turn an index's daily totals into levels.

divisor[t] = start / price[t−1]             price[t] = end / divisor[t]
gross[t]   = gross[t−1] · (end + dividends) / start
net[t]     = net[t−1] · (end + dividends after tax) / (start + tax on special dividends)
"""

from dataclasses import dataclass, replace

import numpy as np

from indexsmith.core.arrays import Flags, Floats
from indexsmith.engine.valuation import Flows

BASE_LEVEL = 1000.0


@dataclass(frozen=True)
class Variant:
    """The daily levels of one variant of an index, such as its price or gross return."""

    levels: Floats
    """From the close before the first effective date. The last entry is the level at the next open."""
    points_per_dollar: Floats
    """What a dollar gained by the holdings adds to the level. This and the rest start one day after `levels`."""
    financing: Floats | None = None
    """Points paid for borrowing."""
    restarts: Flags | None = None
    """The days on which a running total starts again from zero."""

    def scaled(self, factor: float) -> "Variant":
        """Return the variant with its levels, and all else that is in points, multiplied by a factor."""
        financing = None if self.financing is None else self.financing * factor
        return replace(
            self, levels=self.levels * factor, points_per_dollar=self.points_per_dollar * factor, financing=financing
        )


def standard_variants(flows: Flows, first_level: float) -> dict[str, Variant]:
    """Return the price, gross and net variants, each starting at `first_level`."""
    return {
        "price": _chained(first_level, flows.start, flows.end),
        "gross": _chained(first_level, flows.start, flows.end + flows.dividend),
        "net": _chained(first_level, flows.start + flows.withheld, flows.end + flows.net_dividend),
    }


def divisors(flows: Flows, price: Variant) -> Floats:
    """Return each day's price return divisor. It is NaN on a day when the index holds nothing of value."""
    return _divided(flows.start, np.where(flows.start > 0, price.levels[:-1], 0), np.nan)


def leveraged(owned: Variant, borrowed: Floats, daily_cost: Floats) -> Variant:
    """Return a variant with leverage that is reset daily, less the cost of borrowing.

    `borrowed` is per unit owned, and `daily_cost` the interest on one unit for each day.
    """
    day_return = _divided(owned.levels[1:], owned.levels[:-1], 1.0) - 1
    levels = _compounded(owned.levels[0], 1 + (1 + borrowed) * day_return - borrowed * daily_cost)
    exposure = (1 + borrowed) * _divided(levels[:-1], owned.levels[:-1], 0.0)
    return Variant(levels, owned.points_per_dollar * exposure, levels[:-1] * borrowed * daily_cost)


def dividend_points(flows: Flows, divisor: Floats, restarts: Flags) -> Variant:
    """Return the running total of dividends ÷ divisor, which starts from zero on each day in `restarts`."""
    per_dollar = np.nan_to_num(1 / divisor)
    years = np.split(flows.dividend * per_dollar, np.flatnonzero(restarts))
    return Variant(np.concatenate([[0.0], *(np.cumsum(year) for year in years)]), per_dollar, restarts=restarts)


def _chained(first_level: float, before: Floats, after: Floats) -> Variant:
    """Return the variant whose level is multiplied each day by `after` ÷ `before`."""
    levels = _compounded(first_level, _divided(after, before, 1.0))  # An empty index stands still.
    return Variant(levels, _divided(levels[:-1], before, 0.0))


def _compounded(first_level: float, growth: Floats) -> Floats:
    """Return the first level, followed by its running product with each day's growth."""
    return np.cumprod(np.concatenate([[first_level], growth]))


def _divided(top: Floats, bottom: Floats, otherwise: float) -> Floats:
    """Return `top` ÷ `bottom`, with `otherwise` wherever `bottom` is 0."""
    return np.divide(top, bottom, out=np.full(len(top), otherwise), where=bottom != 0)
