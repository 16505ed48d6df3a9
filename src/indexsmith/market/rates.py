"""This module carries exchange and financing rates forward over the days that have none."""

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Dates, Floats, Ints, Texts
from indexsmith.core.errors import Problem
from indexsmith.inputs.model import Inputs, problems_in
from indexsmith.market.axes import Axes

MINOR_UNITS = {"GBp": ("GBP", 0.01), "ZAc": ("ZAR", 0.01), "ILA": ("ILS", 0.01)}


def major_unit(currency: str) -> tuple[str, float]:
    """Return the currency that rates are quoted for, and how much of it one unit is: GBP and 0.01 for pence."""
    return MINOR_UNITS.get(currency, (currency, 1.0))


def carried_forward(rates: pd.DataFrame, days: Dates) -> Floats:
    """Return the latest rate on or before each day, or NaN before the first. `rates` must be in date order."""
    latest = rates["date"].to_numpy("datetime64[D]").searchsorted(days, "right")
    return np.concatenate([[np.nan], rates["rate"].to_numpy(float)])[latest]


class ExchangeRates:
    """`ExchangeRates` holds the US dollars for one unit of each currency in use, by trading day."""

    def __init__(self, inputs: Inputs, axes: Axes, quoted_in: Texts) -> None:
        named = inputs.tables["corporate_actions"]["currency"].dropna()
        self.currencies = pd.Index(["USD", *sorted({*quoted_in, *named.unique()} - {"USD"})])
        self.code: Ints = self.currencies.get_indexer(quoted_in)
        given = inputs.tables["fx_rates"]
        self.panel = np.ones((len(axes.days), len(self.currencies)))
        for column, currency in enumerate(self.currencies[1:], start=1):
            major, size = major_unit(currency)
            self.panel[:, column] = size * carried_forward(given[given["currency"] == major], axes.days)
            if major != currency and not (given["currency"] == major).any():
                self.panel[:, column] = carried_forward(given[given["currency"] == currency], axes.days)
        # The next open has no rates of its own yet.
        self.panel[-1] = self.panel[-2]

    def of(self, rows: int | slice, securities: Ints) -> Floats:
        """Return the dollar rate of each security's currency, on one row or several."""
        return self.panel[rows][..., self.code[securities]]

    def cross(self, rows: Ints | int, given_in: Ints, wanted_in: Ints) -> Floats:
        """Return the rates that turn one currency into another on these rows. Both are given by their codes."""
        return np.where(given_in == wanted_in, 1.0, self.panel[rows, given_in] / self.panel[rows, wanted_in])

    def missing(self, inputs: Inputs, axes: Axes, first_trade: Ints) -> list[Problem]:
        """Return a problem for each currency that has no rate by the first day on which it is needed."""
        priced = np.flatnonzero(first_trade <= axes.last)
        uncovered = priced[np.isnan(self.panel[first_trade[priced], self.code[priced]])]
        table = inputs.tables["securities"]
        problems = []
        for code in np.unique(self.code[uncovered]):
            quoted = uncovered[self.code[uncovered] == code]
            earliest = quoted[first_trade[quoted].argmin()]
            major, _ = major_unit(self.currencies[code])
            problems += problems_in(
                table[table["security_id"] == axes.ids[earliest]],
                "currency",
                f"{{security_id}} is quoted in {{currency}}, but fx_rates has no {major} rate on or before "
                f"{axes.date(first_trade[earliest])}, its first price. Add the rates from that date on",
            )
        return problems
