"""HANDL: half in a fixed Core of bond and equity funds, half in an Explore portfolio ranked by relative strength."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Flags, Floats, Ints, Texts
from indexsmith.core.findings import Finding
from indexsmith.engine.history import Basis
from indexsmith.engine.levels import Variant, leveraged, standard_variants
from indexsmith.engine.valuation import Flows
from indexsmith.market.market import Market
from indexsmith.market.rates import carried_forward
from indexsmith.methodologies.base import Methodology, lacking
from indexsmith.methodologies.stand_ins import StandIns
from indexsmith.rules import screens
from indexsmith.rules.funds import (
    US_EXCHANGES,
    fund_facts,
    listed_on_one_of,
    old_row_findings,
    unknown_exchange_findings,
)
from indexsmith.rules.ranking import ranks, rounded
from indexsmith.rules.relative_strength import RelativeStrength
from indexsmith.rules.review_calendar import Review, ReviewCalendar
from indexsmith.rules.scores import Metric, Scoring, blended, low_volatility, measured
from indexsmith.rules.sheet import Candidates, Screen, Sheet
from indexsmith.rules.weighting import in_proportion

EXPLORE = (
    *("dividend_equity", "options_overlay", "high_yield_bonds", "investment_grade_bonds", "mlps", "mbs"),
    *("active_fixed_income", "preferred_securities", "reits", "growth_and_income", "utilities", "build_america_bonds"),
)


@dataclass(frozen=True, kw_only=True)
class Handl(Methodology):
    calendar: ReviewCalendar = ReviewCalendar(
        months=tuple(range(1, 13)), effective_day=9, reference="month_end", notice_days=5, selecting_months=(1,)
    )
    core: tuple[tuple[str, int, float], ...] = (
        ("aggregate_bond", 3, 0.35),
        ("large_cap_500", 3, 0.075),
        ("nasdaq_100", 1, 0.075),
    )
    """Each Core category, how many funds it takes, and the weight that they share. Explore has the rest."""
    core_equity: tuple[str, ...] = ("large_cap_500", "nasdaq_100")
    """The Core categories that take over each other's weight when one of them is empty."""
    explore: tuple[str, ...] = EXPLORE
    exchanges: tuple[str, ...] = US_EXCHANGES
    trade_days: int = 4
    seasoning_months: int = 12
    liquidity_months: int = 3
    min_volume: float = 20_000
    fund_row_months: int = 12
    """A chosen fund whose row in `funds` is older than this is warned of."""
    cheaper_ratio: float = 0.8
    cheaper_liquidity_days: int = 30
    box_size: float = 0.0325
    reversal_boxes: int = 3
    tie_break_days: int = 126
    chart_dividends: bool = False
    """Whether the charts read total returns."""
    ranked_by: tuple[Metric, ...] = ()
    """If given, Explore is ranked by the mean percentile of these, and the charts only break ties."""
    min_relative_volatility: float = 0.0
    """A fund less volatile than this share of its category's median is cash in all but name."""
    borrowed: float = 0.3
    """For each unit owned."""
    day_count: int = 360
    symbol_suffixes: tuple[tuple[str, str], ...] = (("leveraged_price", ""),)

    family: ClassVar[str] = "handl"
    reads: ClassVar[tuple[str, ...]] = (
        "prices",
        "corporate_actions",
        "securities",
        "exclusions",
        "funds",
        "financing_rates",
    )
    disseminated_from: ClassVar[dt.time] = dt.time(9, 0, 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.count is not None:
            raise ValueError("HANDL takes no count: core and explore say how many funds it holds")
        if self.box_size < 0.001 or min(self.reversal_boxes, self.day_count) < 1 or not 0 < self._core_weight < 1:
            raise ValueError(
                "box_size must be at least 0.001, reversal_boxes and day_count at least 1, and Core under 100%"
            )

    def lacks(self, market: Market) -> list[str]:
        return lacking(market, "funds", "securities")

    def most_securities(self) -> int:
        return sum(count for _, count, _ in self.core) + len(self.explore)

    def eligibility(self, market: Market, review: Review) -> Sheet:
        reference = review.reference_date
        facts = fund_facts(market, reference)
        funds, category = facts.index.to_numpy(), facts["category"].to_numpy()
        volume = screens.mean_volume(market, funds, market.axes.window(reference, months=self.liquidity_months))
        act, daily, levered = (facts[name].to_numpy(bool) for name in ("act_1940", "daily_creations", "levered"))
        exchange = listed_on_one_of(market.facts.on(reference).exchange[funds], self.exchanges)
        tests = (
            self._in_a_category(category),
            screens.of_type(market, funds, reference, ("etf",)),
            exchange,
            *screens.selectable(market, funds, reference, self.trade_days),
            screens.seasoned(market, funds, reference, self.seasoning_months),
            screens.liquid("mean_volume", volume, self.min_volume),
            Screen("act_1940", "registered under the 1940 Act", act, act),
            Screen("daily_creations", "creations and redemptions every day", daily, daily),
            Screen("levered", "not levered", levered, ~levered),
        )
        findings = *screens.volume_findings(volume), *unknown_exchange_findings(market.ids[funds], exchange)
        return Sheet(funds, screens=tests, groups=category, findings=findings)

    def scores(self, market: Market, review: Review, eligible: Candidates) -> Sheet:
        aum = fund_facts(market, review.reference_date)["aum"][eligible.securities].to_numpy()
        sheet = Sheet(eligible.securities, aum, figures={"aum": aum}, groups=eligible.groups)
        if not self.min_relative_volatility:
            return sheet
        volatility = pd.Series(1 / low_volatility(market, eligible.securities, review.reference_date, Scoring()).values)
        relative = (volatility / volatility.groupby(eligible.groups).transform("median")).to_numpy()
        rule = f"at least {self.min_relative_volatility:g} × its category's median"
        return replace(
            sheet, screens=(Screen("relative_volatility", rule, relative, ~(relative < self.min_relative_volatility)),)
        )

    def selection(self, market: Market, review: Review, scored: Candidates) -> Sheet:
        funds, aum, category = scored.securities, scored.values, scored.groups
        facts = fund_facts(market, review.reference_date).loc[funds]
        cost = facts["expense_ratio"].to_numpy()
        volume = screens.mean_volume(
            market, funds, market.axes.window(review.reference_date, days=self.cheaper_liquidity_days)
        )
        traded_enough = screens.liquid("recent_volume", volume, self.min_volume).passed
        size_rank, chosen = np.zeros(len(funds), int), np.zeros(len(funds), bool)
        places = {name: count for name, count, _ in self.core}
        for name in set(category):
            peers = np.flatnonzero(category == name)
            size_rank[peers] = ranks(aum[peers])
            if name in places:
                chosen[peers] = size_rank[peers] <= places[name]
            else:
                chosen[peers[self._explore_choice(aum[peers], cost[peers], traded_enough[peers])]] = True

        empty = [name for name in places if name not in category] + (
            [] if self._in_explore(category).any() else ["Explore"]
        )
        rule = (
            f"among Core's largest, or its Explore category's largest unless one costs {self.cheaper_ratio:g} × "
            "as much or less"
        )
        return Sheet(
            funds,
            aum,
            (Screen("size_rank", rule, size_rank, chosen),),
            {"expense_ratio": cost, "recent_volume": volume},
            groups=category,
            findings=(
                *screens.under_count(int(chosen.sum()), self.most_securities()),
                *old_row_findings(facts[chosen], review.reference_date, self.fund_row_months),
            ),
            infeasible=f"no eligible fund in {', '.join(empty)}" if empty else None,
        )

    def weights(self, market: Market, review: Review, selected: Candidates) -> Sheet:
        funds, explore = selected.securities, self._in_explore(selected.groups)
        row, charts = market.axes.row(review.reference_date), self._charts(market)
        buys, xs, recent, points = np.full((4, len(funds)), np.nan)
        buys[explore], xs[explore] = charts.wins(funds[explore], row)
        since = np.maximum(row - self.tie_break_days, market.first_trade[funds[explore]])
        recent[explore] = market.adjusted[row, funds[explore]] / market.adjusted[since, funds[explore]] - 1
        order = {"buy_signals": buys, "columns_of_xs": xs, "recent_return": recent}
        if self.ranked_by:
            blend = np.full(len(funds), np.nan)
            blend[explore] = blended(
                measured(self.ranked_by, market, funds[explore], review.reference_date, Scoring())
            ).values
            order = {"mean_percentile": blend, **order}
        points[explore] = explore.sum() + 1 - ranks(*(each[explore] for each in order.values()))

        share = np.zeros(len(funds))
        for name, _, weight in self.core:
            share[selected.groups == name] = weight / max((selected.groups == name).sum(), 1)
        if share[equity := pd.Index(selected.groups).isin(self.core_equity)].any():
            in_equity = sum(weight for name, _, weight in self.core if name in self.core_equity)
            share[equity] *= in_equity / share[equity].sum()
        if share.any():
            share *= self._core_weight / share.sum()
        share[explore] = (1 - self._core_weight) * points[explore] / max(points[explore].sum(), 1)
        # An override or a rule change can leave it holding a fund of another category, until the next review.
        sheet = in_proportion(
            selected, share, self.caps, *([] if share.all() else [self._in_a_category(selected.groups)])
        )
        figures = {**order, "rank_points": points, **sheet.figures}
        return replace(sheet, figures=figures, matrix=lambda: charts.matrix(funds[explore], row))

    def before_weights(self, market: Market, selections: Sequence[Candidates]) -> None:
        self._charts(market).draw(each.securities[self._in_explore(each.groups)] for each in selections)

    def basis(self, market: Market, review: Review) -> Basis:
        return Basis("stand_in", "The box size of the charts and the financing rate stand in for the sponsor's own.")

    def caveats(self, market: Market, review: Review) -> list[str]:
        """A reweighting rests on the sizes that the last selection read."""
        if not (stand_ins := StandIns.of(market)).fund_sizes_as_of:
            return []
        selections = [each for each in market.cached((self, "reviews"), lambda: self.reviews(market)) if each.selects]
        earlier = (each.reference_date for each in selections if each.reference_date <= review.reference_date)
        return stand_ins.fund_sizes_caveat(max(earlier, default=review.reference_date))

    def categories(self, market: Market, review: Review, securities: Ints) -> Texts:
        facts = fund_facts(market, review.reference_date)["category"]
        return np.array([facts.get(each) for each in securities], object)

    def variants(self, market: Market, flows: Flows, first_level: float) -> tuple[dict[str, Variant], list[Finding]]:
        owned = standard_variants(flows, first_level)
        days = market.axes.days[flows.first - 1 :]
        rate = carried_forward(market.tables["financing_rates"], days[:-1])
        if np.isnan(rate).any():
            message = (
                f"financing_rates has no rate on or before {days[0]}, so only the unlevered variants are calculated"
            )
            return owned, [Finding("no_financing_rates", message, index_id=self.index_id)]
        versions = self.versions()
        in_force = np.array([each.start for each in self.changes], "datetime64[D]").searchsorted(days[1:], "right")
        borrowed, day_count = np.array([(each.borrowed, each.day_count) for each in versions])[in_force].T
        cost = rate / 100 * np.diff(days).astype(int) / day_count
        return {f"leveraged_{name}": leveraged(owned[name], borrowed, cost) for name in ("price", "gross")} | owned, []

    def variant_basis(self, variant: str, of_holdings: Basis) -> Basis:
        if not variant.startswith("leveraged") or of_holdings.kind == "stand_in":
            return of_holdings
        return Basis("stand_in", f"{of_holdings.note} The cost of leverage stands in for the sponsor's own.")

    @property
    def _core_weight(self) -> float:
        return sum(weight for _, _, weight in self.core)

    def _in_a_category(self, categories: Texts) -> Screen:
        wanted = [*(name for name, _, _ in self.core), *self.explore]
        return Screen("category", "a Core or Explore category", categories, pd.Index(categories).isin(wanted))

    def _in_explore(self, categories: Texts) -> Flags:
        return np.array([category in self.explore for category in categories], bool)

    def _explore_choice(self, aum: Floats, cost: Floats, traded_enough: Flags) -> Ints:
        largest = ranks(aum).argmin()
        cheaper = traded_enough & (rounded(cost) <= rounded(self.cheaper_ratio * cost[largest]))
        cheaper &= cost < cost[largest]  # Nothing is cheaper than a fund that costs nothing.
        if not cheaper.any():
            return np.array([largest])
        return np.flatnonzero(cheaper)[ranks(-cost[cheaper], aum[cheaper]) == 1]

    def _charts(self, market: Market) -> RelativeStrength:
        return RelativeStrength.of(market, self.box_size, self.reversal_boxes, self.chart_dividends)


HANDL = Handl(index_id="NQ7HANDL", name="7HANDL")
