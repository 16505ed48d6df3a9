"""This module makes up what all the synthetic securities share: the days, the market's moves, and the rates."""

from typing import Any

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Flags, Floats, Texts
from indexsmith.core.trading_days import TradingCalendar


class Economy:
    """The economy holds the trading days, the market's returns and the random generator of the built-in market."""

    def __init__(self, settings: dict[str, Any], random: np.random.Generator) -> None:
        self.settings, self.random = settings, random
        first, last = settings["first_date"], settings["last_date"]
        days = TradingCalendar.around(first.year, last.year).days
        self.days = days[(days >= np.datetime64(first)) & (days <= np.datetime64(last))].astype("datetime64[ns]")
        self.years = np.arange(len(self.days)) / 252
        turbulence = np.exp(0.45 * self.slow_noise(1, 60)[:, 0])
        shocks = 0.008 * turbulence * random.standard_normal(len(self.days))
        self.market = shocks - shocks.mean() + 0.075 / 252
        """Daily log returns."""
        self.canadian_dollar = 0.85 * np.exp(np.cumsum(0.003 * random.standard_normal(len(self.days))))

    def slow_noise(self, columns: int, span: int) -> Floats:
        """Return noise that drifts slowly: standard normal at every `span`th day, and in a straight line between."""
        knots = self.random.standard_normal((len(self.days) // span + 2, columns))
        knot, past = np.divmod(np.arange(len(self.days)), span)
        return knots[knot] + (knots[knot + 1] - knots[knot]) * (past / span)[:, None]

    def prices(self, ids: Texts, close: Floats, volume: Floats, listed: Flags) -> pd.DataFrame:
        """Return panels of closes and volumes as rows of `prices`, for the days on which each security is listed."""
        day, security = listed.nonzero()
        columns = {"date": self.days[day], "security_id": ids[security]}
        return pd.DataFrame(columns | {"close": close[listed].round(4), "volume": volume[listed].round()})

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables of exchange, financing and withholding rates, by name."""
        withholding = self.settings["withholding"]
        financing = np.maximum(2 + 1.5 * self.slow_noise(1, 500)[:, 0], 0.1)
        return {
            "fx_rates": pd.DataFrame({"date": self.days, "currency": "CAD", "rate": self.canadian_dollar.round(5)}),
            "financing_rates": pd.DataFrame({"date": self.days, "rate": financing.round(2)}),
            "withholding_rates": pd.DataFrame({"country": withholding.keys(), "rate": withholding.values()}),
        }
