"""Universes by rule: the largest companies, set at the first close and again each March and September."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from indexsmith.core.errors import SETTINGS_FILE, InputError, Problem
from indexsmith.inputs.countries import country_or_text
from indexsmith.inputs.settings import Settings
from indexsmith.market.market import Market
from indexsmith.methodologies.parameters import with_parameters
from indexsmith.rules.candidates import AllPriced
from indexsmith.rules.fields.descriptions import SECURITY_TYPE, Description, SecurityType
from indexsmith.rules.fields.prices import MeanVolume
from indexsmith.rules.fields.statements import MarketCap
from indexsmith.rules.ranking import ranks, rounded
from indexsmith.rules.review_calendar import Review, ReviewCalendar
from indexsmith.rules.rule import Context, apply_rules
from indexsmith.rules.scores import Score
from indexsmith.rules.screens import BestPer, OneOf, Selectable
from indexsmith.rules.sheet import Screen, Sheet, empty_sheet

_CALENDAR = ReviewCalendar(months=(3, 9), reference="month_end")


@dataclass(frozen=True)
class UniverseRule:
    """The parameters of a universe that is made of the largest companies."""

    largest: int | None = None
    """The members are so many of the largest candidates by market cap."""
    coverage: float | None = None
    """The members are the largest candidates that make up this share of the candidates' market cap."""
    countries: tuple[str, ...] | None = None
    """If given, only companies of these countries are candidates."""
    security_types: tuple[SecurityType, ...] = ("common", "reit")
    """The types of security that are candidates."""
    trade_days: int = 4
    """A candidate must have traded on the reference date, or within so many days before."""
    liquidity_months: int = 3
    """An issuer's most traded security is told from the dollar volume of so many months."""
    statement_months: int = 18
    """A statement's share count is unusable once its period ended so many months ago."""

    def sheets(self, market: Market) -> dict[Review, Sheet]:
        """Return the sheet of each review of the universe so far. It lists every security that had a price by then."""
        return market.cached(self, lambda: {review: self._review_sheet(market, review) for review in _reviews(market)})

    def memberships(self, market: Market) -> pd.DataFrame:
        """Return the universe's members as rows of `security_id`, `start_date` and `end_date`."""
        sheets = self.sheets(market)
        starts = pd.to_datetime([review.effective_date for review in sheets])
        ends = (starts[1:] - pd.Timedelta(days=1)).append(pd.DatetimeIndex([pd.NaT]))
        members = [sheet.securities[sheet.passed] for sheet in sheets.values()]
        counts = list(map(len, members))
        spells = {"start_date": starts.repeat(counts), "end_date": ends.repeat(counts)}
        return pd.DataFrame({"security_id": market.ids[np.concatenate(members)], **spells})

    def _review_sheet(self, market: Market, review: Review) -> Sheet:
        """Return who is in the universe as one review sets it, with each security's market cap and rank."""
        rules = [
            AllPriced(),
            OneOf(SECURITY_TYPE, self.security_types),
            Selectable(self.trade_days),
            Score(MarketCap(self.statement_months)),
            *([OneOf(Description("country"), tuple(map(country_or_text, self.countries)))] if self.countries else []),
            BestPer(MeanVolume(months=self.liquidity_months, in_dollars=True), "issuer"),
        ]
        candidates = apply_rules(rules, Context(market, review), empty_sheet())
        sizes = candidates.numbers[candidates.passed]
        rank = ranks(sizes)
        if self.largest is not None:
            count, rule = self.largest, f"the largest {self.largest}"
        else:
            in_order, coverage = sizes[rank.argsort()], self.coverage or 1
            count = int(np.count_nonzero(rounded((in_order.cumsum() - in_order) / in_order.sum()) < coverage))
            rule = f"the largest {count}, which make up {coverage * 100:g}% of the candidates' market cap"
        return candidates.then([Screen("rank", rule, rank, rank <= count)], {})


def universe_rules(settings: Settings) -> dict[str, UniverseRule]:
    """Return the rules in the `[universes]` sections of the settings, by the universe's name in upper case."""
    return {name.upper(): _from_section(f"universes.{name}", section) for name, section in settings.universes.items()}


def _from_section(where: str, section: Any) -> UniverseRule:
    """Return the rule that one `[universes.NAME]` section gives, and refuse it if it is unusable."""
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
    """Yield the reviews of a universe: one at the first close, and then each March's and September's so far."""
    yield Review(market.first_date, market.first_date, market.first_date)
    for year in range(market.first_date.year, market.last_date.year + 1):
        for review in _CALENDAR.reviews(market.axes.calendar, year):
            if market.first_date < review.reference_date <= market.last_date:
                yield review
