"""HANDL: half in a fixed Core of bond and equity funds, half in an Explore portfolio ranked by relative strength."""

import datetime as dt
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from indexsmith.core.arrays import Ints, Texts
from indexsmith.core.findings import Finding
from indexsmith.engine.history import Basis
from indexsmith.engine.levels import Variant, leveraged, standard_variants
from indexsmith.engine.valuation import Flows
from indexsmith.market.market import Market
from indexsmith.market.rates import carried_forward
from indexsmith.methodologies.rule_based import RuleBased
from indexsmith.methodologies.stand_ins import StandIns
from indexsmith.rules.exchanges import US_EXCHANGES, ListedOn
from indexsmith.rules.fields.descriptions import SECURITY_TYPE
from indexsmith.rules.fields.prices import MeanVolume
from indexsmith.rules.funds import (
    CoreAndExplore,
    FundFlag,
    Funds,
    FundSize,
    InCategory,
    LargestFunds,
    WarnOfOldRows,
    fund_facts,
)
from indexsmith.rules.relative_strength import RankByRelativeStrength
from indexsmith.rules.review_calendar import Review, ReviewCalendar
from indexsmith.rules.rule import Rule
from indexsmith.rules.scores import Score
from indexsmith.rules.screens import InRange, OneOf, Seasoned, Selectable
from indexsmith.rules.weighting import InProportion

EXPLORE = (
    *("dividend_equity", "options_overlay", "high_yield_bonds", "investment_grade_bonds", "mlps", "mbs"),
    *("active_fixed_income", "preferred_securities", "reits", "growth_and_income", "utilities", "build_america_bonds"),
)


@dataclass(frozen=True, kw_only=True)
class Handl(RuleBased):
    """HANDL's methodology. It selects each January, and is reweighted each month."""

    calendar: ReviewCalendar = ReviewCalendar(
        months=tuple(range(1, 13)), effective_day=9, reference="month_end", notice_days=5, selecting_months=(1,)
    )
    core: tuple[tuple[str, int, float], ...] = (
        ("aggregate_bond", 3, 0.35),
        ("large_cap_500", 3, 0.075),
        ("nasdaq_100", 1, 0.075),
    )
    """Each Core category, how many funds it takes, and the weight that they share, Explore having the rest."""
    # Core is half of the index. Bonds have 70% of it, and the two kinds of equity fund 15% each.
    core_equity: tuple[str, ...] = ("large_cap_500", "nasdaq_100")
    """The Core categories that take over each other's weight when one of them is empty."""
    explore: tuple[str, ...] = EXPLORE
    """The Explore categories, each of which takes one fund."""
    exchanges: tuple[str, ...] = US_EXCHANGES
    """The exchanges on which a fund may be listed."""
    trade_days: int = 4
    """A fund must have traded on the reference date, or within so many days before."""
    seasoning_months: int = 12
    """A fund must have been listed for so many months."""
    liquidity_months: int = 3
    """Volume is averaged over so many months."""
    min_volume: float = 20_000
    """The least mean daily volume that is eligible, in shares."""
    fund_row_months: int = 12
    """A chosen fund whose row in `funds` is older than so many months raises a warning."""
    cheaper_ratio: float = 0.8
    """A fund replaces its category's largest if its expense ratio is at most so many times as high."""
    cheaper_liquidity_days: int = 30
    """Such a fund's volume is averaged over so many calendar days."""
    box_size: float = 0.0325
    """The box size of the relative strength charts."""
    reversal_boxes: int = 3
    """A column reverses after a move of so many boxes the other way."""
    tie_break_days: int = 126
    """Funds that tie on their charts are ranked by their return over so many days."""
    borrowed: float = 0.3
    """What the leveraged variants borrow for each unit that they own, so that 0.3 is 23% of all they hold."""
    day_count: int = 360
    """The days in a year of interest."""
    symbol_suffixes: tuple[tuple[str, str], ...] = (("leveraged_price", ""),)

    family: ClassVar[str] = "handl"
    disseminated_from: ClassVar[dt.time] = dt.time(9, 0, 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.count is not None:
            raise ValueError("HANDL takes no count: core and explore say how many funds it holds")
        core_weight = sum(weight for _, _, weight in self.core)
        if self.box_size < 0.001 or min(self.reversal_boxes, self.day_count) < 1 or not 0 < core_weight < 1:
            raise ValueError(
                "box_size must be at least 0.001, reversal_boxes and day_count at least 1, and Core under 100%"
            )

    def rules(self) -> list[Rule]:
        places = tuple((category, count) for category, count, _ in self.core)
        shares = tuple((category, weight) for category, _, weight in self.core)
        return [
            # The description's leverage is in `variants`.
            # Eligibility: type, exchange, liquidity, seasoning, and the other criteria.
            Funds(),
            InCategory((*dict(places), *self.explore)),
            OneOf(SECURITY_TYPE, ("etf",)),
            ListedOn(self.exchanges),
            InRange(MeanVolume(months=self.liquidity_months), min=self.min_volume),
            Seasoned(self.seasoning_months),
            FundFlag("act_1940", "registered under the 1940 Act"),
            FundFlag("daily_creations", "creations and redemptions every day"),
            Selectable(self.trade_days),  # No liquidation, delisting or merger is known or pending.
            # Calendar: `calendar`. A monthly rebalance applies only the rules of weighting.
            # Selection: the largest in Core, and one fund for each Explore category. The document bars levered funds
            # from Explore, and we read that as meaning Core too.
            FundFlag("levered", "not levered", wanted=False),
            Score(FundSize()),
            LargestFunds(
                places,
                self.explore,
                cheaper_ratio=self.cheaper_ratio,
                volume=MeanVolume(days=self.cheaper_liquidity_days),
                min_volume=self.min_volume,
            ),
            WarnOfOldRows(self.fund_row_months),
            # Weighting: fixed shares in Core, and Explore by rank in the matrix of Appendix A.
            RankByRelativeStrength(self.explore, self.box_size, self.reversal_boxes, self.tie_break_days),
            CoreAndExplore(shares, self.core_equity, self.explore),
            InProportion(),
            self.caps,  # The document has none, so none is set.
            # Maintenance is that of every index (`engine/holdings.py`): a fund that leaves is not replaced, and a
            # corporate action changes index shares and no weight.
        ]

    def variants(self, market: Market, flows: Flows, first_level: float) -> tuple[dict[str, Variant], list[Finding]]:
        """Return the unlevered variants, and the leveraged ones that the index's description asks for."""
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
    def reads(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*super().reads, "financing_rates")

    def most_securities(self) -> int:
        return sum(count for _, count, _ in self.core) + len(self.explore)

    def categories(self, market: Market, review: Review, securities: Ints) -> Texts:
        facts = fund_facts(market, review.reference_date)["category"]
        return np.array([facts.get(each) for each in securities], object)

    def basis(self, market: Market, review: Review) -> Basis:
        return Basis("stand_in", "The box size of the charts and the financing rate stand in for the sponsor's own.")

    def caveats(self, market: Market, review: Review) -> list[str]:
        """Return the caveat about back-dated fund sizes, if the last selection by this review read any."""
        if not (stand_ins := StandIns.of(market)).fund_sizes_as_of:
            return []
        selections = [each for each in market.cached((self, "reviews"), lambda: self.reviews(market)) if each.selects]
        earlier = (each.reference_date for each in selections if each.reference_date <= review.reference_date)
        return stand_ins.fund_sizes_caveat(max(earlier, default=review.reference_date))


HANDL = Handl(index_id="NQ7HANDL", name="7HANDL")
