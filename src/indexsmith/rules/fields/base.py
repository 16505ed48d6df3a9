"""The base classes of fields, and the measurement that a field returns."""

import datetime as dt
import re
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from indexsmith.core.arrays import Flags, Floats, Ints
from indexsmith.core.findings import Finding
from indexsmith.market.market import Market
from indexsmith.rules.requirements import missing_tables
from indexsmith.rules.sharing import SharedResults
from indexsmith.rules.sheet import Figures, Screen, SheetError


@dataclass(frozen=True)
class Measurement:
    """One field's values for some securities on one day."""

    name: str
    values: NDArray[Any]
    """NaN, or None among words, for a security that has no value."""
    needs: str | None = "a value"
    """What a security must have to get a value, in words. None if every security gets one."""
    parts: Figures = field(default_factory=dict)
    """The workings, for `explain`."""
    not_supplied: bool = False
    """The input has no such data at all, so a minimum or a maximum is passed."""

    @property
    def has_value(self) -> Flags:
        """Return whether each security has a value."""
        return ~pd.isna(self.values)

    def screens(self) -> tuple[Screen, ...]:
        """Return the screen that leaves out the securities without a value, or no screen if all must have one."""
        return (Screen(self.name, f"needs {self.needs}", self.values, self.has_value),) if self.needs else ()

    def take(self, positions: Ints) -> "Measurement":
        """Return the measurement of only the securities at these positions."""
        parts = {name: values[positions] for name, values in self.parts.items()}
        return Measurement(self.name, self.values[positions], self.needs, parts, self.not_supplied)


class Field:
    """A figure or a word for each security on a day. Write it as a frozen dataclass, and define `measure`."""

    reads: ClassVar[tuple[str, ...]] = ("prices", "corporate_actions")
    """The input tables that it looks at."""
    requires: ClassVar[tuple[str, ...]] = ()
    """Those of them without which an index that uses it is skipped."""

    @property
    def is_relative(self) -> bool:
        """Return whether a value can depend on which other securities are measured, as a percentile does."""
        return True

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement | ArrayLike:
        """Return a value for each of the securities, from what was known at the close of `day`."""
        raise NotImplementedError(f"{type(self).__name__} must define measure")

    def warnings(self, market: Market, day: dt.date, values: NDArray[Any]) -> tuple[Finding, ...]:
        """Return any warnings about these values, which are those of the securities that are still in a review."""
        return ()

    def lacks(self, market: Market) -> list[str]:
        """Return the tables that the field requires and the market does not have."""
        return missing_tables(market, *self.requires)

    def at(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        """Return the field's measurement of these securities on a day, from the market's cache if it is there."""
        shared = SharedResults.of(market)
        if self.is_relative:
            cached = shared.get_or_make(
                (self, day, securities.tobytes()), lambda: self._measure_and_check(market, securities, day)
            )
            return replace(cached, values=cached.values.copy())  # A plug-in may change them in place.
        known, measured = shared.get((self, day)) or (securities[:0], None)
        positions = known.searchsorted(securities)
        if measured is None or (positions == len(known)).any() or (known[positions] != securities).any():
            known = np.union1d(known, securities)
            _, measured = shared.put((self, day), (known, self._measure_and_check(market, known, day)))
            positions = known.searchsorted(securities)
        return measured.take(positions)

    def _measure_and_check(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        """Return what `measure` gives as a `Measurement`, and refuse it unless it has one value for each security.

        A plug-in may return a bare array. An infinite value becomes NaN.
        """
        measured = self.measure(market, securities, day)
        if not isinstance(measured, Measurement):
            values = np.asarray(measured)
            values = values.astype(object if values.dtype.kind in "OU" else float)
            name = re.sub(r"(?<=[a-z\d])(?=[A-Z])", "_", type(self).__name__).lower()
            measured = Measurement(name, values)
        if measured.values.shape != securities.shape:
            raise SheetError(
                f"the field {measured.name} has the shape {measured.values.shape}, and needs one value for each of "
                f"{len(securities)} securities"
            )
        if measured.values.dtype.kind == "f" and np.isinf(measured.values).any():
            return replace(measured, values=np.where(np.isinf(measured.values), np.nan, measured.values))
        return measured


class AbsoluteField(Field):
    """A field whose value for one security does not depend on the others."""

    @property
    def is_relative(self) -> bool:
        return False

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        raise NotImplementedError(f"{type(self).__name__} must define measure")


def positive_or_nan(figures: Floats) -> Floats:
    """Return the figures with NaN in place of any that is not above 0."""
    return np.where(figures > 0, figures, np.nan)
