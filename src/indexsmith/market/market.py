"""This module defines the market: everything that an index is calculated from, checked and laid out once."""

import datetime as dt
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Flags, Floats, Ints
from indexsmith.core.errors import InputError
from indexsmith.core.findings import Finding
from indexsmith.inputs.model import Inputs, in_released_shape
from indexsmith.market import actions as acts
from indexsmith.market.axes import Axes
from indexsmith.market.opening import fill_closes
from indexsmith.market.rates import ExchangeRates
from indexsmith.market.securities import SecurityFacts
from indexsmith.market.supplied import supplied_baskets

NEVER = np.iinfo(np.int32).max
"""The row of something that has not happened."""

T = TypeVar("T")


class Market:
    """A market holds the input as panels, which are day × security arrays on `axes`.

    It is made by `indexsmith.load`, and not changed afterwards.
    """

    def __init__(self, inputs: Inputs, by_rule: Mapping[str, "MembershipRule"] | None = None) -> None:
        self.inputs = inputs
        self.tables, self.settings = in_released_shape(inputs.tables), inputs.settings
        listed = set(inputs.tables["memberships"]["universe"].unique()) if by_rule else set()
        self.by_rule = {name: rule for name, rule in (by_rule or {}).items() if name not in listed}
        self.findings = (*inputs.findings, *(_rule_is_unused(name) for name in by_rule or () if name in listed))
        self.axes = axes = Axes(inputs.prices)
        self.ids = axes.ids
        self.facts = SecurityFacts(inputs, axes)
        self.securities = self.facts.on(self.last_date)
        self.volume = inputs.prices.volume
        self.close = inputs.prices.close
        self.traded: Flags = np.isfinite(self.close)
        self.first_trade = _first_true(self.traded)
        self.fx = ExchangeRates(inputs, axes, self.securities.currency)
        self.actions = acts.place_actions(inputs, axes, self.first_trade, self.fx)
        self._exits = self.actions[self.actions["type"].isin(acts.EXITS)]
        self._cache: dict[Hashable, Any] = {}

        self.adjustments, problems = fill_closes(self.close, self.traded, self.actions, axes, self.fx)
        self.close.flags.writeable = False
        self.spin_offs, spin_off_problems = acts.unpriced_spin_offs(self.actions, axes)
        self.supplied_ids: tuple[str, ...] = tuple(self.tables["holdings"]["index_id"].unique())
        with np.errstate(divide="ignore"):  # An opening price of 0 is refused below.
            self.supplied, self.supplied_later, basket_problems = supplied_baskets(
                inputs.tables["holdings"],
                axes,
                self.first_trade,
                lambda row: self.opening_prices(row) * self.fx.panel[row - 1, self.fx.code],
            )
        problems += self.fx.missing(inputs, axes, self.first_trade) + spin_off_problems + basket_problems
        problems += acts.without_rates(self.actions, axes)
        problems += acts.conflicting_exit_prices(self._exits) + acts.folded_into_closes(self.actions, inputs, axes)
        if problems:
            raise InputError(problems)

    def __repr__(self) -> str:
        return f"<Market: {len(self.ids):,} securities, {self.first_date} to {self.last_date}, {self.source} data>"

    @property
    def first_date(self) -> dt.date:
        """Return the first day with prices."""
        return self.axes.date(0)

    @property
    def last_date(self) -> dt.date:
        """Return the last day with prices."""
        return self.axes.date(self.axes.last)

    @property
    def holidays_after(self) -> list[dt.date]:
        """Return the weekdays on which the exchange was shut, after the last close and up to any as-of date."""
        days = np.arange(self.axes.days[-2] + 1, self.axes.days[-1])
        return days[np.is_busday(days) & (days <= np.datetime64(self.inputs.as_of or self.last_date))].tolist()

    @property
    def source(self) -> str:
        """Return where the data came from, `synthetic` or `user`. Every output carries it."""
        return "synthetic" if self.settings.synthetic else "user"

    def cached(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return what `make` returns, calling it only once for each key, so that indexes and reviews share work."""
        if key not in self._cache:
            self._cache[key] = make()
        return self._cache[key]

    def has_volume(self, up_to: int) -> bool:
        """Return whether any volume is given by that row. Volumes that begin later must not change a review."""
        return self.inputs.prices.volume_from <= up_to

    def opening_prices(self, row: int) -> Floats:
        """Return every security's opening price on a day: its previous close, adjusted for the day's actions."""
        prices = self.close[row - 1].copy()
        today = self.adjustments.between(row - 1, row)
        prices[self.adjustments.security[today]] = self.adjustments.opening[today]
        return prices

    def exits(self, index_id: str, general: bool = True) -> acts.Exits:
        """Return the removals limited to this index and, if `general`, the exits that apply to every index."""

        def find() -> acts.Exits:
            limited_to = self._exits["index_id"]
            return acts.exits_from(self._exits[(limited_to == index_id) | (limited_to.isna() & general)], self.traded)

        return self.cached(("exits", index_id, general), find)

    @cached_property
    def withholding(self) -> Floats:
        """Return the tax rate in force for each record of `adjustments`, or NaN if none is given."""
        return self.facts.withholding(self.adjustments.security, self.axes.days[self.adjustments.row])

    @cached_property
    def ended(self) -> Ints:
        """Return the row of each security's first delisting, merger or bankruptcy, or `NEVER`."""
        endings = self._exits[self._exits["type"].isin(acts.ENDINGS)]
        rows = np.full(len(self.ids), NEVER)
        np.minimum.at(rows, endings["column"].to_numpy(), endings["row"].to_numpy())
        return rows

    @cached_property
    def adjusted(self) -> Floats:
        """Return a panel of closes adjusted for all actions but ordinary dividends.

        It starts at the first close, and moves each day by close ÷ opening price, so later actions never change the
        past.
        """
        events, spins = self.adjustments, self.spin_offs
        factor = np.ones_like(self.close)
        factor[events.row, events.security] = events.previous / events.opening
        spun_off_value = np.zeros(len(events.row))
        for row, parent, company, ratio in zip(spins.row, spins.parent, spins.company, spins.ratio, strict=True):
            if row <= self.axes.last and self.traded[row, company]:
                today = events.between(row - 1, row)
                record = today.start + events.security[today].searchsorted(parent)
                into_parent_currency = self.fx.cross(row, self.fx.code[company], self.fx.code[parent])
                spun_off_value[record] += ratio * self.close[row, company] * into_parent_currency / events.split[record]
        factor[events.row, events.security] *= 1 + spun_off_value / self.close[events.row, events.security]
        np.cumprod(factor, axis=0, out=factor)
        return np.multiply(factor, self.close, out=factor)

    @cached_property
    def total_return(self) -> Floats:
        """Return a panel of adjusted closes with ordinary dividends reinvested."""
        events, factor = self.adjustments, np.ones_like(self.close)
        factor[events.row, events.security] += events.dividend / events.split / self.close[events.row, events.security]
        return np.multiply(np.cumprod(factor, axis=0, out=factor), self.adjusted, out=factor)

    def members(self, universe: str, date: dt.date) -> Ints:
        """Return the securities that are in a universe on a date."""
        return self._securities_on(self._date_ranges("memberships", universe), date)

    def ever_members(self, universe: str) -> Ints:
        """Return the securities that are in a universe at any time."""
        return np.unique(self._date_ranges("memberships", universe)[0])

    def excluded(self, date: dt.date) -> Ints:
        """Return the securities that are under an exclusion on a date."""
        return self._securities_on(self._date_ranges("exclusions"), date)

    def membership(self, universe: str) -> Flags:
        """Return a panel that is true while a security is in the universe."""

        def fill_panel() -> Flags:
            panel = np.zeros(self.close.shape, bool)
            security, start, end = self._date_ranges("memberships", universe)
            first, last = self.axes.rows_on_or_after(start), self.axes.rows_on_or_before(end)
            for column, a, b in zip(security, np.maximum(first, 0), np.maximum(last + 1, 0), strict=True):
                panel[a:b, column] = True
            return panel

        return self.cached(("membership", universe), fill_panel)

    def _date_ranges(self, table: str, universe: str | None = None) -> tuple[Ints, Any, Any]:
        """Return the security, first day and last day of each exclusion, or of each membership of a universe."""

        def read() -> tuple[Ints, Any, Any]:
            rows = self.tables[table]
            if universe is not None and universe.upper() in self.by_rule:
                rows = self.by_rule[universe.upper()].memberships(self)
            elif universe is not None:
                rows = rows[rows["universe"].str.upper() == universe.upper()]
            security = self.axes.columns(rows["security_id"])
            start = rows["start_date"].fillna(pd.Timestamp("1700-01-01")).to_numpy("datetime64[D]")
            end = rows["end_date"].fillna(pd.Timestamp("2250-01-01")).to_numpy("datetime64[D]")
            return security[security >= 0], start[security >= 0], end[security >= 0]

        return self.cached(("spans", table, universe), read)

    @staticmethod
    def _securities_on(spans: tuple[Ints, Any, Any], date: dt.date) -> Ints:
        """Return the securities whose date ranges cover a date."""
        security, start, end = spans
        return np.unique(security[(start <= np.datetime64(date)) & (np.datetime64(date) <= end)])


class MembershipRule(Protocol):
    """A membership rule works out a universe's members, in place of rows in `memberships`."""

    def memberships(self, market: Market) -> pd.DataFrame:
        """Return the security_id, start_date and end_date of each membership."""


def _rule_is_unused(universe: str) -> Finding:
    """Return the note that a universe's rows in `memberships` are used, and not its rule."""
    message = f"memberships has rows for {universe}, so they are used and not the rule in [universes.{universe}]"
    return Finding("universe_supplied", message, severity="info")


def _first_true(panel: Flags) -> Ints:
    """Return the first row in which each column of a panel is true, or `NEVER`."""
    first = np.full(panel.shape[1], NEVER)
    # Block by block, because argmax down the columns of a whole panel copies it.
    for start in range(0, len(panel), 256):
        if len(waiting := np.flatnonzero(first == NEVER)):
            block = panel[start : start + 256, waiting]
            first[waiting] = np.where(block.any(axis=0), start + block.argmax(axis=0), NEVER)
    return first
