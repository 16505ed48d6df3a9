"""The rules that leave securities out. Each adds a screen to the sheet, with every security's value against it."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Flags, Ints
from indexsmith.core.trading_days import add_months
from indexsmith.market.market import NEVER, Market
from indexsmith.rules.fields.base import Field, Measurement
from indexsmith.rules.fields.descriptions import Description
from indexsmith.rules.ranking import ranks, rounded
from indexsmith.rules.rule import Context, Rule
from indexsmith.rules.sheet import Screen, Sheet

Group = Literal["issuer", "sector", "country"]


def selectable(market: Market, securities: Ints, reference: dt.date, trade_days: int) -> tuple[Screen, ...]:
    """Return the screens of a security that can be selected: lately traded, not ended, and under no exclusion."""
    row = market.axes.row(reference)
    recent = market.traded[max(row - trade_days, 0) : row + 1, securities][::-1]
    has_traded = recent.sum(axis=0) > 0
    days_since_trade = np.where(has_traded, recent.argmax(axis=0), np.nan)
    excluded = np.isin(securities, market.excluded(reference))
    return (
        Screen("days_since_trade", f"at most {trade_days}", days_since_trade, has_traded),
        not_ended(market, securities, reference),
        Screen("excluded", "under no exclusion", excluded, ~excluded),
    )


def not_ended(market: Market, securities: Ints, reference: dt.date) -> Screen:
    """Return the screen that leaves out what was delisted, merged or went bankrupt by a day."""
    ended = market.ended[securities] <= market.axes.row(reference)
    return Screen("ended", "no delisting, merger or bankruptcy", ended, ~ended)


@dataclass(frozen=True)
class Selectable(Rule):
    """Keep those that traded on the day or within `trade_days` before, have not ended, and are under no exclusion."""

    trade_days: int = 4

    reads = ("prices", "corporate_actions", "exclusions")

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        return sheet.adding(*selectable(context.market, sheet.securities, context.day, self.trade_days))


@dataclass(frozen=True)
class Seasoned(Rule):
    """Keep those that were listed, or first had a price, at least so many months before."""

    months: int = 12

    reads = ("prices", "securities")

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        market, first_trade = context.market, context.market.first_trade[sheet.securities]
        first_price = market.axes.days[np.where(first_trade == NEVER, 0, first_trade)]
        first_price = np.where(first_trade <= context.row, first_price, np.datetime64("NaT"))
        since = np.fmin(market.securities.listed_on[sheet.securities], first_price)
        passed = since <= np.datetime64(add_months(context.day, -self.months))
        rule = f"{self.months} months or more before the reference date"
        return sheet.adding(Screen("traded_since", rule, since, passed))


@dataclass(frozen=True)
class StillMember(Rule):
    """Keep those that are in a universe on the day."""

    universe: str

    reads = ("memberships",)

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        member = np.isin(sheet.securities, context.market.members(self.universe, context.day))
        return sheet.adding(Screen("in_universe", f"still in {self.universe}", member, member))


@dataclass(frozen=True)
class FieldScreen(Rule):
    """A test of one field. It is put to every security, unless it compares them: then only to those still in."""

    field: Field

    shows_workings: ClassVar[bool] = True

    @property
    def compares(self) -> bool:
        """Return whether the outcome for one security depends on the others."""
        return self.field.is_relative

    def test(self, context: Context, securities: Ints, measured: Measurement) -> tuple[Screen, ...]:
        """Return the screens that these securities are put to."""
        raise NotImplementedError

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        securities = sheet.securities[sheet.passed] if self.compares else sheet.securities
        measured = self.field.at(context.market, securities, context.day)
        screens = self.test(context, securities, measured)
        of_those_still_in = measured.values if self.compares else measured.values[sheet.passed]
        findings = self.field.warnings(context.market, context.day, of_those_still_in)
        figures = measured.parts if self.shows_workings else {}
        if self.compares:
            return sheet.then(screens, figures, findings)
        return sheet.adding(*screens, figures=figures, findings=findings)


@dataclass(frozen=True)
class HasValue(FieldScreen):
    """Keep those that have a value."""

    shows_workings = False

    def test(self, context: Context, securities: Ints, measured: Measurement) -> tuple[Screen, ...]:
        return measured.screens()


@dataclass(frozen=True)
class InRange(FieldScreen):
    """Keep the values from `min` to `max`, both included. Either may be left out."""

    min: float | None = None
    max: float | None = None

    def test(self, context: Context, securities: Ints, measured: Measurement) -> tuple[Screen, ...]:
        passed = in_range(measured, self.min, self.max)
        return (Screen(measured.name, _range_in_words(self.min, self.max), measured.values, passed),)


@dataclass(frozen=True)
class AboveZero(FieldScreen):
    """Keep the values above 0."""

    def test(self, context: Context, securities: Ints, measured: Measurement) -> tuple[Screen, ...]:
        return (Screen(measured.name, "above 0", measured.values, measured.values > 0),)


@dataclass(frozen=True)
class OneOf(FieldScreen):
    """Keep those whose word is one of these."""

    words: tuple[str, ...]

    def test(self, context: Context, securities: Ints, measured: Measurement) -> tuple[Screen, ...]:
        passed = pd.Index(measured.values, dtype=object).isin(self.words)
        return (Screen(measured.name, " or ".join(self.words), measured.values, passed),)


@dataclass(frozen=True)
class Top(FieldScreen):
    """Keep the highest of those that have a value: a `share` of them, rounded up."""

    share: float
    name: str = "rank"

    @property
    def compares(self) -> bool:
        return True

    def test(self, context: Context, securities: Ints, measured: Measurement) -> tuple[Screen, ...]:
        count = math.ceil(round(self.share * np.count_nonzero(measured.has_value), 9))
        return (*measured.screens(), rank_screen(self.name, ranks(measured.values), count))


@dataclass(frozen=True)
class BestPer(Rule):
    """Keep the highest of each issuer, sector or country, among those still in."""

    field: Field
    group: Group = "issuer"
    rule: str = "the issuer's most traded security"

    reads = ("securities",)

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        market, contenders = context.market, sheet.securities[sheet.passed]
        group = pd.factorize(Description(self.group).at(market, contenders, context.day).values)[0]
        group = np.where(group < 0, -1 - np.arange(len(group)), group)  # One with no sector is a group of its own.
        best_first = ranks(self.field.at(market, contenders, context.day).values).argsort()
        groups, first = np.unique(group[best_first], return_index=True)
        chosen = sheet.securities.copy()
        chosen[sheet.passed] = contenders[best_first[first]][groups.searchsorted(group)]
        return sheet.adding(Screen(f"{self.group}_choice", self.rule, market.ids[chosen], chosen == sheet.securities))


def in_range(measured: Measurement, lowest: float | None, highest: float | None) -> Flags:
    """Return whether each value lies in a range, to the digits that count. Data that is not supplied at all passes."""
    if measured.not_supplied:
        return np.ones(len(measured.values), bool)
    values = rounded(measured.values)
    bounds = rounded(np.array([-np.inf if lowest is None else lowest, np.inf if highest is None else highest]))
    return (bounds[0] <= values) & (values <= bounds[1])


def rank_screen(name: str, rank: Ints, count: int) -> Screen:
    """Return the screen that keeps the ranks from 1 to `count`."""
    return Screen(name, f"at most {count}", rank, rank <= count)


def _range_in_words(lowest: float | None, highest: float | None) -> str:
    """Return a range as a screen states it, such as "at least 20,000"."""
    if lowest is None:
        return "any value" if highest is None else f"at most {highest:,.15g}"
    return f"at least {lowest:,.15g}" if highest is None else f"from {lowest:,.15g} to {highest:,.15g}"
