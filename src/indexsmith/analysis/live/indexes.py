"""The published indexes at the next open, revalued as prices and exchange rates come in."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from indexsmith import sql
from indexsmith.analysis.explanations.lookups import symbols_on
from indexsmith.core.arrays import Floats
from indexsmith.core.errors import InputError
from indexsmith.market.rates import major_unit
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import records
from indexsmith.warehouse.published import published_ids

FX_PREFIX = "FX:"


class LiveIndexes:
    """The published indexes at the next open, with the latest quote of each price and rate that they need.

    Everything is read when it is made, so the warehouse can be closed straight after.
    """

    def __init__(self, db: Connection, index_ids: Sequence[str]) -> None:
        variants = records(
            db,
            "FROM opening_levels JOIN level_moves USING (index_id, variant, date) "
            "WHERE list_contains(?, index_id) ORDER BY symbol",
            [published_ids(db, index_ids)],
        )
        if not variants:
            raise InputError("no index has started yet, so there is nothing to tick")
        self.date: dt.date = max(each["date"] for each in variants)
        variants = [each for each in variants if each["date"] == self.date]
        self.index_ids = sorted({each["index_id"] for each in variants})
        if behind := sorted(set(index_ids) - set(self.index_ids)):
            raise InputError(f"{', '.join(behind)} is not published up to the close before {self.date}. Run it first")
        self.symbols: list[str] = [each["symbol"] for each in variants]
        self.bases: dict[str, list[str]] = dict(db.execute(sql.query("explain/bases"), [self.index_ids]).fetchall())
        self.starts: list[dt.time] = [each["disseminated_from"] for each in variants]
        self._index = np.array([self.index_ids.index(each["index_id"]) for each in variants])
        self._opening_level = np.array([each["level"] for each in variants])
        self._points_per_dollar = np.array([each["points_per_dollar"] for each in variants])

        held = records(db, "FROM next_open WHERE list_contains(?, index_id)", [self.index_ids])
        rates = [major_unit(each["currency"]) for each in held]
        quoted = [*(each["security_id"] for each in held), *(FX_PREFIX + major for major, _ in rates)]
        self.slots = {name: slot for slot, name in enumerate(dict.fromkeys(quoted))}
        """Where in `quotes` each security's price, by id or ticker, and each currency's rate goes."""
        self.quotes = np.full(len(self.slots), np.nan)
        self._price_slot, self._rate_slot = np.array([self.slots[name] for name in quoted], int).reshape(2, len(held))
        self._unit = np.array([size for _, size in rates])
        self._holder = np.array([self.index_ids.index(each["index_id"]) for each in held], int)
        self._shares, self._opening_price, self._opening_rate, self._exit_price = (
            np.array([each[name] for each in held], float)
            for name in ("index_shares", "opening_price", "opening_fx_rate", "exit_price")
        )
        self._exit_unless_traded = np.array([each["exit_unless_traded"] for each in held], bool)
        self.slots.pop(FX_PREFIX + "USD", None)
        meant = {name: name for name in self.slots} | symbols_on(db, self.date)
        self.slots = {name: self.slots[each] for name, each in meant.items() if each in self.slots}

    def levels(self, closing: bool) -> Floats:
        """Return each symbol's level at the latest quotes. When `closing`, tomorrow's exit prices replace those."""
        quote, rate = self.quotes[self._price_slot], self.quotes[self._rate_slot] * self._unit
        price = np.where(np.isnan(quote), self._opening_price, quote)
        if closing:
            leaves = ~np.isnan(self._exit_price) & (np.isnan(quote) | ~self._exit_unless_traded)
            price = np.where(leaves, self._exit_price, price)
        gain = self._shares * (
            price * np.where(np.isnan(rate), self._opening_rate, rate) - self._opening_price * self._opening_rate
        )
        return (
            self._opening_level
            + self._points_per_dollar * np.bincount(self._holder, gain, len(self.index_ids))[self._index]
        )
