"""Universes by rule: the largest companies, set at the first close and again each March and September."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Floats, Ints
from indexsmith.core.errors import SETTINGS_FILE, InputError, Problem
from indexsmith.inputs.countries import country_or_text
from indexsmith.inputs.settings import Settings
from indexsmith.market.market import Market
from indexsmith.methodologies.parameters import with_parameters
from indexsmith.rules import screens
from indexsmith.rules.ranking import ranks, rounded
from indexsmith.rules.review_calendar import Review, ReviewCalendar
from indexsmith.rules.scores import Scoring, market_cap
from indexsmith.rules.sheet import Screen, Sheet, passing

_CALENDAR = ReviewCalendar(months=(3, 9), reference="month_end")


@dataclass(frozen=True)
class UniverseRule:
    largest: int | None = None
    coverage: float | None = None
    """The share of the candidates' market cap that the members make up."""
    countries: tuple[str, ...] | None = None
    security_types: tuple[screens.SecurityType, ...] = ("common", "reit")
    trade_days: int = 4
    liquidity_months: int = 3
    statement_months: int = 18

    def sheets(self, market: Market) -> dict[Review, Sheet]:
        """Each setting of the universe whose reference date has prices, with everything that had a price by then."""
        return market.cached(self, lambda: {review: self._set(market, review) for review in _reviews(market)})

    def memberships(self, market: Market) -> pd.DataFrame:
        sheets = self.sheets(market)
        starts = pd.to_datetime([review.effective_date for review in sheets])
        ends = (starts[1:] - pd.Timedelta(days=1)).append(pd.DatetimeIndex([pd.NaT]))
        members = [sheet.securities[sheet.passed] for sheet in sheets.values()]
        counts = list(map(len, members))
        spells = {"start_date": starts.repeat(counts), "end_date": ends.repeat(counts)}
        return pd.DataFrame({"security_id": market.ids[np.concatenate(members)], **spells})

    def _set(self, market: Market, review: Review) -> Sheet:
        reference, row = review.reference_date, market.axes.row(review.reference_date)
        priced = np.flatnonzero(market.first_trade <= row)
        size = market_cap(market, priced, reference, Scoring(statement_months=self.statement_months))
        in_dollars = size.values * market.fx.of(row, priced)
        tests: tuple[Screen, ...] = (
            screens.of_type(market, priced, reference, self.security_types),
            *screens.selectable(market, priced, reference, self.trade_days),
            size.screen(),
        )
        if self.countries:
            country, wanted = market.facts.on(reference).country[priced], list(map(country_or_text, self.countries))
            tests += (Screen("country", " or ".join(wanted), country, pd.Index(country, dtype=object).isin(wanted)),)
        volume = screens.mean_volume(market, priced, market.axes.window(reference, months=self.liquidity_months), True)
        only_one = screens.most_traded_of_issuer(market, priced, reference, volume, passing(tests, len(priced)))
        candidates = Sheet(priced, in_dollars, (*tests, only_one))

        sizes = in_dollars[candidates.passed]
        rank = ranks(sizes)
        if self.largest is not None:
            return candidates.then((Screen("rank", f"the largest {self.largest}", rank, rank <= self.largest),), {})
        in_order = sizes[rank.argsort()]
        count = np.count_nonzero(
            rounded((in_order.cumsum() - in_order) / in_order.sum()) < (coverage := self.coverage or 1)
        )
        rule = f"the largest {count}, which make up {coverage * 100:g}% of the candidates' market cap"
        return candidates.then((Screen("rank", rule, rank, rank <= count),), {})


def resized(market: Market, members: Ints, review: Review, count: int) -> tuple[Ints, Floats]:
    """The members and the `count` largest companies, each with its rank by size. Members of unknown size come first."""
    sheets = UniverseRule(largest=count).sheets(market).items()
    sheet = next(
        sheet
        for when, sheet in reversed(sheets)
        if when.reference_date <= review.reference_date and when.effective_date <= review.effective_date
    )
    size, rank = np.full((2, len(market.ids)), np.nan)
    size[sheet.securities], rank[sheet.securities] = sheet.values, sheet.screens[-1].values
    unsized = members[np.isnan(size[members])]
    rank += len(unsized)
    rank[unsized] = 0
    considered = np.union1d(members, np.flatnonzero(rank <= count))
    return considered, rank[considered]


def universe_rules(settings: Settings) -> dict[str, UniverseRule]:
    return {name.upper(): _from_section(f"universes.{name}", section) for name, section in settings.universes.items()}


def _from_section(where: str, section: Any) -> UniverseRule:
    if not isinstance(section, dict):
        raise InputError(
            Problem("each universe is a section of its own, written like [universes.NQUS500LC]", SETTINGS_FILE)
        )
    rule = with_parameters(UniverseRule(), section, where, SETTINGS_FILE)
    if (rule.largest is None) == (rule.coverage is None):
        advice = "give either largest, such as 500, or coverage, such as 0.9"
    elif rule.largest == 0 or not (rule.coverage is None or 0 < rule.coverage <= 1):
        advice = "largest is at least 1, and coverage a fraction above 0 and at most 1: write 90% as 0.9"
    elif rule.countries is not None and {len(each) for each in rule.countries} != {2}:
        advice = 'countries lists two-letter ISO codes, such as ["US"]'
    elif rule.liquidity_months < 1:
        advice = "liquidity_months must be at least 1"
    else:
        return rule
    raise InputError(Problem(f"[{where}]: {advice}", SETTINGS_FILE))


def _reviews(market: Market) -> Iterator[Review]:
    yield Review(market.first_date, market.first_date, market.first_date)
    for year in range(market.first_date.year, market.last_date.year + 1):
        for review in _CALENDAR.reviews(market.axes.calendar, year):
            if market.first_date < review.reference_date <= market.last_date:
                yield review
