"""This module defines a price history, which downloads and the data folder are both read into."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

AS_TRADED, SPLIT_ADJUSTED, FULLY_ADJUSTED = "as_traded", "split_adjusted", "fully_adjusted"
ALL, IN_RANGE = "all", "in_range"


def no_values() -> pd.Series:
    """Return an empty series of numbers by date."""
    return pd.Series(index=pd.DatetimeIndex([]), dtype=float)


@dataclass(frozen=True)
class PriceHistory:
    """A price history is one security's closes and actions from one source, all adjusted alike."""

    security_id: str
    origin: str
    """The file, for messages."""
    adjustment: str
    vendors: frozenset[str] = frozenset()
    closes: pd.Series = field(default_factory=no_values)
    """By date, in order, without blanks. So are the next three."""
    volumes: pd.Series = field(default_factory=no_values)
    dividends: pd.Series = field(default_factory=no_values)
    splits: pd.Series = field(default_factory=no_values)
    splits_listed: str | None = None
    """`all` that there have been, those `in_range` of the closes, or None if the source does not tell."""
    adjusted_to: pd.Timestamp | None = None
    """Actions up to this day are folded in. Later ones may be too, unless `dated`."""
    dated: bool = False
    currency: str | None = None
    """Of the closes, if the source tells."""
    paid_in: Mapping[pd.Timestamp, str] = field(default_factory=dict)
    """The currency, or its sign, of each dividend that may not be in that of the closes."""
    implied_dividends: pd.Series = field(default_factory=no_values)
    """What the download's own adjusted closes show to have been paid."""
    only_gains: bool = False
    """Its dividends are capital gains, which join other files' dividends and do not overwrite them."""

    @property
    def dates(self) -> pd.DatetimeIndex:
        """Return the days with a close or a dividend, whose figures depend on the adjustment."""
        return self.closes.index.union(self.dividends.index)


def with_gains(dividends: pd.Series, gains: pd.Series) -> pd.Series:
    """Return a fund's whole payouts, from its dividends and capital gains.

    Yahoo's dividend often includes the day's capital gain, but cannot if it is smaller.
    """
    dividends, gains = dividends[dividends > 0].align(gains[gains > 0], fill_value=0.0)
    return dividends.where(gains <= dividends, (dividends + gains).map(lambda total: round(total, 10))).sort_index()


def adjustment_text(adjustment: str) -> str:
    """Return a kind of adjustment in words, such as "as traded"."""
    return "split-adjusted" if adjustment == SPLIT_ADJUSTED else adjustment.replace("_", " ")
