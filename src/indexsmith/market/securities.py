"""This module says what is known about each security apart from its prices, on any day."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Coded, Dates, Flags, Floats, Ints, Texts
from indexsmith.core.dated_rows import DatedRows
from indexsmith.inputs.model import Inputs
from indexsmith.inputs.tickers import Tickers
from indexsmith.market.axes import Axes

DEFAULT_WITHHOLDING = 0.30
_DEFAULTS = {"security_type": "common", "country": "US"}


@dataclass(frozen=True)
class Securities:
    """`Securities` describes every security as at one day, with one entry for each column of the panels."""

    name: Texts
    issuer: Texts
    type: Texts
    country: Texts
    currency: Texts
    sector: Texts
    exchange: Texts
    listed_on: Dates
    fully_adjusted: Flags
    """Dividends are folded into these closes, so they cannot give a price return."""


class SecurityFacts:
    """`SecurityFacts` looks up a security's description, tax rate and ticker on any day."""

    def __init__(self, inputs: Inputs, axes: Axes) -> None:
        self._inputs, self._axes = inputs, axes
        column = axes.columns(inputs.tables["securities"]["security_id"])
        self._table = inputs.tables["securities"][column >= 0]
        self.rows = DatedRows(column[column >= 0], self._table["valid_from"].to_numpy("datetime64[D]"))
        self._change_days = np.unique(self.rows.valid_from)
        self._latest: tuple[int, Securities] | None = None

        for_life = self._table.drop_duplicates("security_id").set_index("security_id").reindex(axes.ids)
        self._currency = np.where(for_life["currency"].isna(), "USD", for_life["currency"].to_numpy(object))
        self._listed_on = for_life["listed_on"].to_numpy("datetime64[D]")
        series = inputs.tables["price_series"]
        self._fully_adjusted = pd.Index(axes.ids).isin(series["security_id"][series["adjustment"] == "fully_adjusted"])

    def at(self, name: str, securities: Ints, days: Dates | np.datetime64) -> Texts:
        """Return one text column of `securities`, for each security on its day."""
        return self._column(name, self.rows.at(securities, days))

    def on(self, date: dt.date) -> Securities:
        """Return the description of every security as at a date."""
        changes_so_far = int(self._change_days.searchsorted(np.datetime64(date), "right"))
        if self._latest is None or self._latest[0] != changes_so_far:
            self._latest = (
                changes_so_far,
                self._described(self.rows.at(np.arange(len(self._axes.ids)), np.datetime64(date))),
            )
        return self._latest[1]

    def withholding(self, securities: Ints, days: Dates) -> Floats:
        """Return the withholding rate of each security's country on its day, or NaN if none is given."""
        table = self._inputs.tables["withholding_rates"]
        codes, countries = pd.factorize(table["country"])
        rates = DatedRows(codes, table["valid_from"].to_numpy("datetime64[D]"))
        country_of_row = countries.get_indexer(self._column("country", np.r_[: len(self._table), -1]))
        return np.append(table["rate"].to_numpy(float), np.nan)[
            rates.at(country_of_row[self.rows.at(securities, days)], days)
        ]

    def tickers(self, securities: Ints, days: Dates | np.datetime64) -> Coded:
        """Return the ticker that each security goes by on its day, which is its id if `symbols` gives none."""
        return self.ticker_history.on(securities, days)

    @cached_property
    def ticker_history(self) -> Tickers:
        """Return the tickers of all the market's securities over time."""
        return Tickers(self._inputs.tables["symbols"], self._axes.ids)

    def _column(self, name: str, positions: Ints) -> Texts:
        """Return one column of `securities` at these rows. Row -1 gives the column's default."""
        return np.append(self._table[name].to_numpy(object), np.array([_DEFAULTS.get(name)], object))[positions]

    def _described(self, positions: Ints) -> Securities:
        """Return the description of every security, given the row of `securities` in force for each."""
        issuer = self._column("issuer_id", positions)
        return Securities(
            name=self._column("name", positions),
            issuer=np.where(pd.isna(issuer), self._axes.ids, issuer),
            type=self._column("security_type", positions),
            country=self._column("country", positions),
            currency=self._currency,
            sector=self._column("sector", positions),
            exchange=self._column("exchange", positions),
            listed_on=self._listed_on,
            fully_adjusted=self._fully_adjusted,
        )
